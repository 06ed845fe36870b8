"""Checks of an answer against the data it came from. docs/recordings.md gives each one's rule and error rates."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.api._cells import Cells
from detectors.catalogue import Assumptions, BuiltIn, estimate
from detectors.inputs import Array
from detectors.model import LongNoise, Noise, adjoint

EDGE = 0.3  # degrees from the sector's edge
CANCELLING = 100  # the parts' energy over that of their sum
FAINT_DB = 15  # below the strongest of the signals fitted
STRONG = 100  # λ over L, from which array errors show
UNEXPLAINED = 0.1  # of the energy that the fit explains
NULL_DRAWS = 2000


class Doubt(NamedTuple):
    kind: str
    text: str


FAILED_FITS = ("edge", "cancelling", "outside", "faint", "unexplained")  # the others leave the signal a target


class Null(NamedTuple):
    """What interference that is as assumed gives in all but about one cell in 2,000."""

    low: float  # of the level
    typical: float
    high: float
    strongest: float  # λ of any one direction or signature


def _level(eigenvalues: Array, rank: int) -> Array:
    """The mean logarithm of ascending eigenvalues, without the top quarter, which signals raise."""
    return np.asarray(np.log(np.maximum(eigenvalues[..., -rank : -max(1, rank // 4)], 1e-300)).mean(axis=-1))


@functools.cache
def _null(N: int, L: int, K: int | None) -> Null:
    rng, rank, noise = np.random.default_rng(0), min(N, L), (LongNoise if L > N + 1 else Noise)(N, L, K)
    levels, tops = [], []
    for _ in range(max(2, min(NULL_DRAWS, 2**21 // N**2) // 50)):
        primary, columns = noise.colour(noise.draw(rng, 50), np.eye(N))
        for gain in (1, 1000):  # without a signal, and with one
            whitened = np.linalg.solve(columns / math.sqrt(N), primary * np.r_[gain, np.ones(N - 1)][:, None])
            eigenvalues = np.linalg.eigvalsh(whitened @ adjoint(whitened))
            levels.append(_level(eigenvalues, rank) if rank > 1 else np.zeros(50))
            tops += [eigenvalues[:, -1]] * (gain == 1)
    (low, high), spread = np.quantile(levels, [0.002, 0.998]), np.std(levels)
    return Null(low - spread / 2, float(np.mean(levels)), high + spread / 2, float(np.max(tops)))


def _spikiness(secondary: Array) -> Doubt | None:
    """Under Gaussian interference each snapshot's leverage is Beta(N, K - N)."""
    from scipy import special

    N, K = secondary.shape
    if K < N + 2:
        return None
    leverages = (abs(np.linalg.qr(adjoint(secondary))[0]) ** 2).sum(axis=1)
    normals = special.ndtri(np.clip(special.betainc(N, K - N, np.minimum(leverages, 1)), 1e-12, 1 - 1e-12))
    if np.mean(normals**2) < max(special.chdtri(K, 1e-3) / K, 1.2):
        return None
    return Doubt(
        "texture",
        "The secondary data is spiky: its snapshots differ in power more than Gaussian ones do, so false alarms are "
        "more frequent than asked for. detector=TEXTURE-D holds its rate there.",
    )


@dataclass(frozen=True)
class _Cell:
    """One cell, whitened, with the fit of the order chosen."""

    told: Assumptions
    whitener: Array
    scatter: Array
    angles: Array  # the target's first
    amplitudes: Array

    @functools.cached_property
    def parts(self) -> Array:
        """Each fitted signal, whitened."""
        return np.asarray(self.whitener @ self.told.search.array.steering(self.angles) * self.amplitudes)

    @functools.cached_property
    def signature(self) -> Array:
        return np.asarray(self.parts.sum(axis=1) / np.linalg.norm(self.parts.sum(axis=1)))

    @property
    def explained(self) -> float:
        return float((self.signature.conj() @ self.scatter @ self.signature).real)

    @property
    def sector(self) -> tuple[float, float]:
        search = self.told.search
        return min([*search.grid, search.target]), max([*search.grid, search.target])

    def outside(self, floor: float) -> Iterator[Doubt]:
        angles, (low, high) = np.linspace(-90, 90, 1801), self.sector
        beams = self.whitener @ self.told.search.array.steering(angles)
        power = (beams.conj() * (self.scatter @ beams)).sum(axis=0).real / (abs(beams) ** 2).sum(axis=0)
        within = (low - EDGE <= angles) & (angles <= high + EDGE)
        if power.max() > max(floor, 1.05 * power[within].max()) and power.max() > 0.9 * self.explained:
            peak = angles[power.argmax()]
            key, end = (
                ("stop", min(90, math.ceil(peak + 5))) if peak > high else ("start", max(-90, math.floor(peak - 5)))
            )
            yield Doubt(
                "outside",
                f"The strongest direction, {peak:.1f}°, lies outside the sector of {low:g}° to {high:g}°. "
                f"Use grid.{key}={end} to include it.",
            )

    def unexplained(self, floor: float) -> Iterator[Doubt]:
        *_, second, first = 0, *np.linalg.eigvalsh(self.scatter)
        missed = first - self.explained  # a high penalty leaves this much of a weak signal, so it has more room
        if (left := max(second * (second > floor), missed * (missed > 5 * floor))) > UNEXPLAINED * self.explained:
            yield Doubt(
                "unexplained",
                f"Much of the energy stays unexplained: beside the fit there is a signal {left / self.explained:.2g} "
                "times as strong. Several independent sources do that, and the model has one, with coherent echoes.",
            )

    def estimates(self, noise: float) -> Iterator[Doubt]:
        echoes, (low, high) = self.angles[1:], self.sector
        powers = 20 * np.log10(np.maximum(abs(self.amplitudes) / abs(self.amplitudes).max(), 1e-15))
        if len(piled := echoes[(echoes <= low + EDGE) | (echoes >= high - EDGE)]):
            where = ", ".join(f"{angle:.1f}°" for angle in piled)
            yield Doubt("edge", f"Estimates lie at the sector's edge ({where}). Widen grid.start and grid.stop.")
        if (abs(self.parts) ** 2).sum() > CANCELLING * (abs(self.parts.sum(axis=1)) ** 2).sum():
            yield Doubt("cancelling", "The estimates cancel each other, so their angles and powers mean little.")
        if powers[0] < -FAINT_DB:
            yield Doubt(
                "faint",
                f"The target is {-powers[0]:.0f} dB weaker than its strongest echo, so what was found may lie "
                "in another direction than the one looked in. Check target=.",
            )
        vectors = self.told.search.array.steering(self.angles)
        close = np.triu(abs(adjoint(vectors) @ vectors) / len(vectors), 1).max() > 0.95
        strong = self.explained > STRONG * noise * self.told.L and not self.told.tolerance
        if strong and (close or powers[1:].min(initial=0) < -FAINT_DB):
            yield Doubt(
                "split",
                "A strong signal was split into close neighbours or faint echoes, as errors in the array's gains and "
                "phases cause. Allow for them, as with tolerance.gain_db=0.5 tolerance.phase_deg=3.",
            )


