"""The array: the only code that knows its geometry."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import Array


def steering(angles: ArrayLike, N: int, spacing: float = 0.5) -> Array:
    """Steering vectors exp(j 2π spacing n sin θ) as columns: (..., A) degrees give (..., N, A).

    >>> steering(30, N=3).round(9) + 0
    array([ 1.+0.j,  0.+1.j, -1.+0.j])
    """
    phases = 2 * np.pi * spacing * np.sin(np.radians(angles))
    vectors: Array = np.exp(1j * np.multiply.outer(phases, np.arange(N)))
    return vectors.swapaxes(-1, -2) if vectors.ndim > 1 else vectors


@dataclass(frozen=True)
class Geometry:
    """A uniform line of N elements."""

    N: int
    spacing: float = 0.5

    def steering(self, angles: ArrayLike) -> Array:
        return steering(angles, self.N, self.spacing)

    def rates(self, angles: Array) -> Array:
        """What multiplies the steering vectors to give their derivatives by the angle in radians."""
        return 2j * np.pi * self.spacing * np.cos(np.radians(angles))[..., None, :] * np.arange(self.N)[:, None]

    def distinct(self, angles: Array) -> Array:
        """The places of the angles whose steering vector is no earlier one's, that of the first angle first."""
        turns = np.round(self.spacing * (np.sin(np.radians(angles)) - math.sin(math.radians(angles[0]))), 11)
        return np.unique(np.round(turns % 1, 11) % 1, return_index=True)[1]
