"""Triangular factors of sample covariances: finding them, whitening by them, and making snapshots that have them."""

import functools
import math
import threading
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.model import Factor
from detectors.search._compiling import compiled, define_program, read_only

MOST_PARTS = 3  # that `whiten` takes at once


def _factoring_arguments(columns: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.factor import new_factoring

    trials, N, count = columns.shape
    below = np.empty((trials, N * (N - 1) // 2), complex)
    return read_only(columns, complex), new_factoring(N, count), below, np.empty((trials, N))


@functools.lru_cache(maxsize=16)
def _strip(N: int, _thread: int) -> Array:
    from detectors.search._kernels.substitute import new_strip

    return new_strip(N)


def _whitening_arguments(factor: Factor, *parts: Array) -> tuple[Any, ...]:
    N = factor.diagonal.shape[1]
    (trials,) = {len(factor.diagonal), *map(len, parts)} - {1} or {1}
    sources = [read_only(part, complex) for part in parts]
    results = [np.empty((trials, N, part.shape[2]), complex) for part in parts]
    for _ in range(MOST_PARTS - len(parts)):
        sources.append(sources[0][..., :0])
        results.append(results[0][..., :0])
    triangles = read_only(factor.below, complex), read_only(factor.diagonal, float)
    strip = _strip(N, threading.get_ident())
    return *triangles, tuple(sources), math.sqrt(factor.snapshots), strip, tuple(results)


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
    """Return W X for each X of up to three `parts`, where W is the inverse of the covariance's lower Cholesky factor.

    Each X is (trials or 1, N, any), and the factor too may be one for all trials. The parts go through the kernel
    side by side, since it takes as long for one column as for eight.
    """
    arguments = _whitening_arguments(factor, *parts)
    compiled(WHITENING)(arguments)
    return list(arguments[-1][: len(parts)])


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
