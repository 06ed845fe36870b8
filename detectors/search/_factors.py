"""Triangular factors of sample covariances: finding them, whitening by them, and making snapshots that have them."""

import math
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.model import Factor
from detectors.search._compiling import compiled, define_program, read_only


def _factoring_arguments(columns: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.factor import new_factoring

    trials, N, count = columns.shape
    below = np.empty((trials, N * (N - 1) // 2), complex)
    return read_only(columns, complex), new_factoring(N, count), below, np.empty((trials, N))


def _whitening_arguments(factor: Factor, columns: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.substitute import new_strip

    triangles = read_only(factor.below, complex), read_only(factor.diagonal, float)
    strip, whitened = new_strip(columns.shape[1]), np.empty(columns.shape, complex)
    return *triangles, read_only(columns, complex), math.sqrt(factor.snapshots), strip, whitened


def _rotation_arguments(columns: Array, gaussian: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.rotate import new_rotation

    N = columns.shape[1]
    trials, K, rank = gaussian.shape
    work, snapshots = new_rotation(N, K, rank), np.empty((trials, N, K), complex)
    return read_only(columns, complex), read_only(gaussian, complex), math.sqrt(K / N), work, snapshots


_SQUARES = np.zeros((2, 8, 8))
_TRIANGLES = Factor(np.zeros((2, 28)), np.ones((2, 8)), 8)
FACTORING = define_program("Cholesky factors", "factor", lambda: _factoring_arguments(_SQUARES))
WHITENING = define_program("whitening", "substitute", lambda: _whitening_arguments(_TRIANGLES, _SQUARES))
ROTATION = define_program("secondary snapshots", "rotate", lambda: _rotation_arguments(_SQUARES, _SQUARES))


def factor_of(columns: Array) -> Factor:
    """Return the factor of the mean outer product of (trials, N, any) columns.

    Its diagonal is NaN for a trial whose columns are not finite, or do not span all N dimensions.
    """
    arguments = _factoring_arguments(columns)
    compiled(FACTORING)(arguments)
    return Factor(arguments[-2], arguments[-1], columns.shape[2])


def whiten(factor: Factor, *parts: Array) -> list[Array]:
    """Return W X for each X among `parts`, where W is the inverse of the covariance's lower Cholesky factor.

    Each X is (trials or 1, N, any), and the factor too may be one for all trials. The parts go through the kernel
    side by side, since it takes as long for one column as for eight.
    """
    trials = max(len(factor.diagonal), *map(len, parts))
    N = factor.diagonal.shape[1]
    places, count = [], 0
    for part in parts:
        places.append(slice(count, count + part.shape[2]))
        count += part.shape[2]
    columns = np.empty((trials, N, count), complex)
    for place, part in zip(places, parts, strict=True):
        columns[..., place] = part
    arguments = _whitening_arguments(factor, columns)
    compiled(WHITENING)(arguments)
    return [arguments[-1][..., place] for place in places]


def spread_over_snapshots(rng: np.random.Generator, columns: Array, K: int) -> Array:
    """Draw (trials, N, K) Gaussian snapshots, given their sample covariance.

    `columns` is (trials, N, N) and lower triangular, and its mean outer product is that covariance.
    The snapshots are these columns in a uniformly random orientation, which is their exact law.
    """
    trials, N, _ = columns.shape
    gaussian = rng.standard_normal((trials, K, 2 * min(N, K))).view(complex)  # its scale does not matter
    arguments = _rotation_arguments(columns, gaussian)
    compiled(ROTATION)(arguments)
    return np.asarray(arguments[-1])
