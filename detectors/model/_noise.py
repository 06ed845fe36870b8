"""White noise for a batch of trials, in forms that multilevel splitting can move.

Most detectors see the secondary snapshots through their sample covariance alone. So we draw its
triangular factor (Bartlett), at a cost that does not grow with K: CN(0, 1) below the diagonal, and
on it the lengths of complex Gaussian vectors of K, K - 1, … entries.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from detectors.inputs import Array
from detectors.model._conditions import Conditions
from detectors.model._model import complex_normal


class Factor(NamedTuple):
    """A lower triangular matrix F for each trial, such that F F† / `snapshots` is the trial's sample covariance."""

    below: Array  # (trials, N (N - 1) / 2): the entries under the diagonal, row by row
    diagonal: Array  # (trials, N), real and positive
    snapshots: int

    def part(self, rows: slice) -> "Factor":
        """Return the factors of some trials."""
        return Factor(self.below[rows], self.diagonal[rows], self.snapshots)

    def matrices(self, N: int) -> Array:
        """Return F as (trials, N, N). With fewer snapshots than N, only as many columns are not zero."""
        below, diagonal = _places(N, self.diagonal.shape[1])
        entries = np.zeros((len(self.diagonal), N * N), complex)
        entries[:, below] = self.below
        entries[:, diagonal] = self.diagonal
        return entries.reshape(-1, N, N)


@functools.cache
def _places(N: int, rank: int) -> tuple[Array, Array]:
    """Return where the entries of `below` and of `diagonal` lie in a flattened (N, N) matrix."""
    rows, columns = np.tril_indices(N, -1, rank)
    return rows * N + columns, np.arange(rank) * (N + 1)


class White(NamedTuple):
    """Some trials of interference before it is coloured."""

    primary: Array  # (trials, N, L)
    factor: Factor | None  # of the secondary snapshots; None where the covariance is known

    @staticmethod
    def joined(blocks: Sequence["White"]) -> "White":
        """Return the trials of several blocks, one after another."""
        if len(blocks) == 1:
            return blocks[0]
        primary = np.concatenate([block.primary for block in blocks])
        factors = [block.factor for block in blocks if block.factor]
        if not factors:
            return White(primary, None)
        below = np.concatenate([factor.below for factor in factors])
        diagonal = np.concatenate([factor.diagonal for factor in factors])
        return White(primary, Factor(below, diagonal, factors[0].snapshots))

    def part(self, rows: slice) -> "White":
        """Return some of the trials."""
        return White(self.primary[rows], self.factor.part(rows) if self.factor else None)

    def coloured_primary(self, root: Array) -> Array:
        """Return the primary snapshots with the covariance `root` `root`†."""
        return _coloured(root, self.primary)

    def columns(self, root: Array) -> Array:
        """Return N columns with the sample covariance of the secondary snapshots, once `root` has coloured them.

        They are (trials, N, N) and lower triangular, or (1, N, N) with the covariance itself where that is known.
        """
        N = len(root)
        if self.factor is None:
            return math.sqrt(N) * root[None]
        return _coloured(math.sqrt(N / self.factor.snapshots) * root, self.factor.matrices(N))


def _coloured(root: Array, white: Array) -> Array:
    """Return root @ white. The paper's clutter has a real root, and a real product is half the work."""
    if root.imag.any():
        return root @ white
    return (np.ascontiguousarray(root.real) @ white.view(float)).view(complex)


@dataclass(frozen=True, eq=False)
class Training:
    """What a batch of trials tells of the interference. Each form of it is worked out only when it is asked for."""

    make_columns: Callable[[], Array]
    spread: Callable[[Array], Array] | None = None  # from `columns` to all K snapshots, unless they are those
    known: Array | None = None  # the covariance, where it is
    estimates: dict[str, Any] = field(default_factory=dict)  # kept for the SINRs and detectors that share them

    @staticmethod
    def of_snapshots(secondary: Array, known: Array | None = None) -> "Training":
        """Wrap (trials or 1, N, any) snapshots, which may stand for a `known` covariance."""
        return Training(lambda: secondary, known=known)

    @functools.cached_property
    def columns(self) -> Array:
        """The (trials or 1, N, any) columns whose mean outer product is the sample covariance, or the known one."""
        return self.make_columns()

    def snapshots(self) -> Array:
        """Return all K snapshots, for the few detectors that look at more than their sample covariance."""
        return self._snapshots

    @functools.cached_property
    def _snapshots(self) -> Array:
        return self.spread(self.columns) if self.spread else self.columns


class NoiseLaw(Protocol):
    """How a trial's white noise is drawn, and moved without changing its law."""

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        """Draw independent states, with a first axis for the trials."""

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        """Return the states after the step x → √(1 - size²) x + size · noise of the underlying Gaussians."""

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        """Return the primary and secondary columns of some states, given the root of their covariance."""


