"""White noise for a batch of trials, at a cost that does not grow with K.

Every built-in detector sees the secondary snapshots through their sample covariance alone. So we
draw its triangular factor (Bartlett): CN(0, 1) below the diagonal, and on it the lengths of
complex Gaussian vectors of K, K - 1, … entries.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array
from detectors.model._model import adjoint, complex_normal


@dataclass(frozen=True, eq=False)
class Training:
    """What a batch of trials tells of the interference."""

    columns: Array  # (trials or 1, N, any), whose mean outer product is the sample covariance or the known one
    snapshots: Callable[[], Array]  # all K, for the few detectors that look at more than that
    known: Array | None = None  # the covariance, where it is


@dataclass(frozen=True)
class Noise:
    """The law of one trial's white draws, an (N, L + N) matrix: primary snapshots, then the factor."""

    N: int
    L: int
    K: int | None  # None where the covariance is known, which leaves the factor unused

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        N, L = self.N, self.L
        white, diagonal = np.zeros((trials, N, L + N), complex), np.arange(N)
        white[..., :L] = complex_normal(rng, trials, N, L)
        if self.K:
            rows, columns = np.tril_indices(N, -1)
            white[:, rows, L + columns] = complex_normal(rng, trials, len(rows))
            white[:, diagonal, L + diagonal] = np.sqrt(rng.gamma(self.K - diagonal, size=(trials, N)))
        return white

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        """x' = √(1 - size²) x + size · noise on the underlying Gaussians, which keeps their law."""
        N, L, diagonal = self.N, self.L, np.arange(self.N)
        moved = math.sqrt(1 - size**2) * white + size * self.draw(rng, len(white))
        if self.K:  # a vector's new length, from the noise along it and the noise across it
            kept = math.sqrt(1 - size**2) * white[:, diagonal, L + diagonal]
            along = kept + size * complex_normal(rng, len(white), N)
            across = rng.gamma(self.K - diagonal - 1, size=along.shape)
            moved[:, diagonal, L + diagonal] = np.sqrt(abs(along) ** 2 + size**2 * across)
        return moved

    def colour(self, white: Array, root: Array) -> tuple[Array, Array]:
        """Primary snapshots, and N snapshots with the sample covariance of the K secondary ones."""
        primary = root @ white[..., : self.L]
        if self.K is None:
            return primary, math.sqrt(self.N) * root[None]
        return primary, math.sqrt(self.N / self.K) * root @ white[..., self.L :]

    def all_snapshots(self, rng: np.random.Generator, secondary: Array) -> Array:
        """K snapshots from the N of `colour`: the same sample covariance, and the exact law."""
        rotation, triangle = np.linalg.qr(complex_normal(rng, len(secondary), self.K or 0, self.N))
        rotation *= np.sign(np.einsum("tii->ti", triangle).real)[:, None]  # makes it uniform
        return np.asarray(math.sqrt(len(rotation[0]) / self.N) * secondary @ adjoint(rotation))
