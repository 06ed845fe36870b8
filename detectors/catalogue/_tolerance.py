"""Allowing for errors in the array when counting and locating echoes.

An error spreads some of a strong signal over all directions, as white noise would. So a second fit is made with
such noise added to the estimated covariance. docs/method.md has the reasons.
"""

from collections.abc import Callable

import numpy as np

from detectors.catalogue._estimators import pooled
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search import Search

FitArrays = dict[str, Array]  # by name, what a search gives for each trial

LOADING = 0.25  # the share of the errors' noise that is added


def with_second_fit(
    first: FitArrays,
    fit_against: Callable[[Array], FitArrays],
    search: Search,
    primary: Array,
    columns: Array,
    L: int,
    tolerance: float,
) -> FitArrays:
    """Return the `first` fit's λ and energy, with the angles, amplitudes, λ and energy of a second.

    `fit_against` fits `primary`, which stands for L snapshots, given the columns of a covariance. The first fit
    was made against `columns`. `tolerance` is the variance of an element's complex gain.
    """
    if not np.isfinite(first["energy"]).all():
        return first
    noise = LOADING * L * tolerance * _signal_power(search, primary, columns, L, first)
    loaded = pooled(columns, 1 / columns.shape[2], np.eye(search.N)[None], noise[:, None, None])
    second = fit_against(loaded)
    # A detector that takes the level from the cell would scale the noise away again, unless the cell has it too.
    energy = second["energy"] * (1 + L * noise * _white_share(primary, loaded))
    return first | {
        "angles": second["angles"],
        "amplitudes": second["amplitudes"],
        "second_eigenvalue": second["eigenvalue"],
        "second_energy": energy,
    }


def _signal_power(search: Search, primary: Array, columns: Array, L: int, fit: FitArrays) -> Array:
    """Return the signal's power in an element, by the fit of the highest order."""
    angles = np.insert(fit["angles"][:, -1], 0, search.target, axis=1)
    signature = search.array.steering(angles) @ fit["amplitudes"][:, -1, :, None]
    weights = np.linalg.solve(columns @ adjoint(columns) / columns.shape[2], signature)
    eigenvalue = (abs(adjoint(weights) @ primary) ** 2).sum(axis=(1, 2))
    return (abs(signature) ** 2).mean(axis=(1, 2)) * np.maximum(eigenvalue / L - 1, 0)


def _white_share(primary: Array, columns: Array) -> Array:
    """Return the whitened energy of one snapshot of unit white noise, over that of the cell."""
    inverse = np.linalg.inv(columns @ adjoint(columns))
    energy = (primary.conj() * (inverse @ primary)).real.sum(axis=(1, 2))
    energy_of_white = np.einsum("tii->t", inverse).real  # each trial's trace
    return np.divide(energy_of_white, energy, out=np.zeros_like(energy), where=energy > 0)
