"""Choosing cells of a summary by their coordinates, as `sweep.trials` does."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from detectors.inputs import InputError, show, suggestion
from sweep.config import FIELDS


def select(cells: xr.DataArray, selection: Mapping[str, Any]) -> xr.DataArray:
    """The cells that `sel` would choose. A key that follows a dimension chooses along it too."""
    for typed, wanted in selection.items():
        labels = _coordinate(cells, typed)
        values = np.atleast_1d(labels).tolist()
        places = _in_range(values, wanted) if isinstance(wanted, slice) else _matching(values, wanted)
        if not places:
            raise InputError(f"{typed}={show(wanted)} is not in the summary, which has {show(values)[:200]}.")
        if labels.ndim:
            is_single = len(places) == 1 and np.ndim(wanted) == 0 and not isinstance(wanted, slice)
            cells = cells.isel({labels.dims[0]: places[0] if is_single else places})
    return cells


def _coordinate(cells: xr.DataArray, typed: str) -> xr.DataArray:
    spellings = (FIELDS.get(typed, typed), typed.replace(".", "_"), typed.removeprefix("scenario."))
    name = next((name for name in spellings if name in cells.coords), None)
    if name is None:
        hint = suggestion(typed, map(str, cells.coords))
        raise InputError(f"{typed} is no coordinate of the summary.{hint} Use {', '.join(map(str, cells.dims))}.")
    if cells[name].ndim > 1:
        raise InputError(f"{name} follows {' and '.join(map(str, cells[name].dims))}. Select by those.")
    return cells[name]


def _in_range(values: list[Any], wanted: slice) -> list[int]:
    low = min(values) if wanted.start is None else wanted.start
    high = max(values) if wanted.stop is None else wanted.stop
    return [place for place, value in enumerate(values) if low <= value <= high][:: wanted.step]


def _matching(values: list[Any], wanted: Any) -> list[int]:
    """The places of one wanted value, or of each of a list; none if any of them is absent."""
    places = []
    for one in np.atleast_1d(np.asarray(wanted, object)).tolist():
        matches = [place for place, value in enumerate(values) if show(value) == show(one)]
        if not matches:
            return []
        places += matches
    return places
