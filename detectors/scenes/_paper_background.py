"""The interference of the paper's scene. Points and detectors share it, so the latest draws are kept."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model import Conditions, Geometry, Interference, Noise, Training, White, adjoint
from detectors.scenes._scene import Randomness, Stream
from detectors.search import spread_over_snapshots, with_quick_normals

BLOCK = 100  # trials that are drawn together
MOST_KEPT = 8192  # complex numbers of a trial, up to which a batch of draws is kept


PAPER_CONDITIONS = Conditions()

NewGenerator = Callable[[], np.random.Generator]


@dataclass(frozen=True, eq=False)
class Interfered:
    """Some trials of interference alone."""

    make_primary: Callable[[], Array]
    training: Training
    gains: Array | None = None  # (trials, N, 1): the array's errors, which a signal must get too
    white: White | None = None  # the same trials before colouring, if nothing else has been done to them
    whitened: dict[Any, Any] = field(default_factory=dict)  # kept here for the SINRs of a curve

    @functools.cached_property
    def primary(self) -> Array:
        """The (trials, N, L) primary snapshots."""
        return self.make_primary()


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

    @functools.cached_property
    def noise(self) -> Noise:
        return Noise(self.interference.array.N, self.L, self.K)

    @property
    def knows_errors(self) -> bool:
        """Whether the known covariance differs from trial to trial, because it includes the array's errors."""
        return self.K is None and self.conditions.has_errors

    @functools.cached_property
    def is_kept(self) -> bool:
        """Whether its draws are small enough to keep."""
        N = self.interference.array.N
        snapshots = self.K if self.K and self.conditions.spiky else 0
        return N * (self.L + N + snapshots) <= MOST_KEPT

    @functools.cached_property
    def plain(self) -> "Background":
        """The simplest background with the same white noise."""
        return Background(Interference(Geometry(self.noise.N)), self.L, self.K, self.randomness)

    def _rng(self, stream: Stream, number: int) -> np.random.Generator:
        return with_quick_normals(self.randomness.rng(stream, number))

    def white(self, block: int) -> White:
        """Draw a whole block of white noise."""
        return self.noise.draw_white(self._rng(Stream.NOISE, block), BLOCK)

    def draw(self, first: int, count: int) -> Interfered:
        """Draw some trials of one block, or take them from those that are kept."""
        drawn: Interfered = kept(Background._draw, self.is_kept)(self, first, count)
        N = self.interference.array.N
        if self.K and not self.conditions.spiky and N * (self.L + N + self.K) > MOST_KEPT:
            # All K snapshots would be too many to keep, so they go into a training that is dropped with the block.
            training = Training(lambda: drawn.training.columns, drawn.training.spread)
            return replace(drawn, make_primary=lambda: drawn.primary, training=training)
        return drawn

    def _draw(self, first: int, count: int) -> Interfered:
        block, offset = divmod(first, BLOCK)
        rows = slice(offset, offset + count)
        rotation = functools.partial(self._rng, Stream.ROTATION, first)
        white: White = kept(Background.white, self.is_kept)(self.plain, block)
        if self.conditions == PAPER_CONDITIONS:
            return self.coloured(white.part(rows), rotation)

        root = self.interference.root
        primary, secondary = root @ white.primary, white.columns(root)
        textured = self.K if self.K and self.conditions.spiky else 0  # snapshots that each get a texture
        if textured:
            secondary = spread_over_snapshots(self._rng(Stream.ROTATION, block * BLOCK), secondary, textured)
        # The gains come first, so that they are the same for any L and K.
        width = 2 * self.noise.N + self.L + textured
        normals = self._rng(Stream.CONDITIONS, block).standard_normal((width, BLOCK)).T
        if self.K is None:
            secondary = secondary[..., :0]
        primary, secondary, gains = self.conditions.apply(normals, primary, secondary)
        return self.conditioned(primary[rows], secondary[rows], gains[rows], None if textured else rotation)

    def coloured(self, white: White, rotation: NewGenerator) -> Interfered:
        """Return the paper's own interference, made from white noise. Nothing is coloured until it is asked for."""
        root = self.interference.root
        training = self._from_columns(lambda: white.columns(root), rotation) if self.K else self._known(None)
        return Interfered(lambda: root @ white.primary, training, white=white)

    def conditioned(self, primary: Array, secondary: Array, gains: Array, rotation: NewGenerator | None) -> Interfered:
        """Return interference to which the conditions have been applied.

        `rotation` turns N columns of `secondary` into K snapshots. It is None where they are the snapshots already.
        """
        if self.K is None:
            training = self._known(gains)
        elif rotation is None:
            training = Training.of_snapshots(secondary)
        else:
            training = self._from_columns(lambda: secondary, rotation)
        return Interfered(lambda: primary, training, gains)

    def _from_columns(self, make_columns: Callable[[], Array], rotation: NewGenerator) -> Training:
        return Training(make_columns, lambda columns: spread_over_snapshots(rotation(), columns, self.K or 0))

    def _known(self, gains: Array | None) -> Training:
        columns = math.sqrt(self.noise.N) * self.interference.root[None]
        if gains is not None and self.knows_errors:
            columns = gains * columns
        return Training.of_snapshots(columns, self.covariance(gains))

    def covariance(self, gains: Array | None) -> Array:
        """The true covariance: (N, N), or under array errors one for each trial."""
        if gains is None or not self.conditions.has_errors:
            return self.interference.covariance
        return gains * self.interference.covariance * adjoint(gains)


@functools.cache
def kept(draw: Callable[..., Any], keep: bool) -> Callable[..., Any]:
    """A drawing function that remembers one batch, which is five blocks, if it is to `keep` any."""
    return functools.lru_cache(maxsize=5)(draw) if keep else draw
