"""The maximum-likelihood fit of every order to given snapshots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._cells import Cells, search_of
from detectors.catalogue import Assumptions, built_in, log_likelihood_ratio
from detectors.inputs import Array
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
    positions: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    cycles: int = Search.cycles,
    tolerance: float = Search.tolerance,
    levels: int = Search.levels,
    step: float = Search.step,
    guard: float = Search.guard,
    separation: float = Search.separation,
) -> Fit:
    """Fit a target with 0 … `max_order` coherent echoes to the snapshots of an array.

    Args:
        primary: (..., N, L) snapshots of the cell under test. Leading dimensions are a batch.
        secondary: (..., N, K) snapshots of interference alone, K >= N; None with `covariance`.
        search: "exhaustive", "cyclic", "refined" or "gridless".
        max_order: the most echoes to fit, below N.
        grid: candidate angles in degrees from broadside. The target's is left out.
        target: the target's angle in degrees.
        spacing: between elements, in wavelengths.
        positions: in place of a uniform line, wavelengths along a line, or pairs (x, y) with y towards broadside.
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
    cells = Cells.of(primary, secondary, covariance)
    options = {"cycles": cycles, "tolerance": tolerance, "levels": levels, "step": step, "guard": guard}
    array, L = Geometry.of(cells.N, spacing, positions), cells.primary.shape[2]
    method = search_of(array, search, max_order, grid, target, separation=separation, **options)
    found = cells.fit(built_in("GIC-D").measure(Assumptions(method, method, L, cells.K)))
    eigenvalue, amplitudes = found["eigenvalue"], found["amplitudes"]
    length, own = np.sqrt(np.maximum(eigenvalue / L - 1, 0)), abs(amplitudes[..., 0])
    amplitudes *= (length * np.exp(-1j * np.angle(amplitudes[..., 0])))[..., None]  # x† A x = (λ - L) / L
    amplitudes[..., 0] = length * own
    parts = eigenvalue, log_likelihood_ratio(eigenvalue, L), found["angles"], amplitudes, found["energy"]
    return Fit(*map(cells.shaped, parts))
