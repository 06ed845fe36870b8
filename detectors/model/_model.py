"""The signal model: the interference, a target and its echoes."""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model._array import Geometry


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Draw independent CN(0, 1) variables."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(complex)[..., 0]


@dataclass(frozen=True)
class Interference:
    """Unit noise and clutter, or a covariance matrix in their place, plus noise jammers."""

    array: Geometry
    cnr_db: float = 20.0
    rho_c: float = 0.9
    jammers: tuple[float, ...] = ()
    jnr_db: tuple[float, ...] = ()
    matrix: bytes = b""  # the entries of an N x N complex matrix, as bytes so that it can be hashed

    def definition(self) -> Definition:
        return without_empty(
            N=self.array.N,
            spacing=self.array.spacing,
            positions=self.array.positions,
            cnr_db=self.cnr_db,
            rho_c=self.rho_c,
            jammers=self.jammers,
            jnr_db=self.jnr_db,
            given=hashlib.sha256(self.matrix).hexdigest() if self.matrix else None,
        )

    @functools.cached_property
    def covariance(self) -> Array:
        N = self.array.N
        if self.matrix:
            matrix = np.frombuffer(self.matrix, "<c16").reshape(N, N)
        else:
            lags = abs(np.subtract.outer(np.arange(N), np.arange(N)))
            matrix = np.eye(N) + 10 ** (self.cnr_db / 10) * self.rho_c**lags
        jamming = self.array.steering(self.jammers) * 10 ** (np.array(self.jnr_db) / 20)
        return np.asarray(matrix + jamming @ jamming.conj().T)

    @functools.cached_property
    def root(self) -> Array:
        """The lower Cholesky factor of the covariance."""
        return np.linalg.cholesky(self.covariance)

    def amplitude(self, sinr_db: float, direction: float) -> float:
        """Return the amplitude at each element of a signal that has this SINR in that direction."""
        whitened = np.linalg.solve(self.root, self.array.steering(direction))
        return float(10 ** (sinr_db / 20) / np.linalg.norm(whitened))

    def likeness(self, one: float, other: float) -> float:
        """Return cos² of the angle between two directions' whitened steering vectors."""
        vectors = np.linalg.solve(self.root, self.array.steering([one, other]))
        return float(abs(np.vdot(*vectors.T)) ** 2 / (abs(vectors) ** 2).sum(axis=0).prod())


@dataclass(frozen=True, eq=False)
class DrawnSignal:
    """The target and its echoes in some trials, as a few independent sources. Coherent echoes add no source."""

    signatures: Array  # (trials, N, sources)
    waveforms: Array  # (trials, sources, L)
    angles: Array  # (trials, echoes)

    @staticmethod
    def joined(blocks: Sequence["DrawnSignal"]) -> "DrawnSignal":
        """Return the trials of several blocks, one after another."""
        return DrawnSignal(
            signatures=np.concatenate([block.signatures for block in blocks]),
            waveforms=np.concatenate([block.waveforms for block in blocks]),
            angles=np.concatenate([block.angles for block in blocks]),
        )

    def part(self, rows: slice) -> "DrawnSignal":
        """Return some of the trials. All of them are this very object, which may hold its `snapshots` already."""
        if rows == slice(0, len(self.angles)):
            return self
        return DrawnSignal(self.signatures[rows], self.waveforms[rows], self.angles[rows])

    @functools.cached_property
    def snapshots(self) -> Array:
        """The signal's (trials, N, L) part of the primary snapshots."""
        snapshots = self.signatures[..., :1] * self.waveforms[:, :1]
        for source in range(1, self.signatures.shape[2]):
            snapshots += self.signatures[..., source, None] * self.waveforms[:, source, None]
        return snapshots


