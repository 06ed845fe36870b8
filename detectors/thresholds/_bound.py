"""The Cramér-Rao bound on the echo angles of the paper's model."""

import functools
from dataclasses import replace

import numpy as np

from detectors.inputs import Array
from detectors.model import Interference, Signal, adjoint

RANDOM_DRAWS = 256


@functools.lru_cache(maxsize=128)
def _sensitivity(signal: Signal, interference: Interference) -> tuple[Array, Array, Array]:
    """Compute what the SINRs of a curve share: the mixing, and the Gram matrices of the sources and of the slopes."""
    is_random = signal.delta_theta > 0 or signal.phases_deg is None
    angles, mixing = signal.sources(np.random.default_rng(0), RANDOM_DRAWS if is_random else 1, interference)
    vectors = signal.vectors(angles, interference)
    whitener = np.linalg.inv(interference.root)
    whitened = whitener @ vectors
    slopes = whitener @ (interference.array.rates(angles) * vectors[..., 1:])
    basis = np.linalg.qr(whitened)[0]
    slopes -= basis @ (adjoint(basis) @ slopes)  # what the unknown amplitudes cannot mimic
    sources = whitened @ mixing
    return mixing, adjoint(sources) @ sources, adjoint(slopes) @ slopes


def angle_bound(signal: Signal, interference: Interference, L: int) -> float:
    """Return the Cramér-Rao bound, in degrees, on the RMS error of the echo angles, or NaN without echoes.

    The interference is known, and the amplitudes' covariance is unknown but for its rank. Where angles
    or phases are random, the variance is averaged over fixed draws of them.
    """
    echoes, N = len(signal.angles), interference.array.N
    if not 0 < echoes < N:
        return np.nan
    mixing, gram, slopes = _sensitivity(replace(signal, sinr_db=0.0), interference)
    sinr = 10 ** (signal.sinr_db / 10)
    power = sinr * mixing @ np.linalg.solve(np.eye(gram.shape[1]) + sinr * gram, sinr * gram) @ adjoint(mixing)
    information = 2 * L * (slopes * power[:, 1:, 1:].swapaxes(1, 2)).real
    eigenvalues = np.linalg.eigvalsh(information)
    if echoes == N - 1 or eigenvalues.min() <= 0:
        return np.inf
    return float(np.degrees(np.sqrt(np.mean(1 / eigenvalues))))
