"""Single trials behind the cells of a summary."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import psutil
import xarray as xr

from detectors.inputs import Array, InputError, show, suggestion
from sweep._progress import bytes_text
from sweep.config import FIELDS
from sweep.plan import BySplitting, Job, Plan
from sweep.store import Store
from sweep.summary._files import find_summary, read_summary, record_of


def _select(summary: xr.Dataset, selection: Mapping[str, Any]) -> xr.DataArray:
    """`pd`'s cells by their flat number, as `sel` would choose them. Keys that follow others choose too."""
    cells = summary["pd"].copy(data=np.arange(summary["pd"].size).reshape(summary["pd"].shape))
    for typed, wanted in selection.items():
        name = FIELDS.get(typed, typed)
        if name not in cells.coords:
            known = list(map(str, cells.coords))
            raise InputError(
                f"{typed} is no coordinate of the summary.{suggestion(typed, known)} Use "
                f"{', '.join(map(str, cells.dims))}."
            )
        labels = cells[name]
        if labels.ndim > 1:
            raise InputError(f"{name} follows {' and '.join(map(str, labels.dims))}. Select by those.")
        values = np.atleast_1d(labels).tolist()
        if isinstance(wanted, slice):
            low, high = (
                usual if end is None else end
                for end, usual in ((wanted.start, min(values)), (wanted.stop, max(values)))
            )
            places = [place for place, value in enumerate(values) if low <= value <= high][:: wanted.step]
        else:
            found = [
                [place for place, value in enumerate(values) if show(value) == show(each)]
                for each in np.atleast_1d(np.asarray(wanted, object)).tolist()
            ]
            places = [place for each in found for place in each] if all(found) else []
        if not places:
            raise InputError(f"{typed}={show(wanted)} is not in the summary, which has {show(values)[:200]}.")
        if labels.ndim:
            single = np.ndim(wanted) == 0 and len(places) == 1 and not isinstance(wanted, slice)
            cells = cells.isel({labels.dims[0]: places[0] if single else places})
    return cells


def _read(store: Store, job: Job, row: int, count: int) -> Iterator[dict[str, Array]]:
    if store.available(job.trials, count) < count:
        raise InputError(f"{store.folder.place()} lacks trials of this summary. Run its command again to compute them.")
    measure = job.trials.experiment.measure
    for records in store.read(job.trials, 0, count):
        scores, orders = job.group.detectors[row].decide(records, measure)
        found = {"score": scores, "order": orders}
        if job.trials.experiment.scene.echoes:
            found |= {
                "angles": np.full((len(scores), measure.search.max_order), np.nan),
                "true_angles": records["truth"],
            }
            for order, angles in enumerate(measure.sets(records)):
                found["angles"][orders == order, : angles.shape[1]] = angles[orders == order]
        yield found


def trials_of(place: str | os.PathLike[str], selection: Mapping[str, Any]) -> xr.Dataset:
    folder, name = find_summary(place)
    summary, store = read_summary(folder, name), Store(folder)
    if not (record := record_of(store, name)):
        raise InputError(f"{folder.place()} has no record of the run behind {name}. Run its command again.")
    plan, cells = Plan.from_record(record), _select(summary, selection)
    grid, counts = plan.grid, summary["trials"].values.ravel()[cells.values]
    further = {"angles": max(grid.values("max_order")), "true_angles": max(map(len, grid.values("angles")))}
    size, room = 8 * cells.size * int(counts.max()) * (5 + sum(further.values())), psutil.virtual_memory().available / 2
    if size > room:
        open_axes = ", ".join(f"{name} ({count})" for name, count in cells.sizes.items() if count > 1)
        advice = (
            f"Select values of {open_axes}."
            if open_axes
            else "Read fewer trials: run the command with a lower `trials` and another name, which computes nothing."
        )
        raise InputError(
            f"These {cells.size:,} cells of {counts.max():,} trials need {bytes_text(size)}, "
            f"over half the free memory. {advice}"
        )
    shape = (*cells.shape, counts.max())
    data = {
        name: np.full(shape + ((further[name],) if name in further else ()), np.nan)
        for name in ("score", "order", *further)
    }
    sizes = [len(values) for values in grid.dimensions.values()]
    for index in np.ndindex(cells.shape):
        at = dict(zip(grid.dimensions, map(int, np.unravel_index(cells.values[index], sizes)), strict=True))
        cell = np.ravel_multi_index(
            [at[each] for each in grid.decided], [len(values) for values in grid.decided.values()]
        )
        job = next(each for each in plan.jobs_at(at) if cell in each.group.cells)
        if job.trials.experiment.scene.has_signal is False and isinstance(plan.efforts[at["pfa"]], BySplitting):
            raise InputError(
                f"At {grid.describe(at)} the rate was measured by splitting, which has no single trials. "
                "Select another "
                "scenario or pfa, or run with calibration.method=counting."
            )
        start = 0
        for block in _read(store, job, job.group.rows[job.group.cells == cell].item(), int(counts[index])):
            for key, values in block.items():
                data[key][index][(slice(start, start + len(values)), *map(slice, values.shape[1:]))] = values
            start += len(block["score"])
    return _dataset(data, cells, summary["threshold"].values.ravel()[cells.values])


def _dataset(data: dict[str, Array], cells: xr.DataArray, thresholds: Array) -> xr.Dataset:
    """Where some cells have fewer trials than others, NaN stands for the rest, in `order` and `detected` too."""
    cells = cells.rename(angles="nominal_angles") if "angles" in cells.coords else cells
    dimensions, absent = (*cells.dims, "trial"), np.isnan(data["score"])
    detected = data["score"] > np.asarray(thresholds)[..., None]
    unknown = absent | np.isnan(thresholds)[..., None]
    found = xr.Dataset(
        {
            "score": (dimensions, data["score"]),
            "order": (dimensions, data["order"] if absent.any() else data["order"].astype(int)),
            "detected": (dimensions, np.where(unknown, np.nan, detected) if unknown.any() else detected),
            "angles": ((*dimensions, "echo"), data["angles"], {"units": "degree"}),
            "true_angles": ((*dimensions, "true_echo"), data["true_angles"], {"units": "degree"}),
            "threshold": (cells.dims, thresholds),
        },
        cells.coords,
    )
    return found.assign_coords(
        {name: np.arange(found.sizes[name]) + (name != "trial") for name in ("trial", "echo", "true_echo")}
    )
