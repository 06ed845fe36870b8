"""Running the compiled searches over an array's steering vectors."""

import functools
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.inputs import Array
from detectors.model import Geometry
from detectors.search._addition import no_addition
from detectors.search._compiling import compiled, define_program, read_only
from detectors.search._dictionary import DictionarySearch
from detectors.search._search import Search

if TYPE_CHECKING:  # the kernels are imported on first use, because Numba is slow to import
    from detectors.search._kernels.batch import Results
    from detectors.search._kernels.fine import Refinement
    from detectors.search._kernels.signal import Addition
    from detectors.search._kernels.whiten import Form
    from detectors.search._kernels.workspace import Workspace

_NO_ROWS = read_only(np.empty((0, 0, 0)), complex)  # of a table, which an array does without


def empty_results(trials: int, max_order: int, cycles: int) -> "Results":
    """Return the arrays that a search fills."""
    from detectors.search._kernels.batch import Results

    orders = max_order + 1
    return Results(
        eigenvalue=np.full((trials, orders), np.nan),
        angles=np.full((trials, orders, max_order), np.nan),
        amplitudes=np.zeros((trials, orders, orders), complex),
        history=np.zeros((trials, orders, cycles + 1)),
        energy=np.full(trials, np.nan),
    )


def kernel_form(form: str, L: int, K: int) -> "Form":
    """Translate the name of a form, which `run_search` explains, for the kernels."""
    from detectors.search._kernels.whiten import Form

    joint = K if form == "joint" else 0
    return Form(L, float(joint), normalised=form == "normalised", relative=form in ("relative", "normalised"))


@functools.lru_cache(maxsize=3)
def _workspace(search: Search, L: int, K: int, size: int, _thread: int) -> "Workspace":
    """Return a thread's memory for a search. It is kept from batch to batch, with the grid's steering vectors."""
    from detectors.search._kernels.workspace import Workspace, new_grid, new_tree, new_trial

    array, order = search.array, search.max_order
    positions = np.array(array.positions, float).reshape(-1, 2)
    trial = new_trial(array.N, L, K, order, float(search.target), float(array.spacing), positions)
    return Workspace(trial, new_grid(array.N, size, order), new_tree(size, search.exact_orders))


@functools.lru_cache(maxsize=3)
def _refinement(search: Search, _thread: int) -> "Refinement":
    """Return how a search leaves the grid, with a thread's memory for that."""
    from detectors.search._kernels.fine import Refinement
    from detectors.search._kernels.workspace import new_climb, new_grid

    angles = np.unique(search.grid or [search.target])
    has_step = len(angles) > 1
    return Refinement(
        levels=search.levels if search.method == "refined" else 0,
        coarse_step=float(np.median(np.diff(angles))) if has_step else 0.0,
        ratio=float(search.step),
        reach=search.reach if has_step else 0,
        gridless=search.method == "gridless",
        separation=float(search.separation),
        low=float(angles[0]),
        high=float(angles[-1]),
        grid=new_grid(search.array.N, search.fine_columns, search.max_order),
        climb=new_climb(search.array.N, search.max_order),
    )


def _arguments(
    search: Search, primary: Array, secondary: Array, candidates: Array, form: "Form", addition: "Addition"
) -> tuple[Any, ...]:
    from detectors.search._kernels.batch import Batch, Options

    thread = threading.get_ident()
    batch = Batch(
        primary=read_only(primary, complex),
        secondary=read_only(secondary, complex),
        candidates=read_only(candidates, float),
        steering=_NO_ROWS,
        signatures=_NO_ROWS,
        addition=addition,
    )
    options = Options(search.method == "cyclic", float(search.tolerance), search.exact_orders)
    work = _workspace(search, primary.shape[2], secondary.shape[2], candidates.shape[1], thread)
    results = empty_results(len(primary), search.max_order, search.cycles)
    if search.leaves_grid:
        return batch, options, form, work, _refinement(search, thread), results
    return batch, options, form, work, results


def _example(method: str) -> tuple[Any, ...]:
    search, snapshots = Search(method, array=Geometry(8)), np.zeros((2, 8, 8))
    return _arguments(search, snapshots, snapshots, search.candidates[None], kernel_form("plain", 8, 8), no_addition())


GRID_SEARCHES = define_program("grid searches", "batch", lambda: _example("exhaustive"))
FINE_SEARCHES = define_program("fine searches", "fine", lambda: _example("gridless"))


def program_of(search: Search | DictionarySearch) -> str:
    """Return the name of the compiled program that runs a search."""
    return FINE_SEARCHES if isinstance(search, Search) and search.leaves_grid else GRID_SEARCHES


def run_search(
    search: Search,
    primary: Array,
    secondary: Array,
    candidates: Array | None = None,
    form: str = "plain",
    L: int | None = None,
    K: int | None = None,
    addition: "Addition | None" = None,
) -> "Results":
    """Find the best angles of every order in each trial.

    Args:
        primary: (trials, N, any) snapshots of the cell under test.
        secondary: (trials or 1, N, any) columns whose mean outer product is the covariance.
        candidates: (trials or 1, any) ascending angles to search in place of the grid.
        form: "plain" is the paper's. "joint" estimates the covariance from all the data, "relative" takes the
            evidence from λ's share of the energy, and "normalised" does so with each snapshot at a length of 1.
        L, K: the snapshots that the columns stand for, where they are not the snapshots themselves.
        addition: a signal to add to `primary`, from `WhitenedInterference`. The "normalised" form cannot take one.

    The results of a trial that is singular or not finite are NaN.
    """
    if candidates is None:
        candidates = search.candidates[None]
    searched = kernel_form(form, L or primary.shape[2], K or secondary.shape[2])
    arguments = _arguments(search, primary, secondary, candidates, searched, addition or no_addition())
    compiled(program_of(search))(arguments)
    results: Results = arguments[-1]
    return results
