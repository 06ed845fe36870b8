"""From a config to the grid of a summary, and the batches that it needs."""

import base64
import functools
import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from detectors.catalogue import CLASSICAL, DETECTORS, Rule
from detectors.inputs import InputError
from detectors.search import Search
from detectors.thresholds import POPULATION, RUNS, STEPS, levels_for
from sweep.batches import Experiment, Series, Splitting, Timing, Trials
from sweep.code import Custom, fingerprint, inspect_detector
from sweep.config import FIELDS, PLACEMENT, Config, Point, parse, show
from sweep.plan._scene import experiments
from sweep.recordings import read_covariance

MAX_POINTS = 250_000
MAX_CELLS = 10_000_000  # points times detectors, rho and pfa: about 3 GB of summary
MAX_DECISIONS = 1_000  # values of rho, and of pfa
MAX_BYTES = 10**13
CORE = ("scenario", "K", "delta_theta", "sinr_db", "search")  # dimensions even with one value

Needs = dict[Series, int]  # how many batches of each series


@dataclass(frozen=True)
class Job:
    """One grid point, as the built-in detectors or one of the user's see it."""

    index: tuple[int, ...]
    trials: Trials
    calibration: Experiment


@dataclass(frozen=True)
class Effort:
    """How one false-alarm rate is calibrated: by counting `trials`, or by splitting if `population` is set."""

    pfa: float
    trials: int
    population: int = 0

    @property
    def levels(self) -> int:
        return levels_for(self.pfa)


def effort(pfa: float, method: str, trials: int | None) -> Effort:
    counted, levels = math.ceil(100 / pfa - 1e-6), levels_for(pfa)
    usual = RUNS * levels * POPULATION
    if method == "auto":  # counting serves all rules at once; splitting searches anew for each of three
        method = "counting" if pfa >= 1e-3 or counted <= (trials or 3 * usual) else "splitting"
    chains = (trials or usual) // (per_chain := RUNS * levels * STEPS)
    least = math.ceil(1 / pfa - 1e-6) if method == "counting" else 10 * per_chain
    if trials and trials < least:
        raise InputError(f"calibration.trials={trials} is too few for pfa={pfa:g} by {method}. Use at least {least:,}.")
    if method == "counting":
        return Effort(pfa, trials or counted)
    if chains > 10_000:
        raise InputError(f"calibration.trials={trials} is too many for splitting. Use at most {10_000 * per_chain:,}.")
    return Effort(pfa, chains * per_chain, chains * STEPS)


