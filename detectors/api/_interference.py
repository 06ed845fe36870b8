"""Checks of whether a cell's interference is what the detector assumes: Gaussian, and at the secondary data's level."""

import functools
import math
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array
from detectors.model import LongNoise, Noise, adjoint

NULL_DRAWS = 2000  # cells of interference alone that are simulated
_BLOCK = 50  # of those, at a time
_MOST_ENTRIES = 2**21  # of all their N x N matrices. So large arrays get fewer draws, and their spread is small
_SIGNAL_GAIN = 1000  # in amplitude, by which an element stands for a strong signal


class NullRange(NamedTuple):
    """The range that whitened interference keeps to in all but about one cell in 2,000, if it is as assumed."""

    low_level: float
    typical_level: float
    high_level: float
    strongest: float  # λ of any one direction or signature


@functools.cache
def null_range(N: int, L: int, K: int | None, signals: int) -> NullRange:
    """Simulate the range of `_level` and of the largest eigenvalue, for cells with up to so many strong signals."""
    rng, rank = np.random.default_rng(0), min(N, L)
    noise = LongNoise(N, L, K) if L > N + 1 else Noise(N, L, K)
    draws = min(NULL_DRAWS, _MOST_ENTRIES // N**2)
    levels, largest = [], []
    for _ in range(max(2, draws // _BLOCK)):
        primary, columns = noise.colour(noise.draw(rng, _BLOCK), np.eye(N))
        for gain in (1, _SIGNAL_GAIN):  # of the first elements: without the signals, and with them
            gains = np.where(np.arange(N) < signals, gain, 1)
            whitened = np.linalg.solve(columns / math.sqrt(N), primary * gains[:, None])
            eigenvalues = np.linalg.eigvalsh(whitened @ adjoint(whitened))
            levels.append(_level(eigenvalues, rank) if rank > 1 else np.zeros(_BLOCK))
            if gain == 1:
                largest.append(eigenvalues[:, -1])
    low, high = np.quantile(levels, [0.002, 0.998])
    margin = np.std(levels) / 2
    return NullRange(low - margin, float(np.mean(levels)), high + margin, float(np.max(largest)))


def wrong_level(eigenvalues: Array, rank: int, null: NullRange) -> float | None:
    """Give the cell's interference power over the assumed one, where its whitened eigenvalues show a difference."""
    if rank == 1:
        return None
    level = float(_level(eigenvalues, rank))
    ratio = math.exp(level - null.typical_level)
    largest_in_level = eigenvalues[-_signals_allowed(rank) - 1]
    is_hidden_by_signals = largest_in_level > ratio * null.strongest  # there are more signals than were allowed for
    if is_hidden_by_signals or null.low_level <= level <= null.high_level:
        return None
    return ratio


def is_spiky(secondary: Array) -> bool:
    """Test (N, K) snapshots for uneven power. If they are Gaussian, each one's leverage is Beta(N, K - N)."""
    from scipy import special

    N, K = secondary.shape
    if K < N + 2:
        return False
    orthonormal, _ = np.linalg.qr(adjoint(secondary))
    leverages = np.minimum((abs(orthonormal) ** 2).sum(axis=1), 1)
    uniforms = special.betainc(N, K - N, leverages)
    normals = special.ndtri(np.clip(uniforms, 1e-12, 1 - 1e-12))  # whose squares then sum to about χ² with K degrees
    # With very many snapshots, a departure that is too small to matter would be significant too.
    limit = max(special.chdtri(K, 1e-3) / K, 1.2)
    return bool(np.mean(normals**2) >= limit)


def _signals_allowed(rank: int) -> int:
    """Give the number of largest eigenvalues that are put down to signals, and left out of the level."""
    return max(1, rank // 4)


def _level(eigenvalues: Array, rank: int) -> Array:
    """Give the mean logarithm of ascending eigenvalues, without the top quarter, which signals raise."""
    of_interference = eigenvalues[..., -rank : -_signals_allowed(rank)]
    return np.asarray(np.log(np.maximum(of_interference, 1e-300)).mean(axis=-1))
