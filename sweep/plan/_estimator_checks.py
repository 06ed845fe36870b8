"""What is refused, or said, about the estimates of the covariance before a plan runs."""

import math
from collections.abc import Iterator

from detectors.catalogue import CATALOGUE, BuiltIn, UserMeasure, check_weak_snapshots
from detectors.inputs import Array, InputError
from detectors.scenes import UserScene
from sweep.plan._needs import needs_of
from sweep.plan._plan import Plan


def estimator_warnings(plan: Plan) -> list[str]:
    return [*unreached_detectors(plan), *_unsuited_estimators(plan), *_weak_snapshots(plan)]


def unreached_detectors(plan: Plan) -> Iterator[str]:
    """Warn of each detector whose values `estimator` does not change."""
    estimators = set(plan.grid.values("estimator"))
    if estimators == {"sample"} or "estimator" not in plan.grid.read:
        return
    users = [measure for measure in plan.measures if isinstance(measure, UserMeasure)]
    unreached = [measure.function.label for measure in users if not measure.needs_estimate]
    for label in plan.config.labels:
        has_own_estimate = label not in plan.fingerprints and CATALOGUE[label].has_own_estimator
        if has_own_estimate and estimators.isdisjoint({"sample", "tyler"}):
            raise InputError(
                f"estimator={min(estimators)} has no meaning for {label}, "
                "which has an estimate of its own. Run it apart."
            )
        if has_own_estimate or label in unreached:
            yield f"{label} estimates the covariance in its own way, so `estimator` does not change its values."


def _unsuited_estimators(plan: Plan) -> Iterator[str]:
    """Warn of an estimate that assumes what the scene does not have, or that loses what a detector needs."""
    measured = {(job.group, job.trials.experiment.scene.form): job for _, job in plan.jobs}
    for job in measured.values():
        scene, estimator = job.trials.experiment.scene, getattr(job.group.measure, "estimator", "sample")
        if isinstance(scene, UserScene) and estimator in _STRUCTURES and "true_covariance" in scene.layout.shapes:
            covariance = scene.draw(0, 1).stacked("true_covariance")[0]
            if abs(covariance - _STRUCTURES[estimator](covariance)).max() > 1e-9 * abs(covariance).max():
                yield (
                    f"The true covariance of the scene {scene.call.function} is not {estimator}, so "
                    f"estimator={estimator} is biased there."
                )
        built_in = [detector for detector in job.group.detectors if isinstance(detector, BuiltIn)]
        exposed = dict.fromkeys(detector.label for detector in built_in if "level" not in detector.survives)
        if estimator == "tyler" and exposed:
            yield (
                f"Tyler's estimate drops the interference's power, so on it the false-alarm rate of "
                f"{', '.join(exposed)} changes with that power. ACE and SCALE-D keep theirs."
            )


def _as_toeplitz(covariance: Array) -> Array:
    """The matrix with each diagonal moved along by one, which leaves a Toeplitz matrix as it is."""
    moved = covariance.copy()
    moved[1:, 1:] = covariance[:-1, :-1]
    return moved


def _as_persymmetric(covariance: Array) -> Array:
    return covariance[::-1, ::-1].conj()


_STRUCTURES = {"toeplitz": _as_toeplitz, "persymmetric": _as_persymmetric}


def _weak_snapshots(plan: Plan) -> Iterator[str]:
    """Refuse, or warn of, a texture that leaves some trials without an estimate of the covariance."""
    if {*plan.grid.values("texture_shape"), *plan.grid.values("calibration_texture_shape")} <= {math.inf, None}:
        return
    for series, batches in needs_of(plan, 1 if plan.config.settings.precision else None).items():
        caution = check_weak_snapshots(series.experiment.scene, series.experiment.measure, batches * series.rows)
        if caution:
            yield caution