@dataclass(frozen=True)
class Plan:
    """A config, with what its files held when it was read: enough to find its trials without them."""

    config: Config
    fingerprints: dict[str, str]  # of each user's detector
    covariances: dict[str, bytes]  # by file name

    @staticmethod
    def of(config: Config) -> tuple["Plan", dict[str, bytes]]:
        """Check a config through and through. Also returns the source of the user's detectors."""
        known = bool({"covariance", "both"} & set(config.axes["known"]))
        code = {label: inspect_detector(label, options, known) for label, options in config.settings.detectors.items()}
        names = {name for axes in config.scenarios.values() for name in axes["covariance"] if name}
        covariances = {name: read_covariance("scenario.covariance", name).astype("<c16").tobytes() for name in names}
        plan = Plan(config, {label: fingerprint(files) for label, files in code.items()}, covariances)
        plan.check_limits()
        return plan, {path: source for files in code.values() for path, source in files.items()}

    def as_data(self) -> dict[str, Any]:
        return {
            "config": self.config.as_data() | PLACEMENT,
            "study": self.config.study,
            "command": self.config.command,
            "fingerprints": self.fingerprints,
            "covariances": {
                name: base64.b64encode(matrix).decode() for name, matrix in sorted(self.covariances.items())
            },
        }

    @property
    def key(self) -> str:
        """Recorded in the summary, to tell whether that is this plan's or an earlier one's."""
        data = self.as_data() | {"command": ""}
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Plan":
        covariances = {name: base64.b64decode(matrix) for name, matrix in data["covariances"].items()}
        return Plan(parse(data["config"], data["study"], data["command"]), data["fingerprints"], covariances)

    @functools.cached_property
    def dimensions(self) -> dict[str, tuple[Any, ...]]:
        """The axes along which trials differ."""
        axes = {"scenario": tuple(self.config.scenarios), **self.config.axes}
        for dotted, item in FIELDS.items():
            swept = {own[item.name] for own in self.config.scenarios.values() if len(own.get(item.name, ())) > 1}
            if len(swept) > 1:
                raise InputError(
                    f"{dotted} is swept as {' and as '.join(map(show, swept))}. Use one axis for all scenarios."
                )
            if swept:
                axes[item.name] = swept.pop()
        further = [item.name for item in fields(Point) if len(axes.get(item.name, ())) > 1]
        return {name: axes[name] for name in (*CORE, *further)}

    @property
    def points(self) -> int:
        return math.prod(map(len, self.dimensions.values()))

    @functools.cached_property
    def rules(self) -> list[Rule]:
        return list(dict.fromkeys(Rule.of(name, rho) for name in DETECTORS for rho in self.config.axes["rho"]))

    @functools.cached_property
    def efforts(self) -> list[Effort]:
        settings = self.config.settings
        return [
            effort(pfa, settings.calibration_method, settings.calibration_trials) for pfa in self.config.axes["pfa"]
        ]

    def point(self, index: tuple[int, ...]) -> Point:
        at = {name: values[place] for (name, values), place in zip(self.dimensions.items(), index, strict=True)}
        axes = self.config.axes | self.config.scenarios[at["scenario"]]
        return Point(
            **{item.name: at[item.name] if len(axes[item.name]) > 1 else axes[item.name][0] for item in fields(Point)}
        )

    def describe(self, index: tuple[int, ...]) -> str:
        pairs = zip(self.dimensions.items(), index, strict=True)
        return " ".join(f"{name}={show(values[place])}" for (name, values), place in pairs)

    @functools.cached_property
    def jobs(self) -> list[Job]:
        settings = self.config.settings
        customs = [
            Custom(json.dumps(options, sort_keys=True), self.fingerprints[label], label)
            for label, options in settings.detectors.items()
        ]
        jobs = []
        for index in itertools.product(*(range(len(values)) for values in self.dimensions.values())):
            point = self.point(index)
            for custom in (None, *customs):
                measured, calibration = experiments(point, self.covariances.get(point.covariance or "", b""), custom)
                history = "convergence" in settings.extras and measured.search.method == "cyclic" and not custom
                jobs.append(Job(index, Trials(measured, history), calibration))
        return jobs

    def splitting(self, experiment: Experiment, effort: Effort) -> list[Splitting]:
        """A series for each rule. It goes as deep as any rate needs, and the others use its first levels."""
        levels = max(other.levels for other in self.efforts if other.population == effort.population)
        if experiment.custom:
            return [Splitting(experiment, None, effort.population, levels)]
        search = experiment.search
        plain = replace(experiment, search=Search(max_order=0, grid=(), target=search.target, spacing=search.spacing))
        return [
            Splitting(plain if rule.detector in CLASSICAL else experiment, rule, effort.population, levels)
            for rule in self.rules
        ]

    def exhaustive(self, job: Job) -> Trials:
        """The same trials under the exhaustive search."""
        point = replace(self.point(job.index), search="exhaustive")
        return Trials(experiments(point, job.trials.experiment.interference.given, None)[0])

    def counts(self, job: Job) -> bool:
        """Whether a point is measured on ordinary trials: false alarms too rare to count are split."""
        return job.trials.experiment.signal is not None or not all(effort.population for effort in self.efforts)

    def needs(self, trials: int | None = None) -> Needs:
        """Every batch, thresholds first, with `trials` at each point: by default all of them."""
        needs: Needs = {}
        for series, rows in self._wanted(trials or self.config.settings.trials):
            needs[series] = max(needs.get(series, 0), series.batches(rows))
        return needs

    def _wanted(self, trials: int) -> Iterator[tuple[Series, int]]:
        extras = self.config.settings.extras
        rare = [job.trials.experiment for job in self.jobs if job.trials.experiment.signal is None]
        for experiment in dict.fromkeys([*(job.calibration for job in self.jobs), *rare]):
            for effort in self.efforts:
                if effort.population:
                    yield from ((series, RUNS * series.rows) for series in self.splitting(experiment, effort))
                elif experiment.calibration:
                    yield Trials(experiment), effort.trials
        for job in self.jobs:
            built_in = not job.trials.experiment.custom
            if self.counts(job):
                yield job.trials, self.config.settings.trials if extras else trials
                if "p_maximum" in extras and built_in:
                    yield self.exhaustive(job), self.config.settings.trials
            if "cost" in extras and built_in:
                yield Timing(job.trials.experiment), 1

    def check_limits(self) -> None:
        """Refuse a grid that is too large before building it, and then a bad point."""
        axes, settings = self.config.axes, self.config.settings
        sizes = {
            name: len(values) for name, values in (self.dimensions | {"rho": axes["rho"], "pfa": axes["pfa"]}).items()
        }
        shape = " x ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        cells = math.prod(sizes.values()) * (len(DETECTORS) + len(settings.detectors))
        for count, limit, what in (
            (self.points, MAX_POINTS, "grid points"),
            (cells, MAX_CELLS, "cells in its summary"),
            (max(sizes["rho"], sizes["pfa"]), MAX_DECISIONS, "values of rho or pfa"),
        ):
            if count > limit:
                raise InputError(
                    f"The sweep has {count:,} {what} ({shape}), and the limit is {limit:,}. "
                    "Use fewer values, or several sweeps with a name each."
                )
        if 100 * self.points * settings.trials > MAX_BYTES or size_of(self.needs()) > MAX_BYTES:
            raise InputError(
                f"trials={settings.trials} at {self.points:,} points, with their thresholds, would pass the limit of "
                f"{MAX_BYTES / 1e12:g} TB on disk. Use fewer trials or points, or calibration.method=splitting."
            )


def merge(parts: Iterable[Needs]) -> Needs:
    needs: Needs = {}
    for series, count in (item for part in parts for item in part.items()):
        needs[series] = max(count, needs.get(series, 0))
    return needs


def size_of(needs: Needs) -> int:
    return sum(count * series.rows * series.dtype.itemsize for series, count in needs.items())
