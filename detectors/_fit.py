"""The maximum-likelihood fit of every order to given snapshots."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detectors.catalogue import log_likelihood_ratio
from detectors.inputs import Array, InputError, covariance_root, finite, matrices, secondary_snapshots, singular
from detectors.model import Geometry
from detectors.search import Search


@dataclass(frozen=True)
class Fit:
    """The best fit with 0 … `max_order` echoes. Leading dimensions are those of the batch."""

    eigenvalue: Array
    """(..., max_order + 1): λ of each order."""
    llr: Array
    """(..., max_order + 1): the log-likelihood ratio Λ of each order."""
    angles: Array
    """(..., max_order + 1, max_order): degrees, ascending, NaN beyond the order."""
    amplitudes: Array
    """(..., max_order + 1, max_order + 1): the target's, then each echo's; 0 beyond the order."""
    energy: Array
    """(...): the whitened energy of the primary snapshots, by which GASD divides."""


def fit(
    primary: ArrayLike,
    secondary: ArrayLike | None = None,
    *,
    search: str = Search.method,
    max_order: int = Search.max_order,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    covariance: ArrayLike | None = None,
    cycles: int = Search.cycles,
    tolerance: float = Search.tolerance,
    levels: int = Search.levels,
    step: float = Search.step,
    guard: float = Search.guard,
    separation: float = Search.separation,
) -> Fit:
    """Fit a target with 0 … `max_order` coherent echoes to the snapshots of a uniform linear array.

    Args:
        primary: (..., N, L) snapshots of the cell under test. Leading dimensions are a batch.
        secondary: (..., N, K) snapshots of interference alone, K >= N; None with `covariance`.
        search: "exhaustive", "cyclic", "refined" or "gridless".
        max_order: the most echoes to fit, below N.
        grid: candidate angles in degrees from broadside. The target's is left out.
        target: the target's angle in degrees.
        spacing: between elements, in wavelengths.
        covariance: (..., N, N), the known covariance of the interference.
        cycles: the most cycles of "cyclic".
        tolerance: "cyclic" stops once a cycle changes Λ by at most this share.
        levels: the number of finer grids of "refined".
        step: each finer grid's step, as a share of the one before.
        guard: how far a finer grid reaches around an estimate, in steps of the one before.
        separation: degrees that "gridless" keeps between echoes, and from the target.

    Raises:
        InputError: a `ValueError` that names the argument at fault.

    >>> from detectors import steering
    >>> primary = steering([0, 12], N=8).sum(axis=1, keepdims=True)
    >>> fit(primary, covariance=np.eye(8), max_order=1).angles[1]
    array([12.])
    """
    cells = matrices("primary", primary, "(N, L)")
    order, angles = integer("max_order", max_order), tuple(np.asarray(grid, float).ravel().tolist())
    options = integer("cycles", cycles), tolerance, integer("levels", levels), step, guard, separation
    method = Search(
        str(search).strip().lower(), order, angles, target, *options, array=Geometry(cells.shape[-2], spacing)
    )
    return fit_with(method, cells, secondary, covariance)


def integer(name: str, value: float) -> int:
    if not float(value).is_integer():
        raise InputError(f"{name}={value} is not a whole number.")
    return int(value)


def fit_with(search: Search, primary: Array, secondary: ArrayLike | None, covariance: ArrayLike | None) -> Fit:
    """`fit`, with the search's settings in one value."""
    N, L = primary.shape[-2:]
    search.check()
    if covariance is not None and secondary is None:
        training = math.sqrt(N) * covariance_root(covariance, N)  # N snapshots with just that covariance
    elif secondary is not None and covariance is None:
        training = secondary_snapshots(secondary, N)
    else:
        raise InputError("Give either secondary snapshots or a covariance, and not both.")
    try:
        batch = np.broadcast_shapes(primary.shape[:-2], training.shape[:-2])
    except ValueError:
        raise InputError(
            f"primary is a batch of shape {primary.shape[:-2]}, but the secondary data or covariance "
            f"one of shape {training.shape[:-2]}. Use the same, or a single matrix for all."
        ) from None
    if training.ndim > 2:
        training = np.broadcast_to(training, batch + training.shape[-2:])
    cells = training.reshape(-1, *training.shape[-2:])
    results = search.run(np.broadcast_to(primary, (*batch, N, L)).reshape(-1, N, L), cells)
    if len(failed := np.flatnonzero(~np.isfinite(results.energy))):
        finite("primary", primary)  # only now, since a pass over the data costs as much as a cyclic search's whitening
        finite("secondary", training)
        raise singular(cells[failed[0] % len(cells)])
    eigenvalue, angles, amplitudes, energy = (
        array.reshape(batch + array.shape[1:])
        for array in (results.eigenvalue, results.angles, results.amplitudes, results.energy)
    )
    return Fit(eigenvalue, log_likelihood_ratio(eigenvalue, L), angles, amplitudes, energy)
