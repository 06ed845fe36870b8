"""From a position on the grid to a scene. Here alone the paper's scene and a user's are told apart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from detectors.catalogue import Assumptions, BuiltIn, Detector, Measure, UserMeasure
from detectors.inputs import AXES, Point
from detectors.scenes import Purpose, Randomness, Scene, SceneCall, UserScene
from sweep.code import UserCode
from sweep.plan._grid import At, Grid
from sweep.plan._paper_scene import paper_assumptions, paper_scene
from sweep.plan._probes import Probes
from sweep.plan._user_scene import check_for_built_in, scene_arguments, user_assumptions


class Stage(NamedTuple):
    """A scene, and what the detectors are told about it."""

    scene: Scene
    assumptions: Assumptions


@dataclass(frozen=True)
class Stages:
    """Builds the scenes of one grid."""

    grid: Grid
    code: UserCode
    fingerprints: Mapping[str, str]
    covariances: Mapping[str, bytes]
    probes: Probes

    def at(self, at: At, point: Point, purpose: Purpose = Purpose.MEASURING) -> Stage:
        """The scene at a position, whose keys are `point`. For calibrating it has no signal."""
        config, label = self.grid.config, self.grid.scenario(at)
        options = {name: self.grid.value(name, at) for name in config.scenarios[label] if name in config.scene_options}
        if purpose == Purpose.CALIBRATING:
            changes = self._calibration_changes(at)
            point = replace(point, signal=False)
            if label not in config.scene_functions:
                point = replace(point, sources=())  # the paper's thresholds know nothing of other sources
            point = replace(point, **{name: value for name, value in changes.items() if name in AXES})
            options |= {name: value for name, value in changes.items() if name in options}
        if label not in config.scene_functions:
            return Stage(paper_scene(point, self.covariances, purpose), paper_assumptions(point))

        parameters = {config.scene_options[name]: value for name, value in options.items()}
        arguments = scene_arguments(config.scene_functions[label], point, parameters, purpose)
        call = SceneCall(self.code.function(f"scenario.{label}", arguments, self.fingerprints[f"scenario.{label}"]))
        knows_covariance = point.known in ("covariance", "both")
        scene = UserScene(
            call, self.probes.layout(call), Randomness(point.seed, purpose), point.signal, knows_covariance
        )
        return Stage(scene, user_assumptions(point, scene))

    def _calibration_changes(self, at: At) -> dict[str, Any]:
        """The values that `calibration.*` gives, by the axis that each replaces. Our own are null where unset."""
        changes = {}
        for original, twin in self.grid.config.calibrated.items():
            value = self.grid.value(twin, at)
            if value is not None or twin not in AXES:
                changes[original] = value
        return changes

    def measure(self, detector: Detector, stage: Stage) -> Measure:
        """A detector's measure on a stage. A detector that cannot work there is refused."""
        if isinstance(detector, BuiltIn) and isinstance(stage.scene, UserScene):
            check_for_built_in(stage.scene, detector.label)
        measure = detector.measure(stage.assumptions)
        return self.probes.fitted(measure, stage.scene) if isinstance(measure, UserMeasure) else measure

    def obstacle_to_splitting(self, scene: Scene) -> str | None:
        """A sentence that says why a scene cannot be split, if it cannot."""
        if isinstance(scene, UserScene) and (obstacle := self.probes.obstacle_to_splitting(scene.call)):
            return f"The scene {scene.call.function} cannot be split: {obstacle}."
        return None
