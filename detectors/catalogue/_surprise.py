"""Surprises, -log of a tail probability, that stay finite where the probability is too small for a float.

Each tail here is a sum of L terms. That far out they fall off like a geometric series from the largest one.
"""

import numpy as np

from detectors.inputs import Array

SMALLEST_TAIL = 1e-280


def gamma_surprise(energy: Array, L: int) -> Array:
    """Return -log P(Gamma(L) > energy)."""
    from scipy import special  # slow to import

    tail = special.gammaincc(L, energy)
    surprise = -np.log(np.maximum(tail, SMALLEST_TAIL))
    is_far = tail < SMALLEST_TAIL
    far = energy[is_far]
    log_largest = (L - 1) * np.log(far) - far - special.gammaln(L)
    surprise[is_far] = np.log1p(-(L - 1) / far) - log_largest
    return surprise


def beta_surprise(limit: Array, n: int, L: int) -> Array:
    """Return -log P(Beta(n, L) < limit)."""
    from scipy import special  # slow to import

    tail = special.betainc(n, L, limit)
    surprise = -np.log(np.maximum(tail, SMALLEST_TAIL))
    is_far = tail < SMALLEST_TAIL
    far = limit[is_far]
    log_largest = n * np.log(far) + (L - 1) * np.log1p(-far) - np.log(n) - special.betaln(n, L)
    surprise[is_far] = np.log1p(-(L - 1) / (n + 1) * far / (1 - far)) - log_largest
    return surprise
