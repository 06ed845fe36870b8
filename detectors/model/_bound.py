"""The Cramér-Rao bound on the echo angles, for Gaussian interference and a calibrated array."""

import functools
from dataclasses import replace

import numpy as np

from detectors.inputs import Array
from detectors.model._array import adjoint
from detectors.model._model import Interference, Signal

DRAWS = 256  # of random angles or phases, over which the variance is averaged


@functools.lru_cache(maxsize=128)
def _sensitivity(signal: Signal, interference: Interference) -> tuple[Array, Array, Array]:
    """Return the parts of the bound that the SINRs of a curve share, with a row for each draw.

    They are the mixing of `Signal.sources`, the Gram matrix of the whitened signatures of those sources, and that of
    the slopes, which are the whitened derivatives of the echoes' steering vectors by their angles.
    """
    is_random = signal.delta_theta or signal.phases_deg is None
    angles, mixing = signal.sources(np.random.default_rng(0), DRAWS if is_random else 1, interference)
    vectors = signal.vectors(angles, interference)
    whitener = np.linalg.inv(interference.root)
    whitened = whitener @ vectors
    signatures = whitened @ mixing

    slopes = whitener @ (interference.array.rates(angles) * vectors[..., 1:])
    basis = np.linalg.qr(whitened).Q
    slopes -= basis @ (adjoint(basis) @ slopes)  # what the unknown amplitudes cannot mimic
    return mixing, adjoint(signatures) @ signatures, adjoint(slopes) @ slopes


def angle_bound(signal: Signal, interference: Interference, L: int) -> float:
    """Return the Cramér-Rao bound, in degrees, on the RMS error of the echo angles.

    The interference is known, and the amplitudes' covariance unknown but for its rank. Where angles
    or phases are random, the variance is averaged over some fixed draws. The bound is NaN without echoes.
    """
    echoes, N = len(signal.angles), interference.array.N
    if not 0 < echoes < N:
        return np.nan
    mixing, gram, slope_gram = _sensitivity(replace(signal, sinr_db=0.0), interference)
    sinr = 10 ** (signal.sinr_db / 10)
    # The Fisher information is 2 L Re(slope_gram ∘ (P A† R⁻¹ A P)ᵀ) over the echoes. A holds the steering vectors,
    # P is the amplitudes' covariance and R that of a snapshot. `power` is P A† R⁻¹ A P, by the inversion lemma.
    signal_share = np.linalg.solve(np.eye(gram.shape[1]) + sinr * gram, sinr * gram)
    power = sinr * mixing @ signal_share @ adjoint(mixing)
    information = 2 * L * (slope_gram * power[:, 1:, 1:].swapaxes(1, 2)).real
    eigenvalues = np.linalg.eigvalsh(information)
    if echoes == N - 1 or eigenvalues.min() <= 0:
        return np.inf
    return float(np.degrees(np.sqrt(np.mean(1 / eigenvalues))))
