"""Exact results: the law of GAMF, and the Cramér-Rao bound on the echo angles."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import Array, InputError
from detectors.model import Interference, Signal, adjoint


def gamf_pd(threshold: ArrayLike, sinr_db: ArrayLike = -np.inf, *, N: int, L: int, K: int | None) -> Array:
    """The exact probability that GAMF exceeds `threshold`, for a target without echoes.

    Without `sinr_db` it is the false-alarm rate. K=None means a known covariance. With s the SINR
    and β ~ Beta(K - N + 2, N - 1), the statistic is K Gamma(L) (1 + s β) / (β Gamma(K - N + 1)).
    """
    from scipy import special

    level, sinr = np.asarray(threshold, float), 10 ** (np.asarray(sinr_db, float) / 10)
    if K is None:
        return np.asarray(special.gammaincc(L, level / (1 + sinr)))
    if K < N:
        raise InputError(f"K={K} is below N={N}. Use K >= {N}, or K=None for a known covariance.")
    loss, weights = np.ones(1), np.ones(1)
    if N > 1:  # the trapezoid rule in logit β, whose error falls exponentially for a smooth bell
        a, b = K - N + 2, N - 1
        logit = np.log(a / b) + np.sqrt(1 / a + 1 / b) * np.linspace(-40, 40, 1601)
        loss = special.expit(logit)
        weights = special.softmax(a * special.log_expit(logit) + b * special.log_expit(-logit))
    ratio = level[..., None] * loss / (K * (1 + sinr[..., None] * loss))
    return np.asarray(special.betainc(K - N + 1, L, 1 / (1 + ratio)) @ weights)


def gamf_threshold(pfa: float, *, N: int, L: int, K: int | None) -> float:
    """The exact GAMF threshold for a false-alarm rate. K=None means a known covariance.

    >>> round(gamf_threshold(1e-3, N=16, L=32, K=32), 2)
    352.72
    """
    from scipy.optimize import brentq

    if not 0 < pfa < 1:
        raise InputError(f"pfa={pfa} is not a probability. Use a value between 0 and 1.")
    return float(np.exp(brentq(lambda level: float(gamf_pd(np.exp(level), N=N, L=L, K=K)) - pfa, -80, 80)))


@functools.lru_cache(maxsize=128)
def _sensitivity(signal: Signal, interference: Interference) -> tuple[Array, Array, Array]:
    """What the SINRs of a curve share: the mixing, and the Gram matrices of the sources and of the slopes."""
    draws = 256 if signal.delta_theta or signal.phases_deg is None else 1
    angles, mixing = signal.sources(np.random.default_rng(0), draws, interference)
    vectors, whitener = signal.vectors(angles, interference), np.linalg.inv(interference.root)
    whitened, slopes = whitener @ vectors, whitener @ (interference.array.rates(angles) * vectors[..., 1:])
    basis = np.linalg.qr(whitened)[0]
    slopes -= basis @ (adjoint(basis) @ slopes)  # what the unknown amplitudes cannot mimic
    return mixing, adjoint(whitened @ mixing) @ (whitened @ mixing), adjoint(slopes) @ slopes


def angle_bound(signal: Signal, interference: Interference, L: int) -> float:
    """The Cramér-Rao bound, in degrees, on the RMS error of the echo angles.

    The interference is known, and the amplitudes' covariance unknown but for its rank. Where angles
    or phases are random, the variance is averaged over 256 fixed draws. NaN without echoes.
    """
    count, N = len(signal.angles), interference.array.N
    if not 0 < count < N:
        return np.nan
    mixing, gram, slopes = _sensitivity(replace(signal, sinr_db=0.0), interference)
    sinr = 10 ** (signal.sinr_db / 10)
    power = sinr * mixing @ np.linalg.solve(np.eye(gram.shape[1]) + sinr * gram, sinr * gram) @ adjoint(mixing)
    information = 2 * L * (slopes * power[:, 1:, 1:].swapaxes(1, 2)).real
    eigenvalues = np.linalg.eigvalsh(information)
    if count == N - 1 or eigenvalues.min() <= 0:
        return np.inf
    return float(np.degrees(np.sqrt(np.mean(1 / eigenvalues))))
