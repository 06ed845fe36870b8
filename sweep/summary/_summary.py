"""From stored trials to the metrics of every cell."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from detectors.inputs import Array
from sweep.batches import Trials
from sweep.plan import At, BySplitting, DetectorGroup, Job, Needs, Plan
from sweep.store import Store
from sweep.summary._dataset import labelled
from sweep.summary._extras import extras, seconds_of
from sweep.summary._tally import Tally, false_alarms, with_limits
from sweep.summary._verdicts import Calibration, verdicts

Values = dict[str, Array]
FURTHER = {"p_class": ("hypothesis",), "p_maximum": ("order",), "convergence": ("order", "cycle")}  # dimensions
PART = 200  # jobs that are measured in one call

Calls = Sequence[Callable[[], Any]]
Spread = Callable[[Calls], Iterable[Any]]  # makes calls, perhaps elsewhere, and gives their results in order


def in_turn(calls: Calls) -> Iterator[Any]:
    return (call() for call in calls)


def checkpoints(job: Job, trials: int) -> Iterator[int]:
    """The counts at which `precision` may stop a point, each a quarter more than the last."""
    series = Trials(replace(job.trials.experiment, measure=job.group.whole))  # the same whichever detectors run
    batches = -(-500 // series.rows)
    while batches * series.rows < trials:
        yield batches * series.rows
        batches = math.ceil(1.25 * batches)
    yield trials


class Summary:
    """A plan's metrics, filled in from whatever the store holds."""

    def __init__(self, plan: Plan, store: Store, cautions: Iterable[str] = ()) -> None:
        self.plan, self.store, self.settings = plan, store, plan.config.settings
        self.orders, self.calibration = max(plan.grid.values("max_order")) + 1, Calibration(plan, store)
        self.variables: dict[str, tuple[tuple[str, ...], Array]] = {}
        self.calibration.warnings |= dict.fromkeys(cautions)
        self.pending = list(plan.jobs)
        self._false_alarms = functools.cache(lambda job: self._measure(job, plan.quiet_trials, None)[0])

    def update(self, spread: Spread = in_turn) -> Needs:
        """Measure the points not yet finished. Returns the batches that `precision` wants next."""
        wanted: Needs = {}
        parts, self.pending = [self.pending[start : start + PART] for start in range(0, len(self.pending), PART)], []
        answers = spread([functools.partial(self._part, part) for part in parts])
        for part, (measured, warnings) in zip(parts, answers, strict=True):
            self.calibration.warnings |= warnings
            for (at, job), (values, more, own) in zip(part, measured, strict=True):
                self._enter(at, job.group, values, own)
                if more:
                    wanted[job.trials] = max(job.trials.batches(more), wanted.get(job.trials, 0))
                    self.pending.append((at, job))
        return wanted

    def _part(self, jobs: list[tuple[At, Job]]) -> tuple[list[tuple[Values, int, Values]], dict[str, None]]:
        """It may run in another process, so it returns all that it finds, warnings too."""
        measure, measured = functools.cache(self._metrics), []  # points often share their trials
        for at, job in jobs:
            first = 0 in job.group.cells  # a point's own values come with one of its teams
            own = extras(self.plan, self.store, at, job.trials.experiment, self.orders) if first else {}
            measured.append((*measure(job), own))
        return measured, self.calibration.warnings

    def _enter(self, at: At, group: DetectorGroup, values: Values, own: Values) -> None:
        inner = ("pfa", *self.plan.grid.decided)
        for name, value in values.items():
            cells = self._cells(name, at, inner, value.shape[2:], value.dtype)
            cells.reshape(len(value), -1, *value.shape[2:])[:, group.cells] = value[:, group.rows]
        for name, value in own.items():
            self._cells(name, at, (), value.shape, value.dtype)[...] = value

    def _metrics(self, job: Job) -> tuple[Values, int]:
        values, wanted = self._measure(job, self.settings.trials, self.settings.precision)
        if "pfa_true" in self.settings.extras:
            values |= {f"pfa_true{end}": self._false_alarms(job.quiet)[f"pd{end}"] for end in ("", "_low", "_high")}
        if "detector_cost" in self.settings.extras:
            values["detector_cost"] = np.resize(
                [seconds_of(self.store, each) for each in job.timings()], values["pd"].shape
            )
        return values, wanted

    def _cells(self, name: str, at: At, inner: tuple[str, ...], further: tuple[int, ...], dtype: Any) -> Array:
        """A variable's cells at a point, along the `inner` dimensions and its own further ones."""
        if name not in self.variables:
            shape = (*(len(self.plan.grid.dimensions[each]) for each in (*at, *inner)), *further)
            own = FURTHER.get(name.removesuffix("_low").removesuffix("_high"), ())
            self.variables[name] = (*at, *inner, *own), np.zeros(shape, dtype)
        place: Any = (*at.values(), ...)
        return self.variables[name][1][place]

    def _measure(self, job: Job, trials: int, precision: float | None) -> tuple[Values, int]:
        """A job's metrics, each (pfa, detectors, …), and the trials it should have if it lacks some."""
        experiment, thresholds = job.trials.experiment, self.calibration.thresholds(job.group, job.calibration)
        tally = Tally(thresholds, self.orders, experiment.scene.echoes if experiment.scene.signal else None)
        values, wanted = self._count(job, tally, trials, precision) if self.plan.counts(job) else (tally.metrics(), 0)
        for row, effort in enumerate(self.plan.efforts):
            if isinstance(effort, BySplitting) and experiment.scene.has_signal is False:
                for rule, tails in enumerate(self.calibration.tails(job.group, experiment, effort)):
                    for name, value in false_alarms(tails, thresholds[row, rule], self.orders).items():
                        values[name][row, rule] = value
        return values | with_limits("threshold", np.moveaxis(thresholds, -1, 0)), wanted

    def _count(self, job: Job, tally: Tally, trials: int, precision: float | None) -> tuple[Values, int]:
        """Each detector stops at its own first narrow interval, so none depends on the rest of the grid."""
        series = job.trials
        values: Values = {}
        open_cells = np.ones(tally.thresholds.shape[:2], bool)
        for checkpoint in checkpoints(job, trials) if precision else [trials]:
            stop = self.store.available(series, checkpoint)
            for block in self.store.read(series, tally.trials, stop):
                tally.add(verdicts(job.group, series.experiment.measure, block))
            for name, value in tally.metrics().items():
                values.setdefault(name, value)[open_cells] = value[open_cells]
            if stop < checkpoint:
                return values, checkpoint
            open_cells &= values["pd_high"] - values["pd_low"] >= 2 * (precision or 0)
            if not open_cells.any():
                break
        if precision and open_cells.any():
            advice = "Raise trials, or calibration.trials: the interval includes the threshold's error."
            warning = f"Some points reached trials={trials} before precision={precision:g}. {advice}"
            self.calibration.warnings[warning] = None
        return values, 0

    def dataset(self) -> xr.Dataset:
        return labelled(xr.Dataset(self.variables), self.plan, self.calibration.warnings)
