"""From stored trials to the metrics of every cell."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from detectors.inputs import Array
from sweep._forks import MakeCalls, in_turn
from sweep.plan import At, Job, Needs, Plan, combine_needs, names_of_output
from sweep.store import Store
from sweep.summary._dataset import labelled
from sweep.summary._extras import extras
from sweep.summary._metrics import LIMITS, Metrics, Values

JOBS_IN_A_CALL = 200
# The dimensions that a variable has beyond those of the grid.
FURTHER_DIMENSIONS = {"p_class": ("hypothesis",), "p_maximum": ("order",), "convergence": ("order", "cycle")}


class _Measured(NamedTuple):
    """What the stored trials say of one job."""

    of_detectors: Values
    of_point: Values  # what belongs to no detector
    trials_wanted: int  # by `precision`; 0 where the job is finished


class _Answer(NamedTuple):
    """All that measuring some jobs finds. It may be found in another process, so the warnings come with it."""

    jobs: list[_Measured]
    warnings: dict[str, None]


class Summary:
    """A plan's metrics, which `update_summaries` fills in from whatever the store holds."""

    def __init__(self, plan: Plan, store: Store, cautions: Iterable[str] = ()) -> None:
        self.plan = plan
        self.store = store
        self.settings = plan.config.settings
        self.metrics = Metrics(plan, store)
        self.warnings = self.metrics.calibration.warnings
        self.warnings |= dict.fromkeys(cautions)
        self.variables: dict[str, tuple[tuple[str, ...], Array]] = {}
        self._pending = list(plan.jobs)

    def take_pending(self) -> list[list[tuple[At, Job]]]:
        """Hand over the jobs that are not finished yet, in parts that are worth a call of `measure` each."""
        jobs, self._pending = self._pending, []
        return [jobs[start : start + JOBS_IN_A_CALL] for start in range(0, len(jobs), JOBS_IN_A_CALL)]

    def measure(self, jobs: list[tuple[At, Job]]) -> _Answer:
        """Work out the metrics of some jobs, without entering them."""
        metrics_of = functools.cache(self.metrics.of)  # points often share their trials
        measurements = []
        for at, job in jobs:
            of_detectors, trials_wanted = metrics_of(job)
            of_point: Values = {}
            if 0 in job.group.cells:  # a point's own values come with the group of its first detector
                of_point = extras(self.plan, self.store, at, job.trials.experiment.scene, self.metrics.orders)
            measurements.append(_Measured(of_detectors, of_point, trials_wanted))
        return _Answer(measurements, self.warnings)

    def enter(self, jobs: list[tuple[At, Job]], answer: _Answer) -> Needs:
        """Enter what `measure` found for some jobs. Return the batches that `precision` wants next."""
        self.warnings |= answer.warnings
        needs: list[Needs] = []
        for (at, job), measured in zip(jobs, answer.jobs, strict=True):
            self._enter_job(at, job, measured)
            if measured.trials_wanted:
                needs.append({job.trials: job.trials.batches(measured.trials_wanted)})
                self._pending.append((at, job))
        return combine_needs(needs)

    def _enter_job(self, at: At, job: Job, measured: _Measured) -> None:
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
        """Return a view of a variable's cells at a point, along the `inner` dimensions and its own further ones."""
        if name not in self.variables:
            dimensions = (*at, *inner)
            shape = tuple(len(self.plan.grid.dimensions[dimension]) for dimension in dimensions)
            sizes = self._further_sizes(name, further)
            empty = np.full((*shape, *sizes.values()), np.nan if dtype.kind == "f" else 0, dtype)
            self.variables[name] = (*dimensions, *sizes), empty
        place: Any = (*at.values(), ...)
        return self.variables[name][1][place]

    def _further_sizes(self, name: str, shape: tuple[int, ...]) -> dict[str, int]:
        """Return the dimensions that a variable has beyond those of the grid, with their sizes."""
        for output, longest in self.plan.outputs.items():
            if longest and name in (output, *names_of_output(output)):
                return {f"{output}_index": longest[0]}
        for metric, dimensions in FURTHER_DIMENSIONS.items():
            if name.removeprefix(metric) in LIMITS:
                return dict(zip(dimensions, shape, strict=True))
        return {}

    def dataset(self) -> xr.Dataset:
        """Return what has been entered so far, with its coordinates and attributes."""
        return labelled(xr.Dataset(self.variables), self.plan, self.warnings)


def update_summaries(summaries: Sequence[Summary], make_calls: MakeCalls = in_turn) -> Needs:
    """Measure the points that are not finished yet. Return the batches that `precision` wants next.

    The summaries are measured together, so that several small ones can keep every CPU busy.
    """
    parts = [(summary, jobs) for summary in summaries for jobs in summary.take_pending()]
    answers = make_calls([functools.partial(summary.measure, jobs) for summary, jobs in parts])
    return combine_needs(summary.enter(jobs, answer) for (summary, jobs), answer in zip(parts, answers, strict=True))
