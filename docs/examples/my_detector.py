"""A user's detector: the strongest adaptive beam on the grid, taken for one echo unless it is the target's."""

import numpy as np
from numpy.typing import NDArray

from detectors import steering

Complex, Real = NDArray[np.complex128], NDArray[np.float64]


def strongest_beam(
    primary: Complex, secondary: Complex, *, grid: Real, target: float, spacing: float, loading: float = 0.0
) -> tuple[Real, NDArray[np.int_], Real]:
    N, K = secondary.shape[1:]
    covariance = secondary @ secondary.conj().swapaxes(1, 2) / K + loading * np.eye(N)
    vectors = steering(grid, N, spacing)
    weights = np.linalg.solve(covariance, vectors[None]).conj()
    power = (abs(weights.swapaxes(1, 2) @ primary) ** 2).sum(axis=2) / (weights * vectors).sum(axis=1).real
    angles = grid[power.argmax(axis=1)]
    return power.max(axis=1), (abs(angles - target) > 3).astype(int), angles[:, None]
