"""The fit of the target alone, from whitened data. It is all that the classical detectors need.

Z is the whitened cell, and U an orthonormal basis of the whitened steering vector or subspace.
"""

import numpy as np

from detectors.catalogue._estimators import pooled
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search import factor_of, whiten


def fit_order_zero(primary: Array, steering: Array, form: str, K: int) -> dict[str, Array]:
    """Return what a search gives at order 0, for a steering vector or a subspace.

    `primary` is (trials, N, L) and `steering` is (trials or 1, N, rank), both whitened by an estimate that counts
    as K snapshots. λ is |U† Z|², or in the "joint" form K times Kelly's score. A trial that is NaN stays so.
    """
    trials, _, L = primary.shape
    with np.errstate(divide="ignore", invalid="ignore"):
        if form == "normalised":
            lengths = np.linalg.norm(primary, axis=1, keepdims=True)
            primary = primary / np.where(lengths == 0, 1, lengths)
        energy, gain = _squared_norm(primary), _squared_norm(steering)
        if form == "joint" and L > 1:
            eigenvalue = K * _kelly(primary, _basis(steering), K)
        elif steering.shape[2] == 1:
            eigenvalue = _squared_norm(adjoint(steering) @ primary) / gain
        else:
            eigenvalue = _squared_norm(adjoint(_basis(steering)) @ primary)
        if form == "joint" and L == 1:
            eigenvalue /= 1 + energy / K
        amplitudes = np.empty((trials, 1, 1), complex)
        amplitudes[:, 0, 0] = 1 / np.sqrt(gain)  # of a vector v, so that |W v x| = 1
    return {
        "eigenvalue": eigenvalue[:, None],
        "energy": energy,
        "angles": np.empty((trials, 1, 0)),
        "amplitudes": amplitudes,
    }


def _squared_norm(matrices: Array) -> Array:
    """Return the sum of the squared moduli in each trial's matrix."""
    rows = matrices.reshape(len(matrices), matrices.shape[1] * matrices.shape[2])
    return np.asarray(np.vecdot(rows, rows).real)


def _basis(steering: Array) -> Array:
    """Return U. For a subspace H, whitening the rows of H† by their own sample covariance makes them orthogonal."""
    _, N, rank = steering.shape
    if rank == 1:
        return steering * (_squared_norm(steering) ** -0.5)[:, None, None]
    rows = adjoint(steering)
    (orthogonal,) = whiten(factor_of(rows), rows)
    return adjoint(orthogonal) / np.sqrt(N)


def _kelly(primary: Array, basis: Array, K: int) -> Array:
    """Return 1 - det(U† (I + Z Z† / K)⁻¹ U), which is one less the ratio of determinants in Kelly's test."""
    identity = np.eye(primary.shape[1])[None]
    (rewhitened,) = whiten(factor_of(pooled(identity, 1, primary, 1 / K)), basis)
    if basis.shape[2] == 1:
        return 1 - _squared_norm(rewhitened)
    return np.asarray(1 - np.linalg.det(adjoint(rewhitened) @ rewhitened).real)
