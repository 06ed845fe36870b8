"""A config as jobs, and as the record from which a later process finds them again."""

import base64
import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from detectors.catalogue import Detector, Setting, built_in
from detectors.inputs import Point
from detectors.thresholds import levels_for
from sweep.batches import Experiment, Splitting
from sweep.code import inspect_detector, own_detector, source_name
from sweep.config import PLACEMENT, Config, parse
from sweep.plan._efforts import Counted, Split, effort
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import Job, Team, job, teams
from sweep.plan._scene import setting
from sweep.recordings import read_covariance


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
        plan = Plan(config, {label: source_name(files) for label, files in code.items()}, covariances)
        return plan, {path: source for files in code.values() for path, source in files.items()}

    def as_data(self) -> dict[str, Any]:
        return {
            "config": self.config.as_data() | PLACEMENT,
            "study": self.config.study,
            "command": self.config.command,
            "fingerprints": self.fingerprints,
            "covariances": {name: base64.b64encode(data).decode() for name, data in sorted(self.covariances.items())},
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
    def grid(self) -> Grid:
        return Grid(self.config)

    @functools.cached_property
    def efforts(self) -> list[Counted | Split]:
        method, trials = self.config.settings.calibration_method, self.config.settings.calibration_trials
        return [effort(pfa, method, trials) for pfa in self.grid.dimensions["pfa"]]

    def _detector(self, label: str, rho: float) -> Detector:
        if label in self.fingerprints:
            return own_detector(label, self.config.settings.detectors[label], self.fingerprints[label])
        return built_in(label, rho=rho)

    @functools.cached_property
    def _teams(self) -> Callable[[Setting], list[Team]]:
        labels, rhos = self.grid.decided.values()
        variants = [np.array([self._detector(label, rho) for rho in rhos]) for label in labels]
        return functools.cache(lambda told: teams(told, variants))

    def _jobs(self, point: Point) -> list[Job]:
        told, given = setting(point), self.covariances.get(point.covariance or "", b"")
        history = "convergence" in self.config.settings.extras
        return [job(team, point, told, given, history) for team in self._teams(told)]

    @functools.cached_property
    def jobs(self) -> list[tuple[At, Job]]:
        return [(at, each) for at in self.grid.places(self.grid.physical) for each in self._jobs(self.grid.point(at))]

    def searcher(self, at: At, **changes: Any) -> Job:
        """The job of the paper's search at a point, which the extras describe."""
        return self._jobs(replace(self.grid.point(at), **changes))[0]

    def counts(self, job: Job) -> bool:
        """Whether a point is measured on ordinary trials: false alarms too rare to count are split."""
        return job.trials.experiment.signal is not None or any(isinstance(each, Counted) for each in self.efforts)

    def splitting(self, team: Team, experiment: Experiment, effort: Split) -> list[Splitting]:
        """A series for each detector. It goes as deep as any rate needs, and the others use its first levels."""
        rarest = min(e.pfa for e in self.efforts if isinstance(e, Split) and e.population == effort.population)
        measured = ((rule, replace(experiment, measure=rule.least(experiment.measure))) for rule in team.detectors)
        return [Splitting(least, rule, effort.population, levels_for(rarest)) for rule, least in measured]
