"""Cells with a target, its echoes and other sources, and MIXED-D's plain version run on them."""

import numpy as np
import plain_mixed

from detectors.model import Geometry
from detectors.search import half_beamwidth


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def clutter(N):
    return np.eye(N) + 100 * 0.9 ** abs(np.subtract.outer(np.arange(N), np.arange(N)))


def draw(trials, groups, array, L, K, look=0.0, seed=0):
    """Primary and secondary snapshots. A group is (angles, dB): coherent signals, each as strong as such a target."""
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(clutter(array.N))
    primary, secondary = root @ normal(rng, trials, array.N, L), root @ normal(rng, trials, array.N, K)
    unit = 1 / np.linalg.norm(np.linalg.solve(root, array.steering(look)))
    for angles, level_db in groups:
        signature = array.steering(np.array(angles, float)).sum(axis=1, keepdims=True)
        primary += unit * 10 ** (level_db / 20) * signature * normal(rng, trials, 1, L)
    return primary, secondary


def plain_answers(primary, secondary, array: Geometry, look=0.0, guard=None, **options):
    """The plain version's score and echoes for each cell. Without `secondary` the covariance is known."""
    half_width = half_beamwidth(array, look)
    options |= {"look": look, "guard": guard or half_width, "scan_step": min(half_width, half_beamwidth(array, 0.0), 5)}
    if secondary is None:
        return [plain_mixed.mixed(cell, clutter(array.N), None, array.places, **options) for cell in primary]
    K = secondary.shape[2]
    covariances = secondary @ secondary.conj().swapaxes(1, 2) / K
    return [plain_mixed.mixed(*cell, K, array.places, **options) for cell in zip(primary, covariances, strict=True)]
