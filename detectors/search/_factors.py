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

Arguments = tuple[Any, ...]  # of a kernel, with the empty arrays that it fills


def _prepare_factoring(columns: Array) -> tuple[Arguments, Factor]:
    """Return the kernel's arguments, and the factor that it will fill."""
    from detectors.search._kernels.factor import new_factoring

    trials, N, count = columns.shape
    factor = Factor(np.empty((trials, N * (N - 1) // 2), complex), np.empty((trials, N)), count)
    return (read_only(columns, complex), new_factoring(N, count), factor.below, factor.diagonal), factor


@functools.lru_cache(maxsize=16)
def _strip(N: int, _thread: int) -> Array:
    """Return the whitening kernel's scratch space. `_thread` only keys the cache, so that no two threads share one."""
    from detectors.search._kernels.substitute import new_strip

    return new_strip(N)


def _prepare_whitening(factor: Factor, *parts: Array) -> tuple[Arguments, list[Array]]:
    """Return the kernel's arguments, and the whitened parts that it will fill."""
    N = factor.diagonal.shape[1]
    lengths = [(len(array),) for array in (factor.diagonal, *parts)]
    (trials,) = np.broadcast_shapes(*lengths)  # an array of length 1 serves every trial
    sources = [read_only(part, complex) for part in parts]
    whitened = [np.empty((trials, N, part.shape[2]), complex) for part in parts]
    results = list(whitened)
    for _ in range(MOST_PARTS - len(parts)):  # the kernel always takes three, so the rest have no columns
        sources.append(sources[0][..., :0])
        results.append(results[0][..., :0])
    triangles = read_only(factor.below, complex), read_only(factor.diagonal, float)
    strip = _strip(N, threading.get_ident())
    return (*triangles, tuple(sources), math.sqrt(factor.snapshots), strip, tuple(results)), whitened


def _prepare_rotation(columns: Array, gaussian: Array) -> tuple[Arguments, Array]:
    """Return the kernel's arguments, and the snapshots that it will fill."""
    from detectors.search._kernels.rotate import new_rotation

    N = columns.shape[1]
    trials, K, rank = gaussian.shape
    work, snapshots = new_rotation(N, K, rank), np.empty((trials, N, K), complex)
    return (read_only(columns, complex), read_only(gaussian, complex), math.sqrt(K / N), work, snapshots), snapshots


# Each program is compiled for the types of some example arguments.
_SQUARES = np.zeros((2, 8, 8))
_TRIANGLES = Factor(np.zeros((2, 28)), np.ones((2, 8)), 8)
FACTORING = define_program("Cholesky factors", "factor", lambda: _prepare_factoring(_SQUARES)[0])
WHITENING = define_program("whitening", "substitute", lambda: _prepare_whitening(_TRIANGLES, _SQUARES)[0])
ROTATION = define_program("secondary snapshots", "rotate", lambda: _prepare_rotation(_SQUARES, _SQUARES)[0])


def factor_of(columns: Array) -> Factor:
    """Return the factor of the mean outer product of (trials, N, any) columns.

    Its diagonal is NaN for a trial whose columns are not finite, or do not span all N dimensions.
    """
    arguments, factor = _prepare_factoring(columns)
    compiled(FACTORING)(arguments)
    return factor


def whiten(factor: Factor, *parts: Array) -> list[Array]:
    """Return W X for each X of up to three `parts`, where W is the inverse of the covariance's lower Cholesky factor.

    Each X is (trials or 1, N, any), and the factor too may be one for all trials. The parts go through the kernel
    side by side, since it takes as long for one column as for eight.
    """
    arguments, whitened = _prepare_whitening(factor, *parts)
    compiled(WHITENING)(arguments)
    return whitened


def spread_over_snapshots(rng: np.random.Generator, columns: Array, K: int) -> Array:
    """Draw (trials, N, K) Gaussian snapshots, given their sample covariance.

    `columns` is (trials, N, N) and lower triangular, and its mean outer product is that covariance.
    The snapshots are these columns in a uniformly random orientation, which is their exact law.
    """
    trials, N, _ = columns.shape
    gaussian = rng.standard_normal((trials, K, 2 * min(N, K))).view(complex)  # its scale does not matter
    arguments, snapshots = _prepare_rotation(columns, gaussian)
    compiled(ROTATION)(arguments)
    return snapshots