def _doubts(cell: _Cell, rule: BuiltIn, K: int | None, detected: bool) -> Iterator[Doubt]:
    N, L = len(cell.scatter), cell.told.L
    null, rank, noise = _null(N, L, K), min(N, L), 1.0
    eigenvalues = np.linalg.eigvalsh(cell.scatter)
    level = float(_level(eigenvalues, rank)) if rank > 1 else null.typical
    crowded = rank > 1 and eigenvalues[-max(1, rank // 4) - 1] > math.exp(level - null.typical) * null.strongest
    if rank > 1 and not null.low <= level <= null.high and not crowded:  # many signals hide the level
        noise = math.exp(level - null.typical)
        if "level" not in rule.survives:
            source = "the secondary data's" if cell.told.K else "the noise_power or covariance given"
            yield Doubt(
                "level",
                f"The cell's interference is {abs(10 * math.log10(noise)):.1f} dB {'above' if noise > 1 else 'below'} "
                f"{source}, so the false-alarm rate is not the one asked for. detector=SCALE-D holds it there.",
            )
    elif rank == 1 and "level" in rule.survives:  # one snapshot tells the level only by what the fit leaves
        noise = max(eigenvalues[-1] - cell.explained, 0) / max(N - len(cell.angles), 1)
    floor = noise * null.strongest * (1.1 if noise == 1 else 1.5)
    yield from (outside := list(cell.outside(floor)))
    if detected:
        yield from (doubt for doubt in cell.estimates(noise) if not (outside and doubt.kind == "split"))
        yield from cell.unexplained(floor)


def doubts_of(
    cells: Cells, rule: BuiltIn, told: Assumptions, detected: Array, angles: Array, amplitudes: Array
) -> tuple[list[str], Array]:
    """Sentences on why the answer may be wrong, and for each cell whether its fit fails a check."""
    columns = cells.training.columns
    found: dict[str, dict[int, str]] = defaultdict(dict)
    if cells.K is not None and cells.K < cells.N:  # the checks whiten by the sample covariance
        columns = estimate(told.estimator, cells.training)
    K = cells.K and (cells.K if cells.K >= cells.N else 2 * cells.K)
    whiteners = np.linalg.inv(adjoint(np.asarray(np.linalg.qr(adjoint(columns), mode="r")))) * math.sqrt(
        columns.shape[2]
    )
    tested = cells.K and "texture" not in rule.survives
    spiky = [_spikiness(each) if tested else None for each in cells.training.columns]
    for index, primary in enumerate(cells.primary):
        whitened, count = (whitener := whiteners[index % len(whiteners)]) @ primary, np.isfinite(angles[index]).sum()
        fitted = np.r_[told.search.target, angles[index, :count]], amplitudes[index, : count + 1]
        cell = _Cell(told, whitener, whitened @ adjoint(whitened), *fitted)
        for doubt in filter(None, (*_doubts(cell, rule, K, detected[index]), spiky[index % len(spiky)])):
            found[doubt.kind][index] = doubt.text
    sentences, doubtful = [], np.zeros(len(detected), bool)
    for kind, texts in found.items():
        places = list(texts)
        doubtful[places] |= kind in FAILED_FITS
        # Among many cells, a few fail any check by chance.
        if kind == "outside" or detected[places].any() or len(places) > len(detected) / 10:
            listed = ", ".join(map(str, places[:8])) + f" and {len(places) - 8} more" * (len(places) > 8)
            sentences.append(texts[places[0]] + f" (Cell{'s' * (len(places) > 1)} {listed}.)" * bool(cells.shape))
    return sentences, doubtful
