"""Checks of whether a cell's interference is what the detector assumes: Gaussian, and at the secondary data's level."""

import functools
import math
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array
from detectors.model import LongNoise, Noise, adjoint

NULL_DRAWS = 2000
_BLOCK = 50  # of those, at a time


class Null(NamedTuple):
    """What whitened interference that is as assumed gives, in all but about one cell in 2,000."""

    low_level: float
    typical_level: float
    high_level: float
    strongest: float  # λ of any one direction or signature


@functools.cache
def null_of(N: int, L: int, K: int | None, signals: int) -> Null:
    """Simulate the range of `_level` and of the largest eigenvalue, for cells with up to so many strong signals."""
    rng, rank = np.random.default_rng(0), min(N, L)
    noise = LongNoise(N, L, K) if L > N + 1 else Noise(N, L, K)
    draws = min(NULL_DRAWS, 2**21 // N**2)  # fewer for large arrays, whose spread is small
    levels, largest = [], []
    for _ in range(max(2, draws // _BLOCK)):
        primary, columns = noise.colour(noise.draw(rng, _BLOCK), np.eye(N))
        for gain in (1, 1000):  # of the first elements: without the signals, and with them
            gains = np.where(np.arange(N) < signals, gain, 1)
            whitened = np.linalg.solve(columns / math.sqrt(N), primary * gains[:, None])
            eigenvalues = np.linalg.eigvalsh(whitened @ adjoint(whitened))
            levels.append(_level(eigenvalues, rank) if rank > 1 else np.zeros(_BLOCK))
            if gain == 1:
                largest.append(eigenvalues[:, -1])
    low, high = np.quantile(levels, [0.002, 0.998])
    margin = np.std(levels) / 2
    return Null(low - margin, float(np.mean(levels)), high + margin, float(np.max(largest)))


def wrong_level(eigenvalues: Array, rank: int, null: Null) -> float | None:
    """Give the cell's interference power over the assumed one, where its whitened eigenvalues show a difference."""
    if rank == 1:
        return None
    level = float(_level(eigenvalues, rank))
    ratio = math.exp(level - null.typical_level)
    is_hidden_by_signals = eigenvalues[-_signals_allowed(rank) - 1] > ratio * null.strongest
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
    normals = special.ndtri(np.clip(special.betainc(N, K - N, leverages), 1e-12, 1 - 1e-12))
    # With very many snapshots, a departure that is too small to matter would be significant too.
    limit = max(special.chdtri(K, 1e-3) / K, 1.2)
    return bool(np.mean(normals**2) >= limit)


def _signals_allowed(rank: int) -> int:
    return max(1, rank // 4)


def _level(eigenvalues: Array, rank: int) -> Array:
    """Give the mean logarithm of ascending eigenvalues, without the top quarter, which signals raise."""
    of_interference = eigenvalues[..., -rank : -_signals_allowed(rank)]
    return np.asarray(np.log(np.maximum(of_interference, 1e-300)).mean(axis=-1))
