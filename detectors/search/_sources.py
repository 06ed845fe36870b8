"""The search for sources away from the look direction, which MIXED-D weighs against the target."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.inputs import Array
from detectors.model import Geometry
from detectors.search._compiling import compiled, define_program, read_only
from detectors.search._search import Search

if TYPE_CHECKING:
    from detectors.search._kernels.sources import SourceFits

WIDEST_SCAN_STEP = 5.0  # degrees


@functools.lru_cache(maxsize=256)
def half_beamwidth(array: Geometry, look: float) -> float:
    """The degrees from the look direction at which the beam has half its power, on the nearer side.

    The result is rounded up to a thousandth of a degree, since it becomes part of stored names. It is 90 for an
    array whose beam never falls that far.

    >>> half_beamwidth(Geometry(16), 0.0)
    3.18
    """

    def is_outside(offsets: Array) -> Array:
        beams = array.steering(look).conj() @ array.steering(look + np.array([-offsets, offsets]))
        return (abs(beams) ** 2).min(axis=0) <= array.N**2 / 2

    inside = 0.0
    for step, count in ((0.1, 900), (0.001, 100)):
        offsets = inside + step * np.arange(count + 1)
        outside = is_outside(offsets)
        if not outside.any():
            return round(float(offsets[-1]), 3)
        inside = offsets[outside.argmax()] - step
    return round(float(inside + step), 3)


@functools.lru_cache(maxsize=64)
def _scan(array: Geometry, look: float, guard: float) -> Array:
    """Directions from each edge of the guard to endfire, close enough that no beam falls between two."""
    step = min(half_beamwidth(array, 0.0), half_beamwidth(array, look), WIDEST_SCAN_STEP)
    offsets = np.arange(guard, 180 + step, step)
    angles = np.concatenate([look - offsets, look + offsets])
    return read_only(np.sort(angles[abs(angles) <= 90]), float)


def _beyond_guard(angles: Array, look: float, guard: float, separation: float) -> Array:
    """Push each group's ascending angles outwards, just enough to clear the guard and each other. NaN stays NaN."""
    offsets = angles - look
    above, below = offsets > 0, offsets <= 0
    nearer_above = above.cumsum(axis=-1) - 1  # how many lie between each angle and the guard
    nearer_below = below[..., ::-1].cumsum(axis=-1)[..., ::-1] - 1
    least = guard + separation * np.where(above, nearer_above, nearer_below)
    return look + np.where(above, 1, -1) * np.maximum(abs(offsets), least)


def _arguments(
    search: Search, guard: float, primary: Array, secondary: Array, groups: Array, K: int | None
) -> tuple[Any, ...]:
    from detectors.search._kernels.sources import SourceFits, SourceRegion  # Numba is slow to import
    from detectors.search._kernels.whiten import Form
    from detectors.search._kernels.workspace import new_climb, new_trial

    array, look, separation = search.array, float(search.target), float(search.separation)
    trials, count, parts = groups.shape
    L = primary.shape[2]
    fits = SourceFits(
        eigenvalue=np.full((trials, 1 + count), np.nan),
        angles=np.full((trials, 1 + count, parts), np.nan),
        amplitudes=np.zeros((trials, 1 + count, parts), complex),
    )
    fits.angles[:, 1:] = _beyond_guard(groups, look, guard, separation)
    positions = np.array(array.positions, float).reshape(-1, 2)
    trial = new_trial(array.N, L, secondary.shape[2], parts, look, float(array.spacing), positions)
    scan = _scan(array, look, guard)
    field = SourceRegion(scan, np.zeros(len(scan)), float(guard), separation)
    form = Form(L, float(K or 0), False, False)
    return (
        read_only(primary, complex),
        read_only(secondary, complex),
        field,
        form,
        trial,
        new_climb(array.N, parts),
        fits,
    )


def _example() -> tuple[Any, ...]:
    snapshots = np.zeros((2, 8, 8))
    return _arguments(Search(array=Geometry(8)), 5.0, snapshots, snapshots, np.ones((2, 1, 1)), 8)


SOURCE_SEARCH = define_program("search for other sources", "sources", _example)


def fit_sources(
    search: Search, guard: float, primary: Array, secondary: Array, groups: Array, K: int | None
) -> "SourceFits":
    """Fit each trial without the target's column: first by a lone source, then by each of some coherent groups.

    All may lie anywhere from -90° to 90°, inside the search's sector or not, but `guard` degrees from the look
    direction. The lone source is the best that the strongest directions of a scan lead to.

    Args:
        primary: (trials, N, any) snapshots.
        secondary: (trials or 1, N, any) columns whose mean outer product is the covariance.
        groups: (trials, groups, parts) ascending angles at which each group starts, NaN beyond the last.
        K: the snapshots that the covariance counts as, for GLRT-D's form of λ. None for a known covariance.
    """
    arguments = _arguments(search, guard, primary, secondary, groups, K)
    compiled(SOURCE_SEARCH)(arguments)
    fits: SourceFits = arguments[-1]
    return fits
