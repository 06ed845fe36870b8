"""The maximum-likelihood fit of every order to a caller's snapshots."""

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
    """The best fit with 0 … `max_order` echoes. Leading dimensions are those of the batch.

    Attributes:
        eigenvalue: (..., max_order + 1) λ of each order.
        llr: (..., max_order + 1) the log-likelihood ratio Λ of each order.
        angles: (..., max_order + 1, max_order) degrees, ascending, NaN beyond the order.
        amplitudes: (..., max_order + 1, max_order + 1) the target's, then each echo's; 0 beyond the order.
        energy: (...) the whitened energy of the primary snapshots, by which GASD divides.
    """

    eigenvalue: Array
    llr: Array
    angles: Array
    amplitudes: Array
    energy: Array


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

    Each primary snapshot is taken to be Gaussian interference plus one signature with a random factor. The signature
    is a sum of steering vectors, the target's and the echoes', with the same amplitudes in every snapshot. For each
    number of echoes, the search finds the angles of highest likelihood.

    Args:
        primary: (..., N, L) snapshots of the cell under test. Leading dimensions are a batch.
        secondary: (..., N, K) snapshots of interference alone, K >= N; None with `covariance`.
        search: "exhaustive" for the best set on the grid, "cyclic" for the paper's quicker search of it, and
            "refined" or "gridless" to go on between its angles. Use "gridless" on real data.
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

    Returns:
        A `Fit` with λ, the log-likelihood ratio, the angles and the amplitudes of every order. It does not choose
        an order: `score` does that, by a detector's penalty.

    Raises:
        InputError: a `ValueError` that names the argument at fault.

    A target at broadside with an echo from 12°, at half its amplitude, in white noise of known power:

    >>> from detectors import steering
    >>> primary = steering([0, 12], N=8) @ [[10], [5]]
    >>> result = fit(primary, covariance=np.eye(8), max_order=1)
    >>> result.angles[1]
    array([12.])
    >>> abs(result.amplitudes[1]).round(1)
    array([10.,  5.])
    """
    cells = Cells.of(primary, secondary, covariance)
    L = cells.L
    array = Geometry.of(cells.N, spacing, positions)
    options = {"cycles": cycles, "tolerance": tolerance, "levels": levels, "step": step, "guard": guard}
    array_search = search_of(array, search, max_order, grid, target, separation=separation, **options)
    assumptions = Assumptions(search=array_search, sector=array_search, L=L, K=cells.K)
    measure = built_in("GIC-D").measure(assumptions)  # the paper's three detectors share this one
    results = cells.fit(measure)
    eigenvalue = results["eigenvalue"]
    return Fit(
        eigenvalue=cells.shaped(eigenvalue),
        llr=cells.shaped(log_likelihood_ratio(eigenvalue, L)),
        angles=cells.shaped(results["angles"]),
        amplitudes=cells.shaped(_scaled(results["amplitudes"], eigenvalue, L)),
        energy=cells.shaped(results["energy"]),
    )


def _scaled(eigenvectors: Array, eigenvalue: Array, L: int) -> Array:
    """Scale eigenvectors from x† A x = 1 to (λ - L) / L, and turn them so that the target's entry is real."""
    length = np.sqrt(np.maximum(eigenvalue / L - 1, 0))
    target = eigenvectors[..., 0]
    amplitudes = eigenvectors * (length * np.exp(-1j * np.angle(target)))[..., None]
    amplitudes[..., 0] = length * abs(target)  # without the rounding of the turn
    return amplitudes
