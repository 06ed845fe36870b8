"""A block's estimated covariance, and its fields whitened by that estimate.

W is the inverse of the estimate's lower Cholesky factor. A known covariance takes the place of any estimate.
The results may be shared with other detectors, so nothing may write to them.
"""

import numpy as np

from detectors.catalogue._estimators import PROGRAMS, estimate
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.scenes import Block


def sample_covariance(block: Block, estimator: str) -> Array:
    """Return the (trials, N, N) estimate M̂."""
    columns = estimate("sample" if block.knows_covariance else estimator, block.training)
    covariance = columns @ adjoint(columns) / columns.shape[2]
    return np.broadcast_to(covariance, (block.trials, *covariance.shape[1:]))


def whitened_primary(block: Block, estimator: str) -> Array:
    """Return W Z, as (trials, N, L)."""
    return np.linalg.solve(np.linalg.cholesky(sample_covariance(block, estimator)), block.stacked("primary"))


def whitened_steering(block: Block, estimator: str) -> Array:
    """Return W H, as (trials, N, rank)."""
    return np.linalg.solve(np.linalg.cholesky(sample_covariance(block, estimator)), block.steering)


def whitening_programs(estimator: str) -> set[str]:
    """Return the compiled programs that the functions above may run."""
    return {PROGRAMS[estimator]} if estimator in PROGRAMS else set()
