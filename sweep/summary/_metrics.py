"""The metrics of one job, from its stored trials."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.inputs import Array
from sweep.batches import TRUE_ANGLES, Experiment, Trials
from sweep.plan import BySplitting, DetectorGroup, Job, Plan
from sweep.store import Store
from sweep.summary._calibration import Calibration
from sweep.summary._extras import seconds_of
from sweep.summary._intervals import with_limits
from sweep.summary._outputs import OutputTally
from sweep.summary._tally import Decisions, Tally, false_alarms, squared_error

Values = dict[str, Array]  # by variable, (pfa, detectors, …)
LIMITS = ("", "_low", "_high")


def checkpoints(job: Job, trials: int) -> Iterator[int]:
    """The counts at which `precision` may stop a point, each a quarter more than the last."""
    series = Trials(replace(job.trials.experiment, measure=job.group.full_measure))
    batches = series.batches(500)
    while batches * series.rows < trials:
        yield batches * series.rows
        batches = math.ceil(1.25 * batches)
    yield trials


def decide_records(group: DetectorGroup, experiment: Experiment, records: Array) -> Decisions:
    """Decide stored records by each detector of a group."""
    measure, columns = experiment.measure, records.dtype.names or ()
    by_detector = [detector.decide(records, measure) for detector in group.detectors]
    scores, orders = map(np.array, zip(*by_detector, strict=True))
    groups = records["group"] if "group" in columns else None
    if TRUE_ANGLES not in columns:
        return Decisions(scores, orders, np.full(scores.shape, np.nan), groups=groups)
    truth = records[TRUE_ANGLES]
    errors = np.array([squared_error(truth, angles) for angles in measure.angles_by_order(records)])
    varies = experiment.scene.has_signal and experiment.scene.echoes is None
    true_orders = (~np.isnan(truth)).sum(axis=1) if varies else None
    return Decisions(scores, orders, np.take_along_axis(errors, orders, axis=0), true_orders, groups)


class Metrics:
    """Measures a plan's jobs on whatever the store holds."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan = plan
        self.store = store
        self.settings = plan.config.settings
        self.calibration = Calibration(plan, store)
        self.orders = max(plan.grid.values("max_order")) + 1 if "max_order" in plan.grid.read else 1
        self._true_rates = functools.cache(self._measure_true_rates)

    def of(self, job: Job) -> tuple[Values, int]:
        """A job's metrics, and how many trials it should have if it lacks some."""
        rows = list(range(len(self.plan.thresholds.recipes)))
        values, wanted = self._measure(job, rows, self.settings.trials, self.settings.precision)
        scene = job.trials.experiment.scene
        if scene.has_signal and scene.echoes is None and "true_angles" not in scene.truths():
            values |= {f"pcc{end}": np.full(values["pd"].shape, np.nan) for end in LIMITS}
        if null_job := job.null_job:
            values |= self._true_rates(null_job)
        if "detector_cost" in self.settings.extras:
            seconds = [seconds_of(self.store, timing) for timing in job.timings()]
            values["detector_cost"] = np.resize(seconds, values["pd"].shape)
        return values, wanted

    def _measure_true_rates(self, null_job: Job) -> Values:
        """Measure `pfa_true`. Each rate gets its own number of trials, so that it does not depend on the others."""
        rates = []
        for row, recipe in enumerate(self.plan.thresholds.recipes):
            trials = self.plan.thresholds.null_trials(null_job.trials.experiment, recipe)
            rates.append(self._measure(null_job, [row], trials, None)[0])
        return {f"pfa_true{end}": np.concatenate([rate[f"pd{end}"] for rate in rates]) for end in LIMITS}

    def _measure(self, job: Job, rows: list[int], trials: int, precision: float | None) -> tuple[Values, int]:
        """The metrics at some of the false-alarm rates, which `rows` choose."""
        experiment = job.trials.experiment
        recipes = [self.plan.thresholds.recipes[row] for row in rows]
        thresholds = self.calibration.thresholds(job)[rows]
        counted_trials = trials if self.plan.thresholds.is_counted(job) else 0
        values, wanted = self._count(job, thresholds, counted_trials, precision)
        for row, recipe in enumerate(recipes):
            if isinstance(recipe, BySplitting) and self.plan.thresholds.is_split(experiment, recipe):
                for place, tails in enumerate(self.calibration.tails(job.group, experiment, recipe)):
                    for name, value in false_alarms(tails, thresholds[row, place], self.orders).items():
                        values[name][row, place] = value
        return values | with_limits("threshold", np.moveaxis(thresholds, -1, 0)), wanted

    def _count(self, job: Job, thresholds: Array, trials: int, precision: float | None) -> tuple[Values, int]:
        """Tally a job's ordinary trials, and return its metrics and how many trials it wants if it lacks some.

        With `precision`, each detector stops at its own first narrow interval, so none depends on the rest of the grid.
        """
        series, experiment = job.trials, job.trials.experiment
        scene, columns = experiment.scene, experiment.columns()
        tally = Tally(thresholds, self.orders, (scene.echoes or 0) if scene.has_signal else None)
        outputs = [
            OutputTally(name, shape, f"true_{name}" in columns) for name, shape in experiment.measure.outputs().items()
        ]
        stops_early = precision is not None and trials > 0 and experiment.measure.has_score

        values: Values = {}
        is_open = np.ones(thresholds.shape[:2], bool)
        for checkpoint in checkpoints(job, trials) if stops_early else [trials]:
            stop = self.store.available(series, checkpoint)
            for records in self.store.read(series, tally.trials, stop):
                decisions = decide_records(job.group, experiment, records)
                tally.add(decisions)
                for output in outputs:
                    output.add(records, decisions.groups)
            for name, value in (tally.metrics() | _output_metrics(outputs, is_open.shape)).items():
                values.setdefault(name, value)
                values[name][is_open] = value[is_open]
            if stop < checkpoint:
                return values, checkpoint
            is_open &= values["pd_high"] - values["pd_low"] >= 2 * (precision or 0)
            if not is_open.any():
                break
        if stops_early and is_open.any():
            advice = "Raise trials, or calibration.trials: the interval includes the threshold's error."
            warning = f"Some points reached trials={trials} before precision={precision:g}. {advice}"
            self.calibration.warnings[warning] = None
        return values, 0


def _output_metrics(outputs: list[OutputTally], cells: tuple[int, ...]) -> Values:
    """The metrics of a user's own values, repeated for each false-alarm rate."""
    metrics = {name: value for output in outputs for name, value in output.metrics().items()}
    return {name: np.broadcast_to(value, (*cells, *np.shape(value))).copy() for name, value in metrics.items()}
