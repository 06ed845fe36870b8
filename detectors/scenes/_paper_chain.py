"""The paper's interference as states that splitting can move, in the smallest form that serves."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array, Definition
from detectors.model import Conditions, FullNoise
from detectors.scenes._paper_background import Background, Interfered, Spread
from detectors.search import spread_over_snapshots

MOST_MOVED = 200_000  # N K, beyond which the secondary snapshots are moved one by one only where they must be


def move_normals(rng: np.random.Generator, normals: Array, size: float) -> Array:
    """Move standard normals by a step of up to 1, so that they stay standard normals."""
    return math.sqrt(1 - size**2) * normals + size * rng.standard_normal(normals.shape)


def _spread(background: Background, rng: np.random.Generator) -> Spread:
    """Return the way to K snapshots. Their orientation is no part of the state, and is drawn anew at each step."""
    return lambda columns: spread_over_snapshots(rng, columns, background.K or 0)


@dataclass(frozen=True)
class FactorLaw:
    """The state is the white primary snapshots and the triangular factor of the secondary ones."""

    background: Background

    def definition(self) -> Definition:
        return {}

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return self.background.noise.draw(rng, trials)

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return self.background.noise.move(rng, white, size)

    def interfered(self, white: Array, rng: np.random.Generator) -> tuple[Interfered, Array]:
        """The interference that the states stand for, and the normals that are left for the sources."""
        interfered = self.background.coloured(self.background.noise.white_of(white), _spread(self.background, rng))
        return interfered, np.empty((len(white), 0))


@dataclass(frozen=True)
class ExtendedFactorLaw:
    """The state of `FactorLaw` as real numbers, followed by normals for the conditions and for the sources."""

    background: Background
    source_width: int

    def definition(self) -> Definition:
        return {"state": "factor and normals"}

    @property
    def _condition_width(self) -> int:
        return 2 * self.background.noise.N + self.background.L

    def _joined(self, factor: Array, normals: Array) -> Array:
        return np.hstack([factor.view(float), normals])

    def _parted(self, white: Array) -> tuple[Array, Array]:
        factor, normals = np.split(white, [-self._condition_width - self.source_width], axis=1)
        return np.ascontiguousarray(factor).view(complex), normals

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        factor = self.background.noise.draw(rng, trials)
        return self._joined(factor, rng.standard_normal((trials, self._condition_width + self.source_width)))

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        factor, normals = self._parted(white)
        return self._joined(self.background.noise.move(rng, factor, size), move_normals(rng, normals, size))

    def interfered(self, white: Array, rng: np.random.Generator) -> tuple[Interfered, Array]:
        background = self.background
        factor, normals = self._parted(white)
        normals, waveforms = np.split(normals, [self._condition_width], axis=1)
        primary, columns = background.noise.colour(factor, background.interference.root)
        primary, secondary, gains = background.conditions.apply(normals, primary, columns)
        return background.conditioned(primary, secondary, gains, _spread(background, rng)), waveforms


@dataclass(frozen=True)
class SnapshotLaw:
    """The state is a row of standard normals: every snapshot, the conditions, and then the sources."""

    background: Background
    source_width: int

    def definition(self) -> Definition:
        return {}

    @property
    def _noise(self) -> FullNoise:
        background = self.background
        return FullNoise(background.noise.N, background.L, background.K, background.conditions)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return rng.standard_normal((trials, self._noise.width + self.source_width))

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return move_normals(rng, white, size)

    def interfered(self, white: Array, rng: np.random.Generator) -> tuple[Interfered, Array]:
        white, waveforms = np.split(white, [self._noise.width], axis=1)
        primary, columns, gains = self._noise.with_gains(white, self.background.interference.root)
        return self.background.conditioned(primary, columns, gains, None), waveforms


def noise_law(
    background: Background, every_snapshot: bool, source_width: int
) -> FactorLaw | ExtendedFactorLaw | SnapshotLaw:
    """Choose the form of the state. It is the smallest that serves, except in the last branch.

    That branch is for array errors or a cell power, without sources. `ExtendedFactorLaw` would serve there too, but
    released thresholds were drawn with `SnapshotLaw`, which therefore stays unless N K is above `MOST_MOVED`.
    """
    if every_snapshot or background.conditions.spiky:
        return SnapshotLaw(background, source_width)
    if background.conditions == Conditions() and not source_width:
        return FactorLaw(background)
    if source_width or background.noise.N * (background.K or 0) > MOST_MOVED:
        return ExtendedFactorLaw(background, source_width)
    return SnapshotLaw(background, source_width)  # the released form
