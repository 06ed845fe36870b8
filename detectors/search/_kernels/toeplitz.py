"""The Toeplitz covariance of highest likelihood, by Fisher scoring.

Every Hermitian Toeplitz matrix is F diag(p) F† for 2N - 1 real powers p, with F a block of the Fourier matrix.
With W the inverse of the estimate, the information on p is |F† W F|², entry by entry.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import get, put
from detectors.search._kernels.matrix import FULL, LEFT_UPPER, dot, product, squared_length, unpack
from detectors.search._kernels.triangles import cholesky, invert_triangle
from detectors.search._kernels.workspace import Array, aligned

MOST_STEPS = 200
MOST_HALVINGS = 40  # of a step that does not raise the likelihood
LEAST_GAIN = 1e-4  # in log-likelihood for each snapshot; a step that promises less is the last

ESTIMATE, STEP, PROPOSAL = 0, 1, 2  # the rows of `Scoring.lags`


class Scoring(NamedTuple):
    """The memory in which one trial's estimate is found."""

    fourier: Array
    data: Array
    lags: Array  # (3, N): the estimate's first column, a step, and their sum
    powers: Array  # the gradient by the powers p, which `scoring_step` turns into their step
    matrix: Array
    triangle: Array
    whitener: Array
    whitened: Array  # the data
    beams: Array  # the whitened Fourier vectors
    outputs: Array  # of those beams
    information: Array
    factor: Array  # of the information


def new_scoring(N: int, K: int) -> Scoring:
    size = 2 * N - 1
    phases = 2 * np.pi * np.outer(np.arange(N), np.arange(size)) / size
    fourier = aligned(N, 2, size)
    fourier[:, 0, :size], fourier[:, 1, :size] = np.cos(phases), np.sin(phases)
    return Scoring(
        fourier=fourier,
        data=aligned(N, 2, K),
        lags=np.zeros((3, N), complex),
        powers=aligned(size),
        matrix=aligned(N, 2, N),
        triangle=aligned(N, 2, N),
        whitener=aligned(N, 2, N),
        whitened=aligned(N, 2, K),
        beams=aligned(N, 2, size),
        outputs=aligned(K, 2, size),
        information=aligned(size, 2, size),
        factor=aligned(size, 2, size),
    )


@kernel
def misfit(work: Scoring, share: float) -> float:
    """Whiten by the estimate after a share of its step. Return the negative log-likelihood, or infinity."""
    N, K, lags = len(work.data), len(work.outputs), work.lags
    for lag in range(N):
        lags[PROPOSAL, lag] = lags[ESTIMATE, lag] + share * lags[STEP, lag]
        for row in range(N - lag):
            put(work.matrix, row, row + lag, lags[PROPOSAL, lag].conjugate())
    if not cholesky(work.matrix, work.triangle):
        return math.inf
    invert_triangle(work.triangle, 1.0, work.whitener)
    product(work.whitener, work.data, work.whitened, K, LEFT_UPPER)
    total = 0.0
    for row in range(N):
        total += squared_length(work.whitened, row) / K - 2 * math.log(get(work.triangle, row, row).real)
    return total


@kernel
def gradient_and_information(work: Scoring) -> None:
    """Put the log-likelihood's gradient by the powers in `work.powers`, and set the Fisher information."""
    size, K = len(work.information), len(work.outputs)
    product(work.whitener, work.fourier, work.beams, size, LEFT_UPPER)
    product(work.beams, work.beams, work.information, size, FULL)
    product(work.whitened, work.beams, work.outputs, size, FULL)
    for row in range(size):
        power = 0.0
        for snapshot in range(K):
            output = get(work.outputs, snapshot, row)
            power += output.real**2 + output.imag**2
        work.powers[row] = power / K - get(work.information, row, row).real
        for column in range(row, size):
            overlap = get(work.information, row, column)
            ridge = 1 + 1e-12 if row == column else 1.0  # rounding must not make it indefinite
            put(work.information, row, column, complex(ridge * (overlap.real**2 + overlap.imag**2), 0))


@kernel
def scoring_step(work: Scoring) -> float:
    """Put the step in `work.lags[STEP]`, and return the gain that it promises."""
    gradient_and_information(work)
    size, powers, factor = len(work.information), work.powers, work.factor
    promise = 0.0
    if not cholesky(work.information, factor):
        return math.nan
    # Solve information · step = gradient, forwards and then backwards. The factor's diagonal holds reciprocals.
    for row in range(size):
        powers[row] *= get(factor, row, row).real
        promise += powers[row] ** 2 / 2
        for later in range(row + 1, size):
            powers[later] -= get(factor, row, later).real * powers[row]
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            powers[row] -= get(factor, row, later).real * powers[later]
        powers[row] *= get(factor, row, row).real
    for lag in range(len(work.data)):  # the same step, from the powers to the lags
        work.lags[STEP, lag] = 0j
        for row in range(size):
            work.lags[STEP, lag] += powers[row] * get(work.fourier, lag, row)
    return promise


@kernel
def climb_likelihood(work: Scoring) -> bool:
    """Raise the likelihood to its maximum. Return False if there is no estimate.

    The start is the sums along the diagonals over N, which unlike their means are positive definite.
    """
    N, lags = len(work.data), work.lags
    for lag in range(N):
        lags[ESTIMATE, lag] = lags[STEP, lag] = 0j
        for row in range(N - lag):
            lags[ESTIMATE, lag] += dot(work.data, row, work.data, row + lag) * (1 / (N * len(work.outputs)))
    best = misfit(work, 0.0)
    if not best < math.inf:
        return False
    for _ in range(MOST_STEPS):
        promise, before = scoring_step(work), best
        if not promise > 0:
            break
        for halving in range(MOST_HALVINGS):
            best = min(before, misfit(work, 0.5**halving))
            if best < before:
                for lag in range(N):
                    lags[ESTIMATE, lag] = lags[PROPOSAL, lag]
                break
        if not (best < before and promise > LEAST_GAIN):
            break
    return True


@kernel
def toeplitz_batch(secondary: Array, work: Scoring, lags: Array) -> None:
    """Put each estimate's first column in `lags`, which stay NaN where there is none."""
    for at in range(len(secondary)):
        unpack(secondary[at], work.data)
        if climb_likelihood(work):
            for lag in range(len(work.data)):
                lags[at, lag] = work.lags[ESTIMATE, lag]


def entry(arguments: tuple[Any, ...]) -> None:
    toeplitz_batch(*arguments)
