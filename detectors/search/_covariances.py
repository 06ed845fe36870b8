"""The covariance estimates that need iterations, and so are compiled: Tyler's and the Toeplitz one."""

from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.search._compiling import compiled, define_program, read_only


def _tyler_arguments(secondary: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.tyler import new_balance

    trials, N, K = secondary.shape
    return read_only(secondary, complex), new_balance(N, K), np.ones((trials, K))


def _toeplitz_arguments(secondary: Array) -> tuple[Any, ...]:
    from detectors.search._kernels.toeplitz import new_scoring

    trials, N, K = secondary.shape
    return read_only(secondary, complex), new_scoring(N, K), np.full((trials, N), np.nan, complex)


TYLER = define_program("Tyler estimate", "tyler", lambda: _tyler_arguments(np.zeros((2, 8, 8))))
TOEPLITZ = define_program("Toeplitz estimate", "toeplitz", lambda: _toeplitz_arguments(np.zeros((2, 8, 8))))


def tyler_weights(secondary: Array) -> Array:
    """Return what to multiply each snapshot by to get Tyler's estimate, up to a factor.

    `secondary` is (trials, N, K), and the result is (trials, K). A trial without an estimate has a NaN.
    """
    arguments = _tyler_arguments(secondary)
    compiled(TYLER)(arguments)
    return np.asarray(arguments[-1])


def toeplitz_lags(secondary: Array) -> Array:
    """Return the first column of the most likely Toeplitz covariance.

    `secondary` is (trials, N, K), and the result is (trials, N). A trial without an estimate is NaN.
    """
    arguments = _toeplitz_arguments(secondary)
    compiled(TOEPLITZ)(arguments)
    return np.asarray(arguments[-1])
