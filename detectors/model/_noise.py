"""White noise for a batch of trials, in forms that multilevel splitting can move.

Most detectors see the secondary snapshots through their sample covariance alone. So we draw its
triangular factor (Bartlett), at a cost that does not grow with K: CN(0, 1) below the diagonal, and
on it the lengths of complex Gaussian vectors of K, K - 1, … entries.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from detectors.inputs import Array
from detectors.model._array import adjoint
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

    def part(self, rows: slice) -> "White":
        """Return some of the trials."""
        return White(self.primary[rows], self.factor.part(rows) if self.factor else None)

    def columns(self, root: Array) -> Array:
        """Return N columns with the sample covariance of the secondary snapshots, once `root` has coloured them.

        They are (trials, N, N) and lower triangular, or (1, N, N) with the covariance itself where that is known.
        """
        N = len(root)
        if self.factor is None:
            return math.sqrt(N) * root[None]
        return math.sqrt(N / self.factor.snapshots) * root @ self.factor.matrices(N)


@dataclass(frozen=True, eq=False)
class Training:
    """What a batch of trials tells of the interference."""

    columns: Array  # (trials or 1, N, any), whose mean outer product is the sample covariance or the known one
    snapshots: Callable[[], Array]  # all K, for the few detectors that look at more than that
    known: Array | None = None  # the covariance, where it is
    estimates: dict[str, Array] = field(default_factory=dict)  # kept for the SINRs and detectors that share them

    @staticmethod
    def of_snapshots(secondary: Array) -> "Training":
        return Training(secondary, lambda: secondary)


class Law(Protocol):
    """How a trial's white noise is drawn, and moved without changing its law."""

    def draw(self, rng: np.random.Generator, trials: int) -> Array: ...

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        """x' = √(1 - size²) x + size · noise on the underlying Gaussians."""

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        """Primary and secondary columns, given the root of their covariance."""


@dataclass(frozen=True)
class Noise:
    """An (N, L + N) matrix for each trial: primary snapshots, then the factor."""

    N: int
    L: int
    K: int | None  # None where the covariance is known, which leaves the factor unused

    @property
    def _rank(self) -> int:
        return min(self.N, self.K or 0)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        N, L = self.N, self.L
        white, diagonal = np.zeros((trials, N, L + N), complex), np.arange(self._rank)
        white[..., :L] = complex_normal(rng, trials, N, L)
        if self.K:
            rows, columns = np.tril_indices(N, -1, self._rank)
            white[:, rows, L + columns] = complex_normal(rng, trials, len(rows))
            white[:, diagonal, L + diagonal] = np.sqrt(rng.gamma(self.K - diagonal, size=(trials, self._rank)))
        return white

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        L, diagonal = self.L, np.arange(self._rank)
        moved = math.sqrt(1 - size**2) * white + size * self.draw(rng, len(white))
        if self.K:  # a vector's new length, from the noise along it and the noise across it
            kept = math.sqrt(1 - size**2) * white[:, diagonal, L + diagonal]
            along = kept + size * complex_normal(rng, len(white), self._rank)
            across = rng.gamma(self.K - diagonal - 1, size=along.shape)
            moved[:, diagonal, L + diagonal] = np.sqrt(abs(along) ** 2 + size**2 * across)
        return moved

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        """Primary snapshots, and N columns with the sample covariance of the K secondary ones."""
        primary = root @ white[..., : self.L]
        if self.K is None:
            return primary, math.sqrt(self.N) * root[None]
        return primary, math.sqrt(self.N / self.K) * root @ white[..., self.L :]

    def all_snapshots(self, rng: np.random.Generator, secondary: Array) -> Array:
        """K snapshots from the N columns of `colour`: the same sample covariance, and the exact law."""
        K = self.K or 0
        rotation, triangle = np.linalg.qr(complex_normal(rng, len(secondary), K, self._rank))
        rotation *= np.sign(np.einsum("tii->ti", triangle).real)[:, None]  # makes it uniform
        return np.asarray(math.sqrt(K / self.N) * secondary[..., : self._rank] @ adjoint(rotation))


@dataclass(frozen=True)
class LongNoise:
    """For L above N: N + 1 primary columns with the law of Z Z†, and of Z's mean, at which `cyclic` starts."""

    N: int
    L: int
    K: int | None

    @property
    def _parts(self) -> tuple[Noise, Noise]:
        """Z's mean with the factor of the rest, and the secondary data."""
        return Noise(self.N, 1, self.L - 1), Noise(self.N, 0, self.K)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return np.concatenate([part.draw(rng, trials) for part in self._parts], axis=2)

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        pairs = zip(self._parts, np.split(white, [self.N + 1], axis=2), strict=True)
        return np.concatenate([part.move(rng, own, size) for part, own in pairs], axis=2)

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        primary = np.fft.fft(root @ white[..., : self.N + 1], norm="ortho")  # their mean is now the first column
        return primary, self._parts[1].colour(white[..., self.N + 1 :], root)[1]


@dataclass(frozen=True)
class FullNoise:
    """Every snapshot and all that the conditions draw, as a row of standard normals for each trial."""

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
        """Primary and secondary columns, and the (trials, N, 1) gains of the array's elements."""
        parts, normals = np.split(white, [2 * self.N * (self.L + (self.K or 0))], axis=1)
        snapshots = root @ (math.sqrt(0.5) * parts).view(complex).reshape(len(white), self.N, -1)
        primary, secondary, gains = self.conditions.apply(normals, *np.split(snapshots, [self.L], axis=2))
        return primary, math.sqrt(self.N) * root[None] if self.K is None else secondary, gains