@dataclass(frozen=True)
class Noise:
    """White primary snapshots, and the factor of the secondary ones.

    A trial's state is one complex row: the snapshots, the factor's entries under its diagonal, and that diagonal.
    """

    N: int
    L: int
    K: int | None  # None where the covariance is known, which needs no factor

    @property
    def _rank(self) -> int:
        return min(self.N, self.K or 0)

    @property
    def _below(self) -> int:
        """How many entries the factor has under its diagonal."""
        return self._rank * (2 * self.N - self._rank - 1) // 2

    @property
    def width(self) -> int:
        """How many complex numbers a trial's state takes."""
        return self.N * self.L + self._below + self._rank

    def draw_white(self, rng: np.random.Generator, trials: int) -> White:
        """Draw independent trials."""
        primary = complex_normal(rng, trials, self.N, self.L)
        if self.K is None:
            return White(primary, None)
        below = complex_normal(rng, trials, self._below)
        diagonal = np.sqrt(rng.standard_gamma(self.K - np.arange(self._rank), (trials, self._rank)))
        return White(primary, Factor(below, diagonal, self.K))

    def white_of(self, states: Array) -> White:
        """Return the trials that the states stand for."""
        start, end = self.N * self.L, self.width - self._rank
        primary = states[:, :start].reshape(len(states), self.N, self.L)
        if self.K is None:
            return White(primary, None)
        return White(primary, Factor(states[:, start:end], states[:, end:].real, self.K))

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        primary, factor = self.draw_white(rng, trials)
        snapshots = primary.reshape(trials, self.N * self.L)
        return np.concatenate([snapshots, factor.below, factor.diagonal], axis=1) if factor else snapshots

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        noise, factor = self.draw_white(rng, len(white))
        moved = (math.sqrt(1 - size**2) * white.view(float)).view(complex)
        _add_noise(moved[:, : self.N * self.L], size, noise.reshape(len(white), -1))
        if factor:
            _add_noise(moved[:, self.N * self.L : -self._rank], size, factor.below)
            # A diagonal entry is the length of a Gaussian vector, which noise moves along itself and across itself.
            along = moved[:, -self._rank :] + size * complex_normal(rng, len(white), self._rank)
            across = rng.standard_gamma(factor.snapshots - np.arange(self._rank) - 1, along.shape)
            moved[:, -self._rank :] = np.sqrt(along.real**2 + along.imag**2 + size**2 * across)
        return moved

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        """Return the primary snapshots, and N columns with the sample covariance of the K secondary ones."""
        trials = self.white_of(white)
        return trials.coloured_primary(root), trials.columns(root)


def _add_noise(values: Array, size: float, noise: Array) -> None:
    """Add size · noise to complex values, and spoil the noise. Real arithmetic in place takes half the time."""
    parts = noise.view(float)
    parts *= size
    np.add(values.view(float), parts, out=values.view(float))


@dataclass(frozen=True)
class LongNoise:
    """Noise for an L far above N, at a cost that does not grow with L.

    In place of Z it has N + 1 columns with the law of Z Z†, and that of Z's mean, at which `cyclic` starts.
    """

    N: int
    L: int
    K: int | None

    @property
    def _cell(self) -> Noise:
        """Z's mean, with the factor of the rest of Z."""
        return Noise(self.N, 1, self.L - 1)

    @property
    def _secondary(self) -> Noise:
        return Noise(self.N, 0, self.K)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return np.hstack([self._cell.draw(rng, trials), self._secondary.draw(rng, trials)])

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        cell, secondary = np.split(white, [self._cell.width], axis=1)
        return np.hstack([self._cell.move(rng, cell, size), self._secondary.move(rng, secondary, size)])

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        cell, secondary = np.split(white, [self._cell.width], axis=1)
        mean, rest = self._cell.colour(cell, root)
        columns = np.concatenate([mean, math.sqrt((self.L - 1) / self.N) * rest], axis=2)
        primary = np.fft.fft(columns, norm="ortho")  # which makes the first column their mean
        return primary, self._secondary.white_of(secondary).columns(root)


@dataclass(frozen=True)
class FullNoise:
    """Noise whose state is a row of standard normals, for every snapshot and for all that the conditions draw."""

    N: int
    L: int
    K: int | None
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def width(self) -> int:
        """How many normals a trial takes."""
        return (2 * self.N + 1) * (self.L + (self.K or 0)) + 2 * self.N

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return rng.standard_normal((trials, self.width))

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return math.sqrt(1 - size**2) * white + size * self.draw(rng, len(white))

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        return self.with_gains(white, root)[:2]

    def with_gains(self, white: Array, root: Array) -> tuple[Array, Array, Array]:
        """Return the primary and secondary columns, and the (trials, N, 1) gains of the array's elements."""
        parts, normals = np.split(white, [2 * self.N * (self.L + (self.K or 0))], axis=1)
        snapshots = root @ (math.sqrt(0.5) * parts).view(complex).reshape(len(white), self.N, -1)
        primary, secondary = np.split(snapshots, [self.L], axis=2)
        primary, secondary, gains = self.conditions.apply(normals, primary, secondary)
        if self.K is None:
            secondary = math.sqrt(self.N) * root[None]
        return primary, secondary, gains
