"""Signatures that a caller supplies in place of an array's steering vectors, checked."""

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._cells import Cells
from detectors.inputs import Array, InputError
from detectors.model import Geometry
from detectors.search import DictionarySearch, Search


def signatures_of(
    cells: Cells, steering: ArrayLike | None, candidates: ArrayLike | None, candidate_angles: ArrayLike | None
) -> dict[str, Array]:
    """Check the caller's `steering`, `candidates` and `candidate_angles`, and return those that apply by name.

    Each gets a first axis for the cells, which has length 1 where they share it.
    """
    if candidates is None and candidate_angles is not None:
        raise InputError("candidate_angles labels the candidates, and there are none. Give candidates too.")
    if steering is None:
        if candidates is not None:
            raise InputError("candidates needs the target's signature beside it. Give steering too.")
        return {}
    signatures = {"steering": _columns("steering", steering, cells)}
    if candidates is not None:
        signatures["candidates"] = _columns("candidates", candidates, cells)
        count = signatures["candidates"].shape[2]
        labels = np.arange(count) if candidate_angles is None else _numbers("candidate_angles", candidate_angles)
        if labels.shape[-1:] != (count,) or np.iscomplexobj(labels):
            raise InputError(
                f"candidate_angles is {labels.dtype} of shape {labels.shape}. "
                f"Use a real number for each of the {count} candidates."
            )
        signatures["candidate_angles"] = cells.stacked("candidate_angles", labels, axes=1)
    return signatures


def dictionary_search(search: Search, signatures: dict[str, Array]) -> DictionarySearch:
    """Return the same method of search among the signatures, and refuse arguments that describe an array."""
    is_changed = {
        "grid": search.grid != Search.grid,
        "target": search.target != Search.target,
        "positions": bool(search.array.positions),
        "spacing": search.array.spacing != Geometry.spacing,
    }
    for name, changed in is_changed.items():
        if changed:
            raise InputError(f"{name} describes an array's steering vectors, which steering replaces. Leave one out.")
    rank = signatures["steering"].shape[2]
    size = signatures["candidates"].shape[2] if "candidates" in signatures else 0
    return DictionarySearch(search.method, search.max_order, search.N, rank, size, search.cycles, search.tolerance)


def _numbers(name: str, value: ArrayLike) -> Array:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array. Use numbers, in rows of one length.") from None
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise InputError(f"{name} does not hold finite numbers only. Use an array of those.")
    return array


def _columns(name: str, value: ArrayLike, cells: Cells) -> Array:
    """Return signatures as (cells or 1, N, any). A vector is one column."""
    array = _numbers(name, value)
    columns = array[:, None] if array.ndim == 1 else array
    if columns.ndim < 2 or columns.shape[-2] != cells.N or columns.shape[-1] == 0:
        raise InputError(
            f"{name} has shape {array.shape}, but primary has N={cells.N}. "
            "Use (N,), or signatures as columns: (N, any), or (..., N, any) for each cell."
        )
    return cells.stacked(name, columns, axes=2)
