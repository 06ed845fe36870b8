"""Exact laws in Gaussian interference: GAMF for any L, and Kelly, AMF and ACE for one snapshot."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import Array, InputError, choice

ONE_SNAPSHOT_LAWS = ("Kelly", "AMF", "ACE")


def gamf_pd(threshold: ArrayLike, sinr_db: ArrayLike = -np.inf, *, N: int, L: int, K: int | None) -> Array:
    """Return the exact probability that GAMF exceeds `threshold`, for a Swerling 2 target without echoes.

    `threshold` and `sinr_db` broadcast to the result's shape. Without `sinr_db` it is the false-alarm
    rate. There are N elements, L primary snapshots and K secondary ones; K=None means a known covariance.

    >>> gamf_pd(352.72, [-np.inf, 8], N=16, L=32, K=32).round(3)
    array([0.001, 0.875])
    """
    from scipy import special

    level = np.asarray(threshold, float)
    sinr = 10 ** (np.asarray(sinr_db, float) / 10)
    if K is None:
        return np.asarray(special.gammaincc(L, level / (1 + sinr)))
    if K < N:
        raise InputError(f"K={K} is below N={N}. Use K >= {N}, or K=None for a known covariance.")
    # Given the loss β, the statistic is K Gamma(L) (1 + sinr β) / (β Gamma(K - N + 1)).
    loss, weights = _loss_quadrature(N, K, rank=1)
    ratio = level[..., None] * loss / (K * (1 + sinr[..., None] * loss))
    return np.asarray(special.betainc(K - N + 1, L, 1 / (1 + ratio)) @ weights)


def gamf_threshold(pfa: float, *, N: int, L: int, K: int | None) -> float:
    """Return the exact GAMF threshold for the false-alarm rate `pfa`.

    There are N elements, L primary snapshots and K secondary ones; K=None means a known covariance. The result
    is the number that GAMF's score exceeds with probability `pfa` in Gaussian interference of any covariance.

    >>> round(gamf_threshold(1e-3, N=16, L=32, K=32), 2)
    352.72
    """
    return _level_with_rate(pfa, lambda level: gamf_pd(level, N=N, L=L, K=K))


def exact_pd(
    detector: str, threshold: ArrayLike, sinr_db: ArrayLike = -np.inf, *, N: int, K: int, rank: int = 1
) -> Array:
    """Return the exact probability that Kelly, AMF or ACE exceeds `threshold`, for a steady target and L = 1.

    `threshold` and `sinr_db` broadcast to the result's shape. Without `sinr_db` it is the false-alarm
    rate. N is the length of a snapshot, K the number of secondary ones, and `rank` that of the
    subspace which the detector tests and in which the target lies.

    >>> threshold = exact_threshold("Kelly", 1e-4, N=8, K=16)
    >>> exact_pd("Kelly", threshold, [10, 15, 20], N=8, K=16).round(2)
    array([0.07, 0.65, 1.  ])
    """
    detector = choice(ONE_SNAPSHOT_LAWS)("detector", detector)
    if K < N:
        raise InputError(f"K={K} is below N={N}. Use K >= {N}.")
    highest_rank = N - 1 if detector == "ACE" else N  # in the whole space ACE is always 1
    if not 1 <= rank <= highest_rank:
        raise InputError(f"rank={rank} does not work for {detector} at N={N}. Use a rank from 1 to {highest_rank}.")

    # Given the loss β, each detector compares the same ratio of two Gamma variables with a level of its own.
    loss, weights = _loss_quadrature(N, K, rank)
    level = np.asarray(threshold, float)[..., None].clip(0, 1e300)  # an infinite one would give NaN
    if detector == "AMF":
        ratio = level * loss / K
    else:
        level = level.clip(max=np.nextafter(1, 0))
        odds = level / (1 - level)
        ratio = odds if detector == "Kelly" else odds * (1 - loss)

    sinr = 10 ** (np.asarray(sinr_db, float)[..., None] / 10)
    return np.asarray(_ratio_exceeds(ratio, sinr * loss, rank, K - N + 1) @ weights)


def exact_threshold(detector: str, pfa: float, *, N: int, K: int, rank: int = 1) -> float:
    """Return the exact threshold of Kelly, AMF or ACE for the false-alarm rate `pfa`.

    `detector` is "Kelly", "AMF" or "ACE", on one primary snapshot of length N and the sample covariance of K
    secondary ones. `rank` is that of the subspace which it tests, and is 1 for a steering vector. The result is
    the number that its score exceeds with probability `pfa` in Gaussian interference of any covariance.

    >>> round(exact_threshold("Kelly", 1e-4, N=8, K=16), 4)
    0.6406
    """
    return _level_with_rate(pfa, lambda level: exact_pd(detector, level, N=N, K=K, rank=rank))


def _ratio_exceeds(level: Array, power: Array, rank: int, degrees: int) -> Array:
    """Return P(|s + x|² > level · |y|²), for |s|² = `power`, and white x of length `rank` and y of length `degrees`.

    This noncentral F law is the central one plus a finite sum of binomial terms, each weighted by a Poisson
    tail. All are positive, so it is accurate at every power, where SciPy's series fails to converge at some.
    """
    from scipy import special

    level, power = np.broadcast_arrays(level, power)
    probability = special.betainc(degrees, rank, 1 / (1 + level))
    if not power.any():
        return probability
    draws, share = degrees + rank - 1, level / (1 + level)
    mean = draws * np.nanmax(share, initial=0)
    last = min(draws, math.ceil(mean + 10 * math.sqrt(mean)) + 40)  # later terms are below rounding
    for count in range(rank, last + 1):
        log_binomial = math.log(math.comb(draws, count)) + special.xlogy(count, level) - draws * np.log1p(level)
        probability += np.exp(log_binomial) * special.gammainc(count - rank + 1, power / (1 + level))
    return probability


def _loss_quadrature(N: int, K: int, rank: int) -> tuple[Array, Array]:
    """Return nodes and weights for a mean over the loss factor β ~ Beta(K - N + 1 + rank, N - rank).

    It is the trapezoid rule in logit β, whose error falls exponentially for a smooth bell. Five nodes to
    a standard deviation are enough.
    """
    from scipy import special

    if rank == N:
        return np.ones(1), np.ones(1)
    a, b = K - N + 1 + rank, N - rank
    logit = np.log(a / b) + np.sqrt(1 / a + 1 / b) * np.linspace(-40, 40, 401)
    weights = special.softmax(a * special.log_expit(logit) + b * special.log_expit(-logit))
    matters = weights > 1e-40
    return special.expit(logit[matters]), weights[matters]


def _level_with_rate(pfa: float, rate_above: Callable[[float], Array]) -> float:
    """Solve `rate_above(level) = pfa` by bisection. Importing SciPy's solvers would take far longer than this does."""
    if not 0 < pfa < 1:
        raise InputError(f"pfa={pfa} is not a probability. Use a value between 0 and 1.")
    low, high = -80.0, 80.0  # logarithms of the level
    if rate_above(math.exp(high)) > pfa:
        raise InputError(f"pfa={pfa} needs a threshold above {math.exp(high):.0e}. Use a higher rate.")
    while high - low > 1e-13:
        middle = (low + high) / 2
        if rate_above(math.exp(middle)) > pfa:
            low = middle
        else:
            high = middle
    return math.exp((low + high) / 2)
