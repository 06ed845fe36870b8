"""The estimates of the covariance. Each is held as (trials, N, any) columns, whose mean outer product it is."""

import math

import numpy as np

from detectors.inputs import Array, InputError
from detectors.model import Geometry, Training
from detectors.search import ROTATION, TOEPLITZ, TYLER, DictionarySearch, Search, toeplitz_lags, tyler_weights

TYLER_AT_POWER = "tyler at the snapshots' power"  # TEXTURE-D's scale, in which a tolerance's noise has a meaning


def _persymmetric(training: Training) -> Array:
    """Count each snapshot twice: as it is, and mirrored and conjugated."""
    return np.concatenate([training.columns, training.columns[:, ::-1].conj()], axis=2)


def _toeplitz(training: Training) -> Array:
    """Return the scaled Cholesky factor of the most likely Toeplitz covariance."""
    N = training.columns.shape[1]
    lags = toeplitz_lags(training.columns)
    is_missing = np.isnan(lags[:, :1])
    lags = np.where(is_missing, np.eye(N)[0], lags)  # a stand-in, since one NaN would stop the whole batch
    # Negative lags wrap round and are wrong, but they lie above the diagonal, which Cholesky does not read.
    matrices = lags.take(np.subtract.outer(np.arange(N), np.arange(N)), axis=1)
    columns = math.sqrt(N) * np.linalg.cholesky(matrices)
    return np.where(is_missing[..., None], np.nan, columns)


def _tyler_at_power(training: Training) -> Array:
    """Weigh the snapshots as Tyler's estimate does, so that the median one keeps its power."""
    snapshots = training.snapshots()
    weights = tyler_weights(snapshots)
    weights = weights / np.median(weights, axis=1, keepdims=True)
    return np.asarray(snapshots * weights[:, None])


def _tyler(training: Training) -> Array:
    """Scale Tyler's estimate, which has no scale of its own, to the usual trace of N."""
    columns = estimate(TYLER_AT_POWER, training)
    mean_power = (columns.real**2 + columns.imag**2).mean(axis=(1, 2), keepdims=True)
    return np.asarray(columns * mean_power**-0.5)


_ESTIMATES = {"persymmetric": _persymmetric, "toeplitz": _toeplitz, "tyler": _tyler, TYLER_AT_POWER: _tyler_at_power}


def estimate(estimator: str, training: Training) -> Array:
    """Return the (trials or 1, N, any) columns of an estimate. They are NaN for a trial that has none."""
    if estimator == "sample":
        return training.columns
    if estimator not in training.estimates:
        training.estimates[estimator] = _ESTIMATES[estimator](training)
    return np.asarray(training.estimates[estimator])


def estimate_programs(estimator: str) -> set[str]:
    """Return the compiled programs that an estimate may run."""
    if estimator == "toeplitz":
        return {TOEPLITZ}
    if estimator == "tyler":
        return {TYLER, ROTATION}
    return set()


def check_estimate(estimator: str, search: Search | DictionarySearch, K: int) -> None:
    """Refuse an estimate that does not exist, or that needs a symmetry which the array lacks.

    In a user's scene there is no array to look at, so a symmetry is the user's claim.
    """
    N = search.N
    half = math.ceil(N / 2)
    if estimator == "sample" and K < N:
        structured = ", or estimator=persymmetric or toeplitz" if K >= half else ""
        length = f"N={N}" if isinstance(search, Search) else f"the length of the scene's snapshots, {N}"
        raise InputError(
            f"K={K} is below {length}, so the estimated covariance cannot be inverted. "
            f"Use K >= {N}, or known=covariance{structured}."
        )
    if estimator == "tyler" and K <= N:
        raise InputError(
            f"Tyler's estimate, of TEXTURE-D or estimator=tyler, needs K above N={N}, and K={K}. Use K >= {N + 1}."
        )
    if K < half:
        raise InputError(f"K={K} is below N/2 for N={N}, too few for estimator={estimator}. Use K >= {half}.")
    if isinstance(search, Search):
        _check_symmetry(estimator, search.array)


def _check_symmetry(estimator: str, array: Geometry) -> None:
    if estimator == "toeplitz" and not array.is_uniform_line:
        needs = "a uniform line"
    elif estimator == "persymmetric" and not array.symmetric:
        needs = "an array that is its own mirror image, in order"
    else:
        return
    raise InputError(f"estimator={estimator} needs {needs}, which these positions are not. Use estimator=sample.")


def pooled(first: Array, first_weight: float | Array, second: Array, second_weight: float | Array) -> Array:
    """Return columns whose mean outer product is the weighted sum of the outer products of both sets."""
    count = first.shape[2] + second.shape[2]
    trials = max(len(first), len(second), np.size(second_weight))
    parts = np.sqrt(count * first_weight) * first, np.sqrt(count * second_weight) * second
    for_each_trial = [np.broadcast_to(part, (trials, *part.shape[1:])) for part in parts]
    return np.concatenate(for_each_trial, axis=2)
