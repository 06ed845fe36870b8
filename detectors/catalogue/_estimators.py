"""Estimates of the covariance, each as (trials, N, any) columns whose mean outer product it is."""

import math

import numpy as np

from detectors.inputs import Array, InputError
from detectors.model import Geometry, Training
from detectors.search import ROTATION, TOEPLITZ, TYLER, DictionarySearch, Search, toeplitz_lags, tyler_weights

TYLER_AT_POWER = "tyler at the snapshots' power"  # TEXTURE-D's scale, in which a tolerance's noise has a meaning


def _persymmetric(training: Training) -> Array:
    return np.concatenate([training.columns, training.columns[:, ::-1].conj()], axis=2)


def _toeplitz(training: Training) -> Array:
    lags, N = toeplitz_lags(training.columns), training.columns.shape[1]
    missing = np.isnan(lags[:, :1])
    lags = np.where(missing, np.eye(N)[0], lags)
    lower = lags.take(
        np.arange(N)[:, None] - np.arange(N), axis=1
    )  # right below the diagonal, which is all that is read
    return np.where(missing[..., None], np.nan, math.sqrt(N) * np.linalg.cholesky(lower))


def _tyler_at_power(training: Training) -> Array:
    snapshots = training.snapshots()
    weights = tyler_weights(snapshots)
    return np.asarray(snapshots * (weights / np.median(weights, axis=1, keepdims=True))[:, None])


def _tyler(training: Training) -> Array:
    """Tyler's estimate has no scale of its own. The usual one is a trace of N."""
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
    return {"toeplitz": {TOEPLITZ}, "tyler": {TYLER, ROTATION}}.get(estimator, set())


def check_estimate(estimator: str, search: Search | DictionarySearch, K: int) -> None:
    """Refuse an estimate that does not exist, or that needs a symmetry which the array lacks.

    In a user's scene there is no array to look at, so a symmetry is the user's claim.
    """
    N = search.N
    half = math.ceil(N / 2)
    if estimator == "sample" and K < N:
        structured = ", or estimator=persymmetric or toeplitz" if K >= half else ""
        raise InputError(
            f"K={K} is below N={N}, so the estimated covariance cannot be inverted. "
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
    if estimator == "toeplitz" and not array.even:
        needs = "a uniform line"
    elif estimator == "persymmetric" and not array.symmetric:
        needs = "an array that is its own mirror image, in order"
    else:
        return
    raise InputError(f"estimator={estimator} needs {needs}, which these positions are not. Use estimator=sample.")


def pooled(first: Array, first_weight: float | Array, second: Array, second_weight: float | Array) -> Array:
    """Columns whose mean outer product is the weighted sum of the outer products of both sets."""
    count, trials = first.shape[2] + second.shape[2], max(len(first), len(second), np.size(second_weight))
    parts = (np.sqrt(count * first_weight) * first, np.sqrt(count * second_weight) * second)
    return np.concatenate([np.broadcast_to(part, (trials, *part.shape[1:])) for part in parts], axis=2)
