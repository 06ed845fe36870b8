"""The interference of the paper's scene. Points and detectors share it, so the latest draws are kept."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model import Conditions, Geometry, Interference, Noise, Training, adjoint
from detectors.scenes._scene import Randomness, Stream

BLOCK = 100  # trials that are drawn together
MOST_KEPT = 8192  # complex numbers of a trial, up to which a batch of draws is kept


class Interfered(NamedTuple):
    """Some trials of interference alone."""

    primary: Array
    training: Training
    gains: Array | None  # (trials, N, 1): the array's errors, which a signal must get too


@dataclass(frozen=True)
class Background:
    """The interference of a run of trials."""

    interference: Interference
    L: int
    K: int | None  # None where the covariance is known
    randomness: Randomness
    conditions: Conditions = field(default_factory=Conditions)

    def definition(self) -> Definition:
        sizes = without_empty(L=self.L, K=self.K, known_with_errors=self.knows_errors)
        interference = {"interference": self.interference.definition()}
        return interference | sizes | self.randomness.definition() | self.conditions.definition()

    @property
    def noise(self) -> Noise:
        return Noise(self.interference.array.N, self.L, self.K)

    @property
    def knows_errors(self) -> bool:
        """Whether the known covariance differs from trial to trial, because it includes the array's errors."""
        return self.K is None and self.conditions.has_errors

    @property
    def is_kept(self) -> bool:
        """Whether its draws are small enough to keep."""
        N = self.interference.array.N
        snapshots = self.K if self.K and self.conditions.spiky else 0
        return N * (self.L + N + snapshots) <= MOST_KEPT

    @functools.cached_property
    def plain(self) -> "Background":
        """The simplest background with the same white noise."""
        return Background(Interference(Geometry(self.noise.N)), self.L, self.K, self.randomness)

    def white(self, block: int) -> Array:
        return self.noise.draw(self.randomness.rng(Stream.NOISE, block), BLOCK)

    def draw(self, first: int, count: int) -> Interfered:
        """Draw some trials of one block, or take them from those that are kept."""
        drawn: Interfered = kept(Background._draw, self.is_kept)(self, first, count)
        N = self.interference.array.N
        if self.K and not self.conditions.spiky and N * (self.L + N + self.K) > MOST_KEPT:
            # All K snapshots would be too many to keep, so they go into a training of this block's own.
            rotation = functools.partial(self.randomness.rng, Stream.ROTATION, first)
            return drawn._replace(training=self.training(drawn.training.columns, rotation))
        return drawn

    def _draw(self, first: int, count: int) -> Interfered:
        block, offset = divmod(first, BLOCK)
        rows = slice(offset, offset + count)
        rotation = functools.partial(self.randomness.rng, Stream.ROTATION, first)
        white = kept(Background.white, self.is_kept)(self.plain, block)
        primary, columns = self.noise.colour(white, self.interference.root)
        if self.conditions == Conditions():
            return Interfered(primary[rows], self.training(columns[rows] if self.K else columns, rotation), None)

        secondary = columns if self.K else columns[..., :0]
        textured = self.K if self.K and self.conditions.spiky else 0  # snapshots that each get a texture
        if textured:
            secondary = self.noise.all_snapshots(self.randomness.rng(Stream.ROTATION, block * BLOCK), columns)
        # The gains come first, so that they are the same for any L and K.
        width = 2 * self.noise.N + self.L + textured
        normals = self.randomness.rng(Stream.CONDITIONS, block).standard_normal((width, BLOCK)).T
        primary, secondary, gains = (part[rows] for part in self.conditions.apply(normals, primary, secondary))
        training = self.training(secondary if self.K else columns, None if textured else rotation, gains)
        return Interfered(primary, training, gains)

    def training(
        self, columns: Array, rotation: Callable[[], np.random.Generator] | None, gains: Array | None = None
    ) -> Training:
        """What the detectors may know. `rotation` turns the columns into K snapshots, unless they are those."""
        if self.K is None:
            told = gains * columns if gains is not None and self.knows_errors else columns
            return Training(told, lambda: told, self.covariance(gains))
        if rotation is None:
            return Training.of_snapshots(columns)
        return Training(columns, functools.cache(lambda: self.noise.all_snapshots(rotation(), columns)))

    def covariance(self, gains: Array | None) -> Array:
        """The true covariance: (N, N), or under array errors one for each trial."""
        if gains is None or not self.conditions.has_errors:
            return self.interference.covariance
        return gains * self.interference.covariance * adjoint(gains)


@functools.cache
def kept(draw: Callable[..., Any], keep: bool) -> Callable[..., Any]:
    """A drawing function that remembers one batch, which is five blocks, if it is to `keep` any."""
    return functools.lru_cache(maxsize=5)(draw) if keep else draw
