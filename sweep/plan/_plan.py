"""A config as jobs, and as the record from which a later process finds them again."""

import base64
import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from detectors.catalogue import Assumptions, Detector, built_in
from detectors.thresholds import levels_for
from sweep.batches import Experiment, Splitting
from sweep.code import function_code, importable, module_code, user_detector
from sweep.config import PLACEMENT, Config, recorded
from sweep.plan._efforts import ByCounting, BySplitting, effort
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import DetectorGroup, Job, groups_of, point_jobs
from sweep.plan._scene import assumptions_at
from sweep.recordings import read_covariance


def record_key(record: Mapping[str, Any]) -> str:
    """Kept in a summary, to tell whether that is this run's or an earlier one's."""
    data = {
        name: value for name, value in record.items() if name not in ("running", "series", "dimensions", "probes")
    } | {"command": ""}
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Plan:
    """A config, with what its files held when it was read: enough to find its trials without them."""

    config: Config
    fingerprints: dict[str, str]  # of each user's detector
    covariances: dict[str, bytes]  # by file name
    stored: dict[str, Any] | None = None  # the record that it was read from

    @staticmethod
    def of(config: Config) -> tuple["Plan", dict[str, bytes]]:
        """Check a config through and through. Also returns the code of the user's detectors."""
        targets = {label: own["_target_"] for label, own in config.detectors.items() if "_target_" in own}
        with importable(config.folders) if targets else contextlib.nullcontext():
            code = {
                label: function_code(label, config.functions[label])
                if label in config.functions
                else module_code(label, target)
                for label, target in targets.items()
            }
        names = {name for axes in config.scenarios.values() for name in axes["covariance"] if name}
        covariances = {name: read_covariance("scenario.covariance", name).astype("<c16").tobytes() for name in names}
        plan = Plan(config, {label: each.name for label, each in code.items()}, covariances)
        return plan, {path: source for each in code.values() for path, source in each.files.items()}

    @functools.cached_property
    def record(self) -> dict[str, Any]:
        return self.stored or {
            "config": self.config.as_data() | PLACEMENT,
            "study": self.config.study,
            "command": self.config.command,
            "fingerprints": self.fingerprints,
            "covariances": {name: base64.b64encode(data).decode() for name, data in sorted(self.covariances.items())},
        }

    @staticmethod
    def from_record(data: dict[str, Any]) -> "Plan":
        covariances = {name: base64.b64decode(matrix) for name, matrix in data["covariances"].items()}
        config = recorded(data["config"], study=data["study"], command=data["command"])
        return Plan(config, data["fingerprints"], covariances, data)

    @functools.cached_property
    def grid(self) -> Grid:
        return Grid(self.config)

    @functools.cached_property
    def efforts(self) -> list[ByCounting | BySplitting]:
        method, trials = self.config.settings.calibration_method, self.config.settings.calibration_trials
        return [effort(pfa, method, trials) for pfa in self.config.axes["pfa"]]

    def detector(self, at: At) -> Detector:
        label = self.config.labels[at["detector"]]
        swept = {
            option.name: self.grid.value(axis, at)
            for axis, option in self.config.swept.items()
            if option.label == label
        }
        options = self.config.detectors.get(label, {}) | swept
        if label in self.fingerprints:
            return user_detector(label, options, self.fingerprints[label])
        return built_in(label, self.grid.value("rho", at), **options)

    @functools.cached_property
    def _groups(self) -> Callable[[Assumptions, At], list[DetectorGroup]]:
        grid = self.grid
        followed = [
            name for name in grid.physical if any(name in grid.along(axis) for axis in ("rho", *self.config.swept))
        ]

        @functools.cache
        def detectors(*places: int) -> list[Detector]:
            return [self.detector(at | dict(zip(followed, places, strict=True))) for at in grid.places(grid.decided)]

        found = functools.cache(lambda assumptions, *places: groups_of(assumptions, detectors(*places)))
        return lambda assumptions, at: found(assumptions, *(at[name] for name in followed))

    def jobs_at(self, at: At, alone: Detector | None = None, **changes: Any) -> list[Job]:
        point = replace(self.grid.point(at), **changes) if changes else self.grid.point(at)
        assumptions, given = assumptions_at(point), self.covariances.get(point.covariance or "", b"")
        present = groups_of(assumptions, [alone]) if alone else self._groups(assumptions, at)
        return list(point_jobs(point, assumptions, present, given, "convergence" in self.config.settings.extras))

    @functools.cached_property
    def jobs(self) -> list[tuple[At, Job]]:
        return [(at, job) for at in self.grid.places(self.grid.physical) for job in self.jobs_at(at)]

    def searcher(self, at: At, **changes: Any) -> Job:
        """The job of the paper's search at a point, which some extras describe."""
        return self.jobs_at(at, built_in("GIC-D"), **changes)[0]

    def counts(self, job: Job) -> bool:
        """Whether a point is measured on ordinary trials: false alarms too rare to count are split."""
        return job.trials.experiment.scene.has_signal or any(isinstance(each, ByCounting) for each in self.efforts)

    @property
    def quiet_trials(self) -> int:
        """For `pfa_true`: as many as set a threshold."""
        return max((each.trials for each in self.efforts if isinstance(each, ByCounting)), default=0)

    def splitting(self, group: DetectorGroup, experiment: Experiment, effort: BySplitting) -> list[Splitting]:
        """A series for each detector. It goes as deep as any rate needs, and the others use its first levels."""
        rarest = min(e.pfa for e in self.efforts if isinstance(e, BySplitting) and e.population == effort.population)
        measured = ((rule, replace(experiment, measure=rule.least(experiment.measure))) for rule in group.detectors)
        return [Splitting(least, rule, effort.population, levels_for(rarest)) for rule, least in measured]
