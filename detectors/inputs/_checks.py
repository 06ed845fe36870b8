"""Checks on snapshots and covariances that come from outside."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detectors.inputs._errors import InputError

Array = NDArray[Any]

MAX_CONDITION = 1e14  # of a covariance; beyond it rounding decides the weakest direction
MAX_ASYMMETRY = 1e-5  # of a covariance, relative to its largest entry; it lets one in single precision pass


def matrices(name: str, value: ArrayLike, shape: str) -> Array:
    """Return `value` as complex matrices with any leading dimensions. `shape` is how messages write their shape."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} is not an array. Use numbers of shape {shape}, with rows of one length.") from None
    if array.ndim < 2 or 0 in array.shape[-2:] or array.dtype.kind not in "iufc":
        raise InputError(f"{name} is {array.dtype} of shape {array.shape}. Use numbers of shape {shape}.")
    return array.astype(complex, copy=False)


def finite(name: str, array: Array) -> Array:
    """Return the array, after checking that it holds no NaN or infinity."""
    wrong = np.argwhere(~np.isfinite(array))
    if len(wrong):
        raise InputError(
            f"{name} holds NaN or infinite samples: {len(wrong)}, the first at index {wrong[0].tolist()}, "
            "counting from 0. Remove or repair them."
        )
    return array


def covariance_root(covariance: ArrayLike, N: int) -> Array:
    """Check a covariance for N elements, and return its lower Cholesky factor."""
    matrix = finite("covariance", matrices("covariance", covariance, "(N, N)"))
    if matrix.shape[-2:] != (N, N):
        raise InputError(f"covariance has shape {matrix.shape}, but N={N}. Use a {N} x {N} matrix.")
    adjoint = matrix.conj().swapaxes(-1, -2)
    asymmetry = abs(matrix - adjoint).max(axis=(-1, -2))
    largest_entry = abs(matrix).max(axis=(-1, -2))
    if np.any(asymmetry > MAX_ASYMMETRY * largest_entry):
        raise InputError("covariance is not Hermitian. Use a matrix equal to its conjugate transpose.")
    matrix = (matrix + adjoint) / 2
    eigenvalues = np.linalg.eigvalsh(matrix)
    if not np.all(eigenvalues[..., 0] * MAX_CONDITION > abs(eigenvalues[..., -1])):
        raise InputError(
            f"covariance is singular or indefinite: its eigenvalues run from {eigenvalues.min():.3g} "
            f"to {eigenvalues.max():.3g}. Use a positive definite matrix."
        )
    return np.linalg.cholesky(matrix)


def secondary_snapshots(secondary: ArrayLike, N: int) -> Array:
    """Check the secondary data for N elements, and return it as complex (..., N, K)."""
    array = matrices("secondary", secondary, "(N, K)")
    elements = array.shape[-2]
    if elements != N:
        raise InputError(f"secondary has {elements} elements, but primary has N={N}. Use shapes (N, L) and (N, K).")
    return array


def singular_error(secondary: Array) -> InputError:
    """Return the error to raise for (N, K) secondary data that does not span every element."""
    amplitudes = np.linalg.norm(secondary, axis=1)
    dead = np.flatnonzero(amplitudes <= amplitudes.max() / np.sqrt(MAX_CONDITION))
    if len(dead):
        return InputError(
            f"Element {dead[0]} (counting from 0) is dead: its secondary samples are all zero or "
            "nearly so. Use a run of working elements."
        )
    return InputError(
        "The secondary data has a singular covariance: some elements or snapshots repeat others. "
        "Use more independent snapshots, or fewer elements."
    )
