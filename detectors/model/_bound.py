"""The Cramér-Rao bound on the echo angles, for Gaussian interference and a calibrated array."""

import functools
from dataclasses import replace

import numpy as np

from detectors.inputs import Array
from detectors.model._array import adjoint
from detectors.model._model import Interference, Signal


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
