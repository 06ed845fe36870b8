"""The signal model: the interference, a target and its echoes."""

import functools
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array
from detectors.model._array import Geometry


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Independent CN(0, 1) draws."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(complex)[..., 0]


@dataclass(frozen=True)
class Interference:
    """Unit noise and clutter, or a given covariance in their place, plus noise jammers."""

    array: Geometry
    cnr_db: float = 20.0
    rho_c: float = 0.9
    jammers: tuple[float, ...] = ()
    jnr_db: tuple[float, ...] = ()
    given: bytes = b""  # the entries of an N x N complex matrix, as bytes so that it can be hashed

    @functools.cached_property
    def covariance(self) -> Array:
        N = self.array.N
        if self.given:
            matrix = np.frombuffer(self.given, "<c16").reshape(N, N)
        else:
            lags = abs(np.subtract.outer(np.arange(N), np.arange(N)))
            matrix = np.eye(N) + 10 ** (self.cnr_db / 10) * self.rho_c**lags
        jamming = self.array.steering(self.jammers) * 10 ** (np.array(self.jnr_db) / 20)
        return np.asarray(matrix + jamming @ jamming.conj().T)

    @functools.cached_property
    def root(self) -> Array:
        return np.linalg.cholesky(self.covariance)

    def likeness(self, one: float, other: float) -> float:
        """cos² of the angle between two directions' whitened steering vectors."""
        vectors = np.linalg.solve(self.root, self.array.steering([one, other]))
        return float(abs(np.vdot(*vectors.T)) ** 2 / (abs(vectors) ** 2).sum(axis=0).prod())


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

    def sources(self, rng: np.random.Generator, trials: int, interference: Interference) -> tuple[Array, Array]:
        """Each trial's echo angles, and how the target and echoes mix independent unit sources.

        The second is (trials, 1 + echoes, sources): source 0 is the target's, and each echo that
        is not fully coherent has one more of its own.
        """
        count = len(self.angles)
        jitter, turns = rng.uniform(-1, 1, (2, trials, count))
        phases = np.pi * turns if self.phases_deg is None else np.radians(self.phases_deg)
        whitened = np.linalg.solve(interference.root, interference.array.steering(self.direction))
        amplitude = 10 ** (self.sinr_db / 20) / np.linalg.norm(whitened)
        gains = np.ones((trials, 1 + count), complex)
        gains[:, 1:] = 10 ** (np.array(self.gains_db) / 20) * np.exp(1j * phases)
        shared = np.array((1.0, *self.coherence))
        own = np.diag(np.sqrt(1 - shared**2))[:, shared < 1]
        return self.angles + self.delta_theta * jitter, amplitude * gains[..., None] * np.column_stack([shared, own])

    def vectors(self, angles: Array, interference: Interference) -> Array:
        """Steering vectors, (trials, N, 1 + echoes), of the target and of echoes at `angles`."""
        distinct = angles if self.delta_theta else angles[:1]
        return interference.array.steering(np.insert(distinct, 0, self.direction, axis=1))

    def amplitudes(self, rng: np.random.Generator, trials: int, L: int) -> Array:
        """(trials, 1, L) of unit mean power and independent uniform phases."""
        gaussian = complex_normal(rng, trials, 1, L)
        if self.swerling == 2:
            return gaussian
        shape, size = 1 + (self.swerling > 2), (trials, 1, 1 if self.swerling % 2 else L)
        power = rng.gamma(shape, 1 / shape, size) if self.swerling else 1
        return np.asarray(np.sqrt(power) * gaussian / abs(gaussian))

    def draw(self, rng: np.random.Generator, trials: int, L: int, interference: Interference) -> tuple[Array, Array]:
        """The signal's part of the primary snapshots, and the true echo angles."""
        angles, mixing = self.sources(rng, trials, interference)
        signatures = self.vectors(angles, interference) @ mixing
        snapshots = signatures[..., :1] * self.amplitudes(rng, trials, L)
        for source in range(1, mixing.shape[2]):
            snapshots += signatures[..., source, None] * self.amplitudes(rng, trials, L)
        return snapshots, angles
