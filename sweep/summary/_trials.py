"""Single trials behind the cells of a summary."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import psutil
import xarray as xr

from detectors.catalogue import Detector
from detectors.inputs import Array, InputError
from detectors.scenes import Shapes
from sweep._progress import bytes_text
from sweep.batches import TRUE_ANGLES, Trials
from sweep.plan import At, Plan
from sweep.store import Store
from sweep.summary._files import find_summary, read_summary, record_of
from sweep.summary._selection import select


def trials_of(place: str | os.PathLike[str], selection: Mapping[str, Any]) -> xr.Dataset:
    """Every trial behind the selected cells of the summary at a path or URL."""
    folder, name = find_summary(place)
    summary, store = read_summary(folder, name), Store(folder)
    record = record_of(store, name)
    if not record:
        raise InputError(f"{folder.place()} has no record of the run behind {name}. Run its command again.")
    plan = Plan.from_record(record)
    cells = select(_numbered_cells(summary, plan), selection)
    counts = select(summary["trials"], selection).transpose(*cells.dims).values
    shapes = _shapes(plan, summary)
    _check_memory(cells, int(counts.max()), shapes)

    data = {name: np.full((*cells.shape, counts.max(), *shape), np.nan) for name, shape in shapes.items()}
    sizes = [len(values) for values in plan.grid.dimensions.values()]
    for index in np.ndindex(cells.shape):
        at = dict(zip(plan.grid.dimensions, map(int, np.unravel_index(cells.values[index], sizes)), strict=True))
        series, detector = _source(plan, at)
        count = int(counts[index])
        is_listed = series.key in record.get("series", [series.key])  # earlier releases kept no list
        if not is_listed or store.available(series, count) < count:
            raise InputError(f"{folder.place()} lacks trials of this summary. Run its command again to compute them.")
        start = 0
        for block in _read(store, series, detector, count):
            rows = slice(start, start + len(block["order"]))
            for name in block.keys() & data.keys():
                data[name][index][(rows, *map(slice, block[name].shape[1:]))] = block[name]
            start = rows.stop
    thresholds = select(summary["threshold"], selection).transpose(*cells.dims) if "threshold" in summary else None
    return _dataset(data, cells, counts, thresholds)


def _numbered_cells(summary: xr.Dataset, plan: Plan) -> xr.DataArray:
    """The summary's cells, each holding its flat number in the plan's grid. Dimensions are matched by name."""
    sizes = {plan.public_names.get(name, name): len(values) for name, values in plan.grid.dimensions.items()}
    numbers = xr.DataArray(np.arange(math.prod(sizes.values())).reshape(list(sizes.values())), dims=list(sizes))
    template = summary["trials"]
    numbers = numbers.squeeze([name for name in sizes if name not in template.dims])
    return template.copy(data=numbers.transpose(*template.dims).values)


def _shapes(plan: Plan, summary: xr.Dataset) -> Shapes:
    """The variables that the trials have, each with its shape for one trial."""
    shapes: Shapes = {"score": ()} if "threshold" in summary else {}
    columns = [job.trials.experiment.columns() for _, job in plan.jobs] if plan.fingerprints else []
    if "max_order" in plan.grid.read:
        echoes = [len(angles) for angles in plan.grid.values("angles")] if plan.config.has_paper_scene else []
        echoes += [shapes_of_job[TRUE_ANGLES][0] for shapes_of_job in columns if TRUE_ANGLES in shapes_of_job]
        shapes |= {
            "order": (),
            "angles": (max(plan.grid.values("max_order")),),
            "true_angles": (max(echoes, default=0),),
        }
    for name, shape in plan.outputs.items():
        shapes[name] = shape
        if f"{name}_bias" in summary:
            shapes[f"true_{name}"] = shape
    return shapes


def _check_memory(cells: xr.DataArray, trials: int, shapes: Shapes) -> None:
    size = 8 * cells.size * trials * (3 + sum(map(math.prod, shapes.values())))
    if size <= psutil.virtual_memory().available / 2:
        return
    advice = "Read fewer trials: run the command with a lower `trials` and another name, which computes nothing."
    if open_axes := [f"{name} ({count})" for name, count in cells.sizes.items() if count > 1]:
        advice = f"Select values of {', '.join(open_axes)}."
    raise InputError(
        f"These {cells.size:,} cells of {trials:,} trials need {bytes_text(size)}, over half the free memory. {advice}"
    )


def _source(plan: Plan, at: At) -> tuple[Trials, Detector]:
    """The series behind a cell, and the detector that decides it."""
    decided = plan.grid.decided
    cell = np.ravel_multi_index([at[name] for name in decided], [len(values) for values in decided.values()])
    job = next(job for job in plan.jobs_at(at) if cell in job.group.cells)
    if plan.thresholds.is_split(job.trials.experiment, plan.thresholds.recipes[at["pfa"]]):
        raise InputError(
            f"At {plan.grid.describe(at)} the rate was measured by splitting, which has no single trials. "
            "Select another scenario or pfa, or run with calibration.method=counting."
        )
    return job.trials, job.group.detectors[job.group.rows[job.group.cells == cell].item()]


def _read(store: Store, series: Trials, detector: Detector, count: int) -> Iterator[dict[str, Array]]:
    measure, columns = series.experiment.measure, series.experiment.columns()
    for records in store.read(series, 0, count):
        scores, orders = detector.decide(records, measure)
        block = {name: records[name] for name in columns if name.removeprefix("true_") in measure.outputs()}
        block |= {"score": scores, "order": orders}
        if TRUE_ANGLES in columns:
            block["true_angles"] = records[TRUE_ANGLES]
        if "angles" in columns:
            block["angles"] = np.full((len(scores), measure.search.max_order), np.nan)
            for order, angles in enumerate(measure.angles_by_order(records)):
                block["angles"][orders == order, : angles.shape[1]] = angles[orders == order]
        yield block


def _dataset(data: dict[str, Array], cells: xr.DataArray, counts: Array, thresholds: xr.DataArray | None) -> xr.Dataset:
    """Where some cells have fewer trials than others, NaN stands for the rest, in `order` and `detected` too."""
    if "angles" in cells.coords:
        cells = cells.rename(angles="nominal_angles")
    dimensions = (*cells.dims, "trial")
    further = {"angles": "echo", "true_angles": "true_echo"}
    trials = xr.Dataset(coords=cells.coords)
    for name, values in data.items():
        last = further.get(name, f"{name.removeprefix('true_')}_index")
        trials[name] = ((*dimensions, last)[: values.ndim], values, {"units": "degree"} if name in further else {})
    if "order" in data and np.ptp(counts) == 0:
        trials["order"] = trials["order"].astype(int)
    if thresholds is not None:
        levels = thresholds.values[..., None]
        detected = data["score"] > levels
        unknown = np.isnan(data["score"]) | np.isnan(levels)
        trials["detected"] = (dimensions, np.where(unknown, np.nan, detected) if unknown.any() else detected)
        trials["threshold"] = (cells.dims, thresholds.values)
    counters = [name for name in trials.dims if name not in trials.coords]
    return trials.assign_coords({name: np.arange(trials.sizes[name]) + (name in further.values()) for name in counters})
