"""The interference of the paper's scene. Points and detectors share it, so the latest draws are kept."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model import Conditions, Geometry, Interference, Noise, Training, White, adjoint
from detectors.scenes._scene import Randomness, Stream
from detectors.search import spread_over_snapshots, with_quick_normals

BLOCK = 100  # trials that are drawn together
BATCH = 500  # trials whose draws are kept
MOST_KEPT = 8192  # complex numbers of a trial, up to which a batch of draws is kept


PAPER_CONDITIONS = Conditions()

Spread = Callable[[Array], Array]  # from (trials, N, N) columns to K snapshots with their sample covariance
Drawn = TypeVar("Drawn")

# The draws that this process keeps. For each drawing function and each number of calls that make up a batch,
# it holds that function with a cache of so many calls.
_CACHED_DRAWS: dict[tuple[Callable[..., Any], int], Callable[..., Any]] = {}


def blocks_of(first: int, count: int) -> tuple[range, slice]:
    """Return the numbers of the blocks that hold some trials, and where in those blocks the trials lie."""
    blocks = range(first // BLOCK, math.ceil((first + count) / BLOCK))
    offset = first % BLOCK
    return blocks, slice(offset, offset + count)


@dataclass(frozen=True, eq=False)
class Interfered:
    """Some trials of interference alone."""

    make_primary: Callable[[], Array]
    training: Training
    gains: Array | None = None  # (trials, N, 1): the array's errors, which a signal must get too
    white: White | None = None  # the same trials before colouring, if nothing else has been done to them
    # What the SINRs of the latest curve share: by its name, the key of that curve and the value.
    of_curve: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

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
        return N * (self.L + N + self._textured_snapshots) <= MOST_KEPT

    @property
    def _textured_snapshots(self) -> int:
        """How many secondary snapshots must be drawn, because each gets a texture of its own."""
        return self.K if self.K and self.conditions.spiky else 0

    @functools.cached_property
    def plain(self) -> "Background":
        """The simplest background with the same white noise."""
        return Background(Interference(Geometry(self.noise.N)), self.L, self.K, self.randomness)

    def _rng(self, stream: Stream, number: int) -> np.random.Generator:
        return with_quick_normals(self.randomness.rng(stream, number))

    def draw_or_recall(self, draw: Callable[..., Drawn], *arguments: Any, block_count: int) -> Drawn:
        """Return `draw(*arguments)`, which draws `block_count` blocks, or its result from an earlier call.

        The latest batch is kept in `_CACHED_DRAWS` if it is small enough. All backgrounds share what is kept there.
        """
        if not self.is_kept:
            return draw(*arguments)
        calls_in_batch = BATCH // (BLOCK * block_count)
        if (draw, calls_in_batch) not in _CACHED_DRAWS:
            _CACHED_DRAWS[draw, calls_in_batch] = functools.lru_cache(maxsize=calls_in_batch)(draw)
        cached_draw: Callable[..., Drawn] = _CACHED_DRAWS[draw, calls_in_batch]
        return cached_draw(*arguments)

    def white(self, blocks: range) -> White:
        """Draw whole blocks of white noise."""
        return White.joined([self.noise.draw_white(self._rng(Stream.NOISE, block), BLOCK) for block in blocks])

    def draw(self, first: int, count: int) -> Interfered:
        """Draw some trials, or take them from those that are kept."""
        blocks, _ = blocks_of(first, count)
        drawn = self.draw_or_recall(Background._draw, self, first, count, block_count=len(blocks))
        N = self.interference.array.N
        if self.K and not self.conditions.spiky and N * (self.L + N + self.K) > MOST_KEPT:
            # All K snapshots would be too many to keep, so they go into a training that is dropped with the block.
            training = Training(lambda: drawn.training.columns, drawn.training.spread)
            return replace(drawn, make_primary=lambda: drawn.primary, training=training)
        return drawn

    def _draw(self, first: int, count: int) -> Interfered:
        blocks, rows = blocks_of(first, count)
        # Asking the plain background lets all those with the same white noise share one draw.
        white = self.draw_or_recall(Background.white, self.plain, blocks, block_count=len(blocks))
        spread = functools.partial(self._spread, first)
        if self.conditions == PAPER_CONDITIONS:
            return self.coloured(white.part(rows), spread)

        root = self.interference.root
        primary, secondary = white.coloured_primary(root), white.columns(root)
        textured = self._textured_snapshots
        if textured:
            secondary = self._spread(blocks.start * BLOCK, secondary)
        elif self.K is None:
            secondary = secondary[..., :0]
        # The gains come first, so that they are the same for any L and K.
        normals = self.normals(Stream.CONDITIONS, blocks, 2 * self.noise.N + self.L + textured)
        primary, secondary, gains = self.conditions.apply(normals, primary, secondary)
        return self.conditioned(primary[rows], secondary[rows], gains[rows], None if textured else spread)

    def normals(self, stream: Stream, blocks: range, width: int) -> Array:
        """Draw (trials, width) standard normals for whole blocks. The first columns are the same for any width."""
        return np.hstack([self._rng(stream, block).standard_normal((width, BLOCK)) for block in blocks]).T

    def _spread(self, first: int, columns: Array) -> Array:
        """Draw the K snapshots of the trials from `first` on, with a generator for each block's worth."""
        parts = []
        for start in range(0, len(columns), BLOCK):
            rng = self._rng(Stream.ROTATION, first + start)
            parts.append(spread_over_snapshots(rng, columns[start : start + BLOCK], self.K or 0))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)  # a single block needs no copy

    def coloured(self, white: White, spread: Spread) -> Interfered:
        """Return the paper's own interference, made from white noise. Nothing is coloured until it is asked for."""
        root = self.interference.root
        training = Training(lambda: white.columns(root), spread) if self.K else self._known(None)
        return Interfered(lambda: white.coloured_primary(root), training, white=white)

    def conditioned(self, primary: Array, secondary: Array, gains: Array, spread: Spread | None) -> Interfered:
        """Return interference to which the conditions have been applied.

        `spread` is None where `secondary` holds the K snapshots already.
        """
        training = Training(lambda: secondary, spread) if self.K else self._known(gains)
        return Interfered(lambda: primary, training, gains)

    def _known(self, gains: Array | None) -> Training:
        columns = math.sqrt(self.noise.N) * self.interference.root[None]
        if gains is not None and self.knows_errors:
            columns = gains * columns
        return Training.of_snapshots(columns, self.covariance(gains))

    def why_singular(self) -> str:
        """Explain to the user why a trial has no estimate of the covariance, and what would work."""
        N, K = self.noise.N, self.K
        if not self.conditions.spiky:
            return (
                f"A trial's estimated covariance is singular to working precision at N={N} and K={K}. Use a larger K."
            )
        return (
            f"texture_shape={self.conditions.texture_shape:g} makes some of the K={K} secondary snapshots so weak "
            f"that the estimated covariance of N={N} elements is singular to working precision. "
            "Use a larger K or texture_shape, or known=covariance."
        )

    def covariance(self, gains: Array | None) -> Array:
        """Return the true covariance, which is (N, N), or one for each trial under array errors."""
        if gains is None or not self.conditions.has_errors:
            return self.interference.covariance
        return gains * self.interference.covariance * adjoint(gains)
