"""From stored trials to the metrics of every cell."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from detectors.inputs import Array
from sweep.plan import At, Job, Needs, Plan, names_of_output
from sweep.store import Store
from sweep.summary._dataset import labelled
from sweep.summary._extras import extras
from sweep.summary._metrics import LIMITS, Metrics, Values

PART = 200  # jobs that are measured in one call
# The dimensions that a variable has beyond those of the grid.
FURTHER = {"p_class": ("hypothesis",), "p_maximum": ("order",), "convergence": ("order", "cycle")}

Calls = Sequence[Callable[[], Any]]
Spread = Callable[[Calls], Iterable[Any]]  # makes calls, perhaps elsewhere, and gives their results in order


def in_turn(calls: Calls) -> Iterator[Any]:
    return (call() for call in calls)


class _Measured(NamedTuple):
    of_detectors: Values
    of_point: Values  # what belongs to no detector
    wanted: int  # the trials that the job should have, if it lacks some


class Summary:
    """A plan's metrics, filled in from whatever the store holds."""

    def __init__(self, plan: Plan, store: Store, cautions: Iterable[str] = ()) -> None:
        self.plan = plan
        self.store = store
        self.settings = plan.config.settings
        self.metrics = Metrics(plan, store)
        self.warnings = self.metrics.calibration.warnings
        self.warnings |= dict.fromkeys(cautions)
        self.variables: dict[str, tuple[tuple[str, ...], Array]] = {}
        self.pending = list(plan.jobs)

    def update(self, spread: Spread = in_turn) -> Needs:
        """Measure the points that are not finished yet. Returns the batches that `precision` wants next."""
        parts = [self.pending[start : start + PART] for start in range(0, len(self.pending), PART)]
        answers = spread([functools.partial(self._measure, part) for part in parts])
        self.pending = []
        needs: Needs = {}
        for part, (measurements, warnings) in zip(parts, answers, strict=True):
            self.warnings |= warnings
            for (at, job), measured in zip(part, measurements, strict=True):
                self._enter(at, job, measured)
                if measured.wanted:
                    needs[job.trials] = max(job.trials.batches(measured.wanted), needs.get(job.trials, 0))
                    self.pending.append((at, job))
        return needs

    def _measure(self, jobs: list[tuple[At, Job]]) -> tuple[list[_Measured], dict[str, None]]:
        """Measure some jobs. This may run in another process, so it returns all that it finds, warnings too."""
        metrics_of = functools.cache(self.metrics.of)  # points often share their trials
        measurements = []
        for at, job in jobs:
            of_detectors, wanted = metrics_of(job)
            of_point: Values = {}
            if 0 in job.group.cells:  # a point's own values come with the group of its first detector
                of_point = extras(self.plan, self.store, at, job.trials.experiment.scene, self.metrics.orders)
            measurements.append(_Measured(of_detectors, of_point, wanted))
        return measurements, self.warnings

    def _enter(self, at: At, job: Job, measured: _Measured) -> None:
        inner = ("pfa", *self.plan.grid.decided)
        for name, value in measured.of_detectors.items():
            further = value.shape[2:]
            cells = self._cells(name, at, inner, further, value.dtype)
            by_detector = cells.reshape(len(value), -1, *cells.shape[len(inner) :])
            place: Any = (slice(None), job.group.cells, *map(slice, further))  # another detector's output may be longer
            by_detector[place] = value[:, job.group.rows]
        for name, value in measured.of_point.items():
            self._cells(name, at, (), value.shape, value.dtype)[...] = value

    def _cells(self, name: str, at: At, inner: tuple[str, ...], further: tuple[int, ...], dtype: Any) -> Array:
        """A variable's cells at a point, along the `inner` dimensions and its own further ones."""
        if name not in self.variables:
            dimensions = (*at, *inner)
            shape = tuple(len(self.plan.grid.dimensions[dimension]) for dimension in dimensions)
            sizes = self._further_sizes(name, further)
            empty = np.full((*shape, *sizes.values()), np.nan if dtype.kind == "f" else 0, dtype)
            self.variables[name] = (*dimensions, *sizes), empty
        place: Any = (*at.values(), ...)
        return self.variables[name][1][place]

    def _further_sizes(self, name: str, shape: tuple[int, ...]) -> dict[str, int]:
        """The dimensions that a variable has beyond those of the grid, with their sizes."""
        for output, longest in self.plan.outputs.items():
            if longest and name in (output, *names_of_output(output)):
                return {f"{output}_index": longest[0]}
        metric = next((metric for metric in FURTHER if name.removeprefix(metric) in LIMITS), "")
        return dict(zip(FURTHER.get(metric, ()), shape, strict=True))

    def dataset(self) -> xr.Dataset:
        return labelled(xr.Dataset(self.variables), self.plan, self.warnings)
