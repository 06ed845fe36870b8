"""From stored trials to the summary dataset."""

import functools
import importlib.metadata
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import attributes
from analysis.metrics import Tally, Verdicts, convergence, false_alarms, share_at_maximum, squared_error, with_limits
from detectors.catalogue import DETECTORS, Rule, decide
from detectors.inputs import Array
from detectors.thresholds import RUNS, Tail, angle_bound, counted, from_tails
from sweep.batches import Experiment, Timing, Trials
from sweep.config import PLACEMENT, show
from sweep.plan import Effort, Job, Needs, Plan
from sweep.store import FORMAT, VERSION, Store

LIBRARIES = ("coherent-sweep", "numpy", "scipy", "numba", "xarray", "zarr", "ray", "hydra-core")
Values = dict[str, Array]


def checkpoints(series: Trials, trials: int) -> Iterator[int]:
    """The counts at which `precision` may stop a point, each a quarter more than the last."""
    batches = -(-500 // series.rows)
    while batches * series.rows < trials:
        yield batches * series.rows
        batches = math.ceil(1.25 * batches)
    yield trials


class Summary:
    """A plan's metrics, filled in from whatever the store holds."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store, self.settings = plan, store, plan.config.settings
        self.orders = max(plan.config.axes["max_order"]) + 1
        self.labels = [*DETECTORS, *self.settings.detectors]
        self.warnings: dict[str, None] = {}
        self.values: Values = {}
        self.pending = list(plan.jobs)
        self._thresholds = functools.cache(self._calibrate)
        self._tails = functools.lru_cache(maxsize=2)(self._read_tails)

    def update(self) -> Needs:
        """Measure the points not yet finished. Returns the batches that `precision` wants next."""
        wanted: Needs = {}
        measure = functools.lru_cache(maxsize=256)(self._measure)  # points often share their trials
        jobs, self.pending = self.pending, []
        for job in jobs:
            values, more = measure(job.trials, job.calibration, self.plan.counts(job))
            self._fill(job, values)
            if more:
                wanted[job.trials] = job.trials.batches(more)
                self.pending.append(job)
        return wanted

    def _verdicts(self, experiment: Experiment, records: Array) -> Verdicts:
        if experiment.custom:
            scores, orders = records["score"][None], records["order"][None].astype(int)
        else:
            N = experiment.interference.N
            scores, orders = decide(self.plan.rules, records["eigenvalue"], records["energy"], N, experiment.L)
        if not experiment.echoes:
            return Verdicts(scores, orders, np.full(scores.shape, np.nan))
        if experiment.custom:
            return Verdicts(scores, orders, squared_error(records["truth"], records["angles"])[None])
        sets = np.split(records["angles"], np.arange(experiment.search.max_order).cumsum(), axis=1)
        errors = np.array([squared_error(records["truth"], angles) for angles in sets])
        return Verdicts(scores, orders, np.take_along_axis(errors, orders, axis=0))

    def _read_tails(self, experiment: Experiment, effort: Effort) -> list[list[Tail]]:
        """For each rule its splitting runs, or none while some are missing."""
        tails: list[list[Tail]] = []
        for series in self.plan.splitting(experiment, effort):
            runs = [] if self.store.missing(series, RUNS) else self.store.read(series, 0, RUNS * series.rows, 1)
            tails.append([Tail(run.reshape(series.levels, -1)[: effort.levels]) for run in runs])
            if trouble := next(filter(None, (tail.trouble() for tail in tails[-1])), None):
                name = experiment.custom.label if experiment.custom else series.rule
                self.warnings[f"Splitting for {name} at pfa={effort.pfa:g} is doubtful: {trouble}."] = None
        return tails

    def _calibrate(self, experiment: Experiment) -> Array:
        """(pfa, rules, 3): thresholds and their limits, NaN while their trials are unfinished."""
        series = Trials(experiment)
        found = np.full((len(self.plan.efforts), 1 if experiment.custom else len(self.plan.rules), 3), np.nan)
        for row, effort in zip(found, self.plan.efforts, strict=True):
            if effort.population:
                for rule, tails in enumerate(self._tails(experiment, effort)):
                    row[rule] = from_tails(tails, effort.pfa) if tails else np.nan
            elif self.store.available(series, effort.trials) == effort.trials:
                blocks = (
                    self._verdicts(experiment, block).scores for block in self.store.read(series, 0, effort.trials, 16)
                )
                row[:] = counted(blocks, effort.trials, effort.pfa)
        return found

    def _measure(self, series: Trials, calibration: Experiment, counts: bool) -> tuple[Values, int]:
        """A point's metrics, each (pfa, rules, …), and the trials it should have if it lacks some."""
        experiment, thresholds = series.experiment, self._thresholds(calibration)
        tally = Tally(thresholds, self.orders, experiment.echoes if experiment.signal else None)
        values, wanted = self._count(series, tally) if counts else (tally.metrics(), 0)
        for row, effort in enumerate(self.plan.efforts):
            if effort.population and experiment.signal is None:
                for rule, tails in enumerate(self._tails(experiment, effort)):
                    for name, value in false_alarms(tails, thresholds[row, rule], self.orders).items():
                        values[name][row, rule] = value
        return values | with_limits("threshold", np.moveaxis(thresholds, -1, 0)), wanted

    def _count(self, series: Trials, tally: Tally) -> tuple[Values, int]:
        """Each detector stops at its own first narrow interval, so none depends on the rest of the grid."""
        trials, precision = self.settings.trials, self.settings.precision
        values: Values = {}
        open_cells = np.ones(tally.thresholds.shape[:2], bool)
        for checkpoint in checkpoints(series, trials) if precision else [trials]:
            stop = self.store.available(series, checkpoint)
            for block in self.store.read(series, tally.trials, stop):
                tally.add(self._verdicts(series.experiment, block))
            for name, value in tally.metrics().items():
                values.setdefault(name, value)[open_cells] = value[open_cells]
            if stop < checkpoint:
                return values, checkpoint
            open_cells &= values["pd_high"] - values["pd_low"] >= 2 * (precision or 0)
            if not open_cells.any():
                break
        if precision and open_cells.any():
            advice = "Raise trials, or calibration.trials: the interval includes the threshold's error."
            self.warnings[f"Some points reached trials={trials} before precision={precision:g}. {advice}"] = None
        return values, 0

    def _extras(self, job: Job) -> Values:
        """What belongs to a point and its search, and to no detector."""
        series, experiment, extras = job.trials, job.trials.experiment, self.settings.extras
        values = {
            "crb": np.array(
                _bound(experiment.signal, experiment.interference, experiment.L) if experiment.signal else np.nan
            )
        }
        trials = self.store.available(series, self.settings.trials) if extras else 0
        if "convergence" in extras:
            blocks = (block["history"] for block in self.store.read(series, 0, trials if series.history else 0))
            values |= convergence(blocks, self.orders, max(self.plan.config.axes["cyclic_cycles"]))
        if "p_maximum" in extras:
            trials = self.store.available(best := self.plan.exhaustive(job), trials)
            found, maxima = (
                (record for block in self.store.read(each, 0, trials) for record in block["eigenvalue"])
                for each in (series, best)
            )
            values |= share_at_maximum(found, maxima, self.orders)
        if "cost" in extras:
            timing = Timing(experiment)
            records = next(self.store.read(timing, 0, self.store.available(timing, 1)), None)
            values["cost"] = np.array(np.nan if records is None else records["seconds"][0])
        return values

    def _fill(self, job: Job, values: Values) -> None:
        shape, custom = tuple(map(len, self.plan.dimensions.values())), job.trials.experiment.custom
        # From (pfa, rules) to (detector, rho, pfa), repeated along what does not matter.
        rows = np.zeros_like(self._rule_rows[0]) if custom else self._rule_rows
        detectors = self.labels.index(custom.label) if custom else slice(len(DETECTORS))
        for name, value in values.items():
            if name not in self.values:
                sizes = (*shape, len(self.labels), rows.shape[-1], len(value), *value.shape[2:])
                self.values[name] = np.zeros(sizes, value.dtype)
            self.values[name][job.index][detectors] = value.swapaxes(0, 1)[rows]
        for name, value in ({} if custom else self._extras(job)).items():
            if name not in self.values:
                self.values[name] = np.zeros(shape + value.shape)
            self.values[name][job.index] = value

    @functools.cached_property
    def _rule_rows(self) -> Array:
        rows = {rule: row for row, rule in enumerate(self.plan.rules)}
        return np.array([[rows[Rule.of(name, rho)] for rho in self.plan.config.axes["rho"]] for name in DETECTORS])

    def dataset(self) -> xr.Dataset:
        config, physical = self.plan.config, tuple(self.plan.dimensions)
        decided = (*physical, "detector", "rho", "pfa")
        dimensions = {"crb": physical, "cost": physical, "p_maximum": (*physical, "order")}
        dimensions |= {"convergence": (*physical, "order", "cycle"), "p_class": (*decided, "hypothesis")}
        variables = {
            name: (dimensions.get(name.removesuffix("_low").removesuffix("_high"), decided), value)
            for name, value in self.values.items()
        }
        summary = xr.Dataset(variables)
        labels: dict[str, Any] = {"detector": self.labels, "rho": config.axes["rho"], "pfa": config.axes["pfa"]}
        labels["hypothesis"] = ["H0", *(f"H1,{order}" for order in range(self.orders))]
        labels |= {
            name: range(first, first + summary.sizes[name])
            for name, first in (("order", 0), ("cycle", 1))
            if name in summary.dims
        }
        coordinates: dict[str, Any] = {
            name: _labels(values) for name, values in (self.plan.dimensions | labels).items()
        }
        first, *others = config.scenarios.values()
        shared = {name: values for name, values in first.items() if all(own[name] == values for own in others)}
        for name, values in (config.axes | shared).items():
            if name not in coordinates and name != "signal" and values[0] not in (None, ()):
                coordinates[name] = ((), _labels(values).reshape(()))
        coordinates["signal"] = ("scenario", [own["signal"][0] for own in config.scenarios.values()])
        coordinates["calibration_trials"] = ("pfa", [effort.trials for effort in self.plan.efforts])
        coordinates["calibration_method"] = (
            "pfa",
            _labels(["splitting" if effort.population else "counting" for effort in self.plan.efforts]),
        )
        summary = summary.assign_coords(coordinates)
        summary = summary.squeeze("pfa") if summary.sizes["pfa"] == 1 else summary
        for key, variable in summary.variables.items():
            variable.attrs = attributes(str(key))
        resolved = {key: value for key, value in config.as_data().items() if key not in PLACEMENT}
        return summary.assign_attrs(
            format=FORMAT,
            format_version=VERSION,
            name=self.settings.name,
            study=config.study or "",
            command=config.command,
            plan=self.plan.key,
            config=json.dumps(resolved),
            versions=json.dumps({name: importlib.metadata.version(name) for name in LIBRARIES}),
            warnings="\n".join(self.warnings),
        )


_bound = functools.lru_cache(maxsize=1024)(angle_bound)


def _labels(values: Any) -> Array:
    """Numbers where every value is one, and else variable-length text."""
    plain = [value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values]
    if all(isinstance(value, int | float) for value in plain):
        return np.array(plain)
    return np.array([show(value) for value in plain], object)