@dataclass(frozen=True)
class Signal:
    """A target and its echoes. The tuples have one entry for each echo."""

    sinr_db: float
    direction: float  # the target's true angle
    angles: tuple[float, ...] = ()
    gains_db: tuple[float, ...] = ()
    phases_deg: tuple[float, ...] | None = ()  # None draws them uniformly for each trial
    coherence: tuple[float, ...] = ()
    delta_theta: float = 0.0
    swerling: int = 2

    def definition(self) -> Definition:
        fluctuation = {} if self.swerling == Signal.swerling else {"swerling": self.swerling}
        return fluctuation | without_empty(
            sinr_db=self.sinr_db,
            direction=self.direction,
            angles=self.angles,
            gains_db=self.gains_db,
            phases_deg=self.phases_deg,
            coherence=self.coherence,
            delta_theta=self.delta_theta,
        )

    def sources(self, rng: np.random.Generator, trials: int, interference: Interference) -> tuple[Array, Array]:
        """Draw each trial's echo angles, and the matrix by which the target and echoes mix independent unit sources.

        The second is (trials, 1 + echoes, sources): source 0 is the target's, and each echo that
        is not fully coherent has one more of its own.
        """
        count = len(self.angles)
        jitter, half_turns = rng.uniform(-1, 1, (2, trials, count))
        angles = self.angles + self.delta_theta * jitter
        phases = np.pi * half_turns if self.phases_deg is None else np.radians(self.phases_deg)
        amplitude = interference.amplitude(self.sinr_db, self.direction)
        gains = np.ones((trials, 1 + count), complex)
        gains[:, 1:] = 10 ** (np.array(self.gains_db) / 20) * np.exp(1j * phases)
        shared = np.array((1.0, *self.coherence))  # how much of the target's source each signal carries
        private = np.diag(np.sqrt(1 - shared**2))[:, shared < 1]  # the rest of its power, from a source of its own
        mixing = amplitude * gains[..., None] * np.column_stack([shared, private])
        return angles, mixing

    def vectors(self, angles: Array, interference: Interference) -> Array:
        """Return the (trials or 1, N, 1 + echoes) steering vectors of the target and of echoes at `angles`."""
        distinct = angles if self.delta_theta else angles[:1]  # without a spread, all trials have the same
        return interference.array.steering(np.insert(distinct, 0, self.direction, axis=1))

    def amplitudes(self, rng: np.random.Generator, trials: int, L: int) -> Array:
        """Draw (trials, 1, L) amplitudes by the Swerling model, with unit mean power and independent uniform phases."""
        gaussian = complex_normal(rng, trials, 1, L)
        if self.swerling == 2:
            return gaussian
        if self.swerling == 0:
            power: float | Array = 1
        else:
            shape = 1 if self.swerling == 1 else 2  # of the power's Gamma law
            powers_per_trial = 1 if self.swerling in (1, 3) else L  # models 1 and 3 hold it for all the snapshots
            power = rng.gamma(shape, 1 / shape, (trials, 1, powers_per_trial))
        return np.asarray(np.sqrt(power) * gaussian / abs(gaussian))

    def draw(self, rng: np.random.Generator, trials: int, L: int, interference: Interference) -> DrawnSignal:
        """Draw the signal of some trials with L snapshots each."""
        if self.angles and (self.delta_theta or self.phases_deg is None):
            angles, mixing = self.sources(rng, trials, interference)
            signatures = self.vectors(angles, interference) @ mixing
        else:
            rng.random(2 * trials * len(self.angles))  # what `sources` draws, so that the later numbers stay
            angles = np.full((trials, len(self.angles)), self.angles)
            signatures = _fixed_signatures(self, interference).repeat(trials, axis=0)
        waveforms = [self.amplitudes(rng, trials, L) for _ in range(signatures.shape[2])]
        return DrawnSignal(signatures, np.concatenate(waveforms, axis=1), angles)


@functools.lru_cache(maxsize=64)
def _fixed_signatures(signal: Signal, interference: Interference) -> Array:
    """Return the (1, N, sources) signatures of a signal whose angles and phases are the same in every trial."""
    angles, mixing = signal.sources(np.random.default_rng(0), 1, interference)
    return signal.vectors(angles, interference) @ mixing


@dataclass(frozen=True)
class Sources:
    """Other objects in the cell under test, each with a Gaussian waveform of its own."""

    angles: tuple[float, ...] = ()
    levels_db: tuple[float, ...] = ()  # the SINR that each would have in the look direction
    look: float = 0.0

    def definition(self) -> Definition:
        return {"angles": self.angles, "levels_db": self.levels_db, "look": self.look}

    def snapshots(self, normals: Array, interference: Interference) -> Array:
        """Return their (trials, N, L) part of the primary snapshots, from 2 L standard normals for each source."""
        waveforms = np.ascontiguousarray(np.sqrt(0.5) * normals).view(complex)
        amplitudes = [interference.amplitude(level, self.look) for level in self.levels_db]
        signatures = interference.array.steering(self.angles) * amplitudes
        return signatures @ waveforms.reshape(len(normals), len(self.angles), -1)
