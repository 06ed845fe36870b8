"""Running the compiled searches."""

import functools
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.inputs import Array
from detectors.model import Geometry
from detectors.search._compiling import compiled, define_program, read_only
from detectors.search._covariances import TYLER as TYLER
from detectors.search._search import Search

if TYPE_CHECKING:
    from detectors.search._kernels.batch import Results


@functools.lru_cache(maxsize=64)
def _options(search: Search) -> Any:
    from detectors.search._kernels.batch import Options  # Numba is slow to import

    grid = np.unique(search.grid or [search.target])
    return Options(
        cyclic=search.method == "cyclic",
        tolerance=float(search.tolerance),
        exact_orders=search.exact_orders,
        levels=search.levels if search.method == "refined" else 0,
        coarse_step=float(np.median(np.diff(grid))) if len(grid) > 1 else 0.0,
        ratio=float(search.step),
        reach=search.reach if len(grid) > 1 else 0,
        gridless=search.method == "gridless",
        separation=float(search.separation),
        low=float(grid[0]),
        high=float(grid[-1]),
    )


@functools.lru_cache(maxsize=3)
def _workspace(search: Search, L: int, K: int, angles: int, _thread: int) -> tuple[Any, Any]:
    """Kept from batch to batch, with the grid's steering vectors in it."""
    from detectors.search._kernels import workspace

    array, order = search.array, search.max_order
    positions = np.array(array.positions, float).reshape(-1, 2)
    trial = workspace.new_trial(array.N, L, K, order, float(search.target), float(array.spacing), positions)
    work = workspace.Workspace(
        trial, workspace.new_grid(array.N, angles, order), workspace.new_tree(angles, search.exact_orders)
    )
    if not search.leaves_grid:
        return work, None
    return work, workspace.Between(
        workspace.new_grid(array.N, search.fine_columns, order), workspace.new_climb(array.N, order)
    )


def _search_arguments(
    search: Search, primary: Array, secondary: Array, candidates: Array | None, form: str, L: int, K: int
) -> tuple[Any, ...]:
    from detectors.search._kernels.batch import Results
    from detectors.search._kernels.whiten import Form

    trials, order = len(primary), search.max_order
    candidates = search.candidates[None] if candidates is None else candidates
    results = Results(
        eigenvalue=np.full((trials, order + 1), np.nan),
        angles=np.full((trials, order + 1, order), np.nan),
        amplitudes=np.zeros((trials, order + 1, order + 1), complex),
        history=np.zeros((trials, order + 1, search.cycles + 1)),
        energy=np.full(trials, np.nan),
    )
    data = read_only(primary, complex), read_only(secondary, complex), read_only(candidates, float)
    shape = Form(L, float(K if form == "joint" else 0), form == "normalised", form in ("relative", "normalised"))
    work = _workspace(search, primary.shape[2], secondary.shape[2], candidates.shape[1], threading.get_ident())
    return data, _options(search), shape, *work, results


def _example(method: str) -> tuple[Any, ...]:
    snapshots = np.zeros((2, 8, 8))
    return _search_arguments(Search(method, array=Geometry(8)), snapshots, snapshots, None, "plain", 8, 8)


GRID_SEARCHES = define_program("grid searches", "batch", lambda: _example("exhaustive"))
FINE_SEARCHES = define_program("fine searches", "batch", lambda: _example("gridless"))


def program_of(search: Search) -> str:
    return FINE_SEARCHES if search.leaves_grid else GRID_SEARCHES


def run_search(
    search: Search,
    primary: Array,
    secondary: Array,
    candidates: Array | None = None,
    form: str = "plain",
    L: int | None = None,
    K: int | None = None,
) -> "Results":
    """Search (trials, N, any) against (trials or 1, N, any), on the grid or on each trial's own candidates.

    `L` and `K` are the snapshots that the columns stand for, where they are not the snapshots themselves.
    """
    sizes = L or primary.shape[2], K or secondary.shape[2]
    arguments = _search_arguments(search, primary, secondary, candidates, form, *sizes)
    compiled(program_of(search))(arguments)
    results: Results = arguments[-1]
    return results
