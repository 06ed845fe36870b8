"""A block's estimated covariance, and its fields whitened by that estimate.

W is the inverse of the estimate's lower Cholesky factor. A known covariance takes the place of any estimate.
The results may be shared with other detectors, so nothing may write to them.
"""

from typing import NoReturn

import numpy as np

from detectors.catalogue._estimators import estimate, estimate_programs
from detectors.inputs import Array, InputError
from detectors.model import Factor, Training, adjoint
from detectors.scenes import Block
from detectors.search import FACTORING, WHITENING, WhitenedInterference, factor_of, whiten


def factor_of_estimate(estimator: str, training: Training) -> Factor:
    """Return the Cholesky factor of an estimate. It is kept for the SINRs and detectors that share the training."""
    name = f"factor of {estimator}"
    if name not in training.estimates:
        training.estimates[name] = factor_of(estimate(estimator, training))
    factor: Factor = training.estimates[name]
    return factor


def whitened_interference(estimator: str, training: Training, trials: int) -> WhitenedInterference:
    """Return the place where the searches keep some trials' interference, once an estimate has whitened it."""
    name = f"interference whitened by {estimator}"
    if name not in training.estimates:
        training.estimates[name] = WhitenedInterference(trials, N=training.columns.shape[1])
    kept: WhitenedInterference = training.estimates[name]
    return kept


def whitened(block: Block, estimator: str) -> tuple[Array, Array]:
    """Return W Z as (trials, N, L), and W H as (trials or 1, N, rank). A trial without an estimate is NaN."""
    estimator = _in_use(block, estimator)
    short_cut = block.whitened() if estimator == "sample" else None
    if short_cut is not None:
        return short_cut
    primary, steering = whiten(factor_of_estimate(estimator, block.training), block.primary, block.steering)
    return primary, steering


def sample_covariance(block: Block, estimator: str) -> Array:
    """Return the (trials, N, N) estimate M̂."""
    columns = estimate(_in_use(block, estimator), block.training)
    return _for_each_trial(block, columns @ adjoint(columns) / columns.shape[2])


def whitened_primary(block: Block, estimator: str) -> Array:
    """Return W Z, as (trials, N, L)."""
    if "steering" in block.names:
        primary, _ = whitened(block, estimator)
    else:
        (primary,) = whiten(factor_of_estimate(_in_use(block, estimator), block.training), block.primary)
    return _for_each_trial(block, primary)


def whitened_steering(block: Block, estimator: str) -> Array:
    """Return W H, as (trials, N, rank)."""
    _, steering = whitened(block, estimator)
    return _for_each_trial(block, steering)


def whitening_programs(estimator: str) -> set[str]:
    """Return the compiled programs that the functions above may run."""
    return {FACTORING, WHITENING} | estimate_programs(estimator)


def refuse_trial(block: Block, trial: int) -> NoReturn:
    """Raise an InputError that says why a trial gave no finite result."""
    if not np.isfinite(block.primary[trial]).all():
        raise InputError("In one trial the scene's `primary` holds NaN or infinity. Return finite numbers.")
    if "steering" in block.names:
        check_steering(block.steering[trial % len(block.steering)])
    raise InputError(block.why_singular(trial))


def check_steering(steering: Array) -> None:
    """Refuse an (N, rank) steering vector or subspace whose columns are not independent."""
    if not np.isfinite(steering).all() or np.linalg.matrix_rank(steering, rtol=1e-11) < steering.shape[1]:
        raise InputError(
            "`steering` is zero, is not finite, or has a column that repeats the others. "
            "Use a signature, or independent columns that span the target's subspace."
        )


def _in_use(block: Block, estimator: str) -> str:
    """Return the estimator that applies. The columns that stand for a known covariance need none."""
    return "sample" if block.knows_covariance else estimator


def _for_each_trial(block: Block, values: Array) -> Array:
    """Check that the values are finite, and repeat them if all trials share them."""
    if not np.isfinite(values.sum()):
        is_finite = np.isfinite(values).all(axis=(1, 2))
        refuse_trial(block, int(is_finite.argmin()))
    if len(values) == block.trials:
        return values
    return np.broadcast_to(values, (block.trials, *values.shape[1:]))
