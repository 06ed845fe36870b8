"""A config as jobs, and as the record from which a later process finds them again."""

import base64
import functools
import hashlib
import json
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from detectors.catalogue import Detector, Measure, UserDetector, built_in
from detectors.inputs import Point
from detectors.scenes import Purpose, Shapes
from sweep.batches import Experiment, Trials
from sweep.code import UserCode
from sweep.config import PLACEMENT, Config, parse_recorded
from sweep.plan._code import load_user_code
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import DetectorGroup, Job, groups_of
from sweep.plan._labels import RESERVED, names_of_output, public_names
from sweep.plan._probes import Probes
from sweep.plan._reads import keys_read
from sweep.plan._recipes import ByCounting, BySplitting, recipe_for
from sweep.plan._stages import Stage, Stages
from sweep.plan._thresholds import ThresholdPlan
from sweep.recordings import read_covariance

_FOLLOW_FROM_THE_REST = ("running", "series", "dimensions", "probes")  # the parts of a record that are not in its key


def record_key(record: Mapping[str, Any]) -> str:
    """A digest of a record. A summary keeps it, to tell whether it is this run's or an earlier one's."""
    data = {name: value for name, value in record.items() if name not in _FOLLOW_FROM_THE_REST}
    return hashlib.sha256(json.dumps(data | {"command": ""}, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Plan:
    """A config, with what its files and functions held when it was read: enough to find its trials without them."""

    config: Config
    fingerprints: dict[str, str]  # of the user's functions: a detector by its label, a scene by scenario.LABEL
    covariances: dict[str, bytes]  # by file name
    stored: dict[str, Any] | None = None  # the record that it was read from
    probes: Probes = field(default_factory=Probes)
    code: UserCode = field(default_factory=UserCode)

    @staticmethod
    def of(config: Config) -> "Plan":
        """Read the config's files and name its functions."""
        code = load_user_code(config)
        axes = [
            config.axes.get("calibration_covariance", ()),
            *(axes["covariance"] for axes in config.scenarios.values()),
        ]
        files = {file for values in axes for file in values if file} if config.has_paper_scene else set()
        covariances = {file: read_covariance("scenario.covariance", file).astype("<c16").tobytes() for file in files}
        return Plan(config, code.fingerprints, covariances, code=code)

    @functools.cached_property
    def record(self) -> dict[str, Any]:
        if self.stored:
            return self.stored
        record = {
            "config": self.config.as_data() | PLACEMENT,
            "study": self.config.study,
            "command": self.config.command,
            "fingerprints": self.fingerprints,
            "covariances": {name: base64.b64encode(data).decode() for name, data in sorted(self.covariances.items())},
        }
        if self.code.digests:
            record["files"] = self.code.digests
        if self.fingerprints and self.jobs and self.thresholds:  # working these out calls the functions
            record["probes"] = self.probes.as_data()
        return record

    @staticmethod
    def from_record(data: dict[str, Any]) -> "Plan":
        covariances = {name: base64.b64decode(matrix) for name, matrix in data["covariances"].items()}
        config = parse_recorded(data["config"], study=data["study"], command=data["command"])
        probes, code = Probes(data.get("probes", {})), UserCode(digests=data.get("files", {}))
        return Plan(config, data["fingerprints"], covariances, data, probes, code)

    @functools.cached_property
    def keys_read(self) -> set[str]:
        """The keys that change some result, judged by the first point of each scenario."""
        stages = self.stages_on(Grid(self.config))
        grid, read = stages.grid, set()
        detectors = [self._detector(grid, {"detector": place}) for place in range(len(self.config.labels))]
        for at in grid.places(["scenario"]):
            stage = stages.at(at, grid.point(at))
            measures = [(detector, stages.measure(detector, stage)) for detector in detectors]
            read |= keys_read(grid, at["scenario"], stage.scene, measures)
        return read

    @functools.cached_property
    def grid(self) -> Grid:
        """With the paper's scene every key counts, so that its summaries keep the dimensions that they always had."""
        if not self.config.has_paper_scene:
            return Grid(self.config, self.keys_read)
        has_threshold = self.config.axes["calibration_threshold"] != (None,)
        return Grid(self.config, set(self.config.names) - {"pfa"} if has_threshold else None)

    def stages_on(self, grid: Grid) -> Stages:
        return Stages(grid, self.code, self.fingerprints, self.covariances, self.probes)

    @functools.cached_property
    def _stages(self) -> Stages:
        return self.stages_on(self.grid)

    def _detector(self, grid: Grid, at: At) -> Detector:
        label = self.config.labels[at["detector"]]
        swept = {
            option.name: grid.value(axis, at) for axis, option in self.config.swept.items() if option.label == label
        }
        options = self.config.detectors.get(label, {}) | swept
        if label in self.fingerprints:
            return UserDetector(self.code.function(label, options, self.fingerprints[label]))
        return built_in(label, grid.value("rho", at), **options)

    @functools.cached_property
    def _followed_by_options(self) -> list[str]:
        """The physical dimensions along which some detector's option changes."""
        followed = {dimension for axis in ("rho", *self.config.swept) for dimension in self.grid.along(axis)}
        return [name for name in self.grid.physical if name in followed]

    @functools.cached_property
    def _known_groups(self) -> dict[Hashable, list[DetectorGroup]]:
        return {}

    def _groups(self, stage: Stage, at: At) -> list[DetectorGroup]:
        """The detectors at a point. Most points have the same, which are worked out once."""
        followed = {name: at[name] for name in self._followed_by_options}
        key = stage.assumptions, stage.scene.form, *followed.values()
        if key not in self._known_groups:
            detectors = [self._detector(self.grid, place | followed) for place in self.grid.places(self.grid.decided)]
            self._known_groups[key] = groups_of(detectors, lambda detector: self._stages.measure(detector, stage))
        return self._known_groups[key]

    def jobs_at(self, at: At) -> list[Job]:
        point = self.grid.point(at)
        stage = self._stages.at(at, point)
        return list(self._jobs(at, point, stage, self._groups(stage, at)))

    def searcher(self, at: At, **changes: Any) -> Job:
        """The job of the paper's search at a point, which some extras describe."""
        point = replace(self.grid.point(at), **changes)
        stage = self._stages.at(at, point)
        groups = groups_of([built_in("GIC-D")], lambda detector: self._stages.measure(detector, stage))
        return next(self._jobs(at, point, stage, groups))

    def _jobs(self, at: At, point: Point, stage: Stage, groups: list[DetectorGroup]) -> Iterator[Job]:
        extras, search = self.config.settings.extras, stage.assumptions.search
        calibration = null = None
        if any(group.measure.has_score for group in groups):
            if point.calibration_threshold is None:
                calibration = self._stages.at(at, point, Purpose.CALIBRATING)
            if "pfa_true" in extras:
                null = self._stages.at(at, replace(point, signal=False))
        for group in groups:
            searched = group.measure.search == search
            scene = stage.scene if searched else stage.scene.on_grid()
            history = "convergence" in extras and searched and search.method == "cyclic"
            yield Job(
                group,
                Trials(Experiment(scene, group.measure), history),
                self._without_signal(calibration, group, stage),
                point.calibration_threshold,
                self._without_signal(null, group, stage),
            )

    def _without_signal(self, null: Stage | None, group: DetectorGroup, stage: Stage) -> Experiment | None:
        """A group's experiment on a scene without the signal, which may have other sizes and fields."""
        if null is None or not group.measure.has_score:
            return None
        measure = group.measure
        if null.assumptions != stage.assumptions or (measure.functions and null.scene.form != stage.scene.form):
            measure = group.leader.cheapest_measure(self._stages.measure(group.leader, null))
        return Experiment(null.scene, measure.scores_only())

    @functools.cached_property
    def jobs(self) -> list[tuple[At, Job]]:
        return [(at, job) for at in self.grid.places(self.grid.physical) for job in self.jobs_at(at)]

    def experiments(self) -> Iterator[Experiment]:
        """Every experiment of every job, with repeats."""
        for _, job in self.jobs:
            yield from filter(None, (job.trials.experiment, job.calibration, job.null))

    @functools.cached_property
    def measures(self) -> list[Measure]:
        return list({job.group: job.group.measure for _, job in self.jobs}.values())

    @functools.cached_property
    def outputs(self) -> Shapes:
        """The named values of users' detectors, each with its largest shape."""
        outputs: Shapes = {}
        for measure in self.measures:
            outputs |= {name: max(shape, outputs.get(name, ())) for name, shape in measure.outputs().items()}
        return outputs

    @functools.cached_property
    def public_names(self) -> dict[str, str]:
        """The axes that have another name in the summary."""
        return public_names(self.config, self.outputs)

    def is_taken(self, output: str) -> bool:
        """Whether the summary needs the name of a detector's own value for something else."""
        taken = {*RESERVED, *self.grid.read, *self.grid.dimensions}.union(*map(names_of_output, self.outputs))
        return output in taken or output.startswith("true_")

    @functools.cached_property
    def thresholds(self) -> ThresholdPlan:
        """How each false-alarm rate is calibrated. Splitting gives way to counting where a scene cannot be split."""
        settings, rates = self.config.settings, self.config.axes["pfa"]
        if "pfa" not in self.grid.read:  # the thresholds are given, so this only says how many trials measure pfa_true
            return ThresholdPlan([ByCounting(rates[0], settings.calibration_trials or settings.trials)])
        recipes = [recipe_for(pfa, settings.calibration_method, settings.calibration_trials) for pfa in rates]
        wants_splitting = any(isinstance(recipe, BySplitting) for recipe in recipes)
        obstacle = self._obstacle_to_splitting() if wants_splitting else None
        if obstacle:
            recipes = [recipe_for(pfa, "counting", settings.calibration_trials) for pfa in rates]
        return ThresholdPlan(recipes, obstacle)

    def _obstacle_to_splitting(self) -> str | None:
        """Return a sentence that says why one of the user's scenes cannot be split, if that is so."""
        if not self.config.scene_functions:
            return None
        for scene in dict.fromkeys(experiment.scene for experiment in self.experiments()):
            if scene.has_signal or scene.trials_available is not None:
                continue
            obstacle = self._stages.obstacle_to_splitting(scene)
            if obstacle:
                return obstacle
        return None
