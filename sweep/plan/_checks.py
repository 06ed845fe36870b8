"""What is refused, or said, before a plan runs."""

from collections.abc import Iterator
from dataclasses import replace

from detectors.catalogue import UserMeasure
from detectors.inputs import InputError
from detectors.scenes import PaperScene
from detectors.search import Search
from sweep.plan._estimator_checks import estimator_warnings, unreached_detectors
from sweep.plan._needs import SEARCH_EXTRAS, needs_of, size_of
from sweep.plan._plan import Plan
from sweep.plan._reads import unread_warnings
from sweep.plan._scene_checks import check_trials_available, scene_warnings

MAX_BYTES = 10**13
USUAL_RECORD_BYTES = 100
MAX_SNAPSHOT_SAMPLES = 100_000  # N K, where every secondary snapshot is drawn


def check(plan: Plan) -> list[str]:
    """Refuse a plan that cannot run, and return what the user should know of one that can."""
    _check_size(plan)
    _check_snapshots(plan)
    _check_extras(plan)
    _check_outputs(plan)
    check_trials_available(plan)
    cautions = [
        *_ambiguities(plan),
        *_element_order(plan),
        *estimator_warnings(plan),
        *_user_detectors(plan),
        *scene_warnings(plan),
        *unread_warnings(plan.config, plan.grid, plan.keys_read | _explained(plan)),
    ]
    return list(dict.fromkeys(cautions))


def _explained(plan: Plan) -> set[str]:
    """The keys that need no further warning where nothing reads them."""
    return {"estimator"} if any(unreached_detectors(plan)) else set()


def _check_size(plan: Plan) -> None:
    trials, points = plan.config.settings.trials, plan.grid.points
    # The first test is rough, and spares a huge sweep the time of planning.
    if USUAL_RECORD_BYTES * points * trials > MAX_BYTES or size_of(needs_of(plan)) > MAX_BYTES:
        advice = plan.thresholds.obstacle_to_splitting or "Use fewer trials or points, or calibration.method=splitting."
        raise InputError(
            f"trials={trials} at {points:,} points, with their thresholds, would pass the limit of "
            f"{MAX_BYTES / 1e12:g} TB on disk. {advice}"
        )


def _check_snapshots(plan: Plan) -> None:
    """The paper's scene draws the secondary snapshots themselves only where it must, and then not too many."""
    for _, job in plan.jobs:
        for experiment in (job.trials.experiment, job.calibration):
            if not experiment or not isinstance(experiment.scene, PaperScene):
                continue
            background = experiment.scene.background
            N, K = background.interference.array.N, background.K or 0
            if N * K > MAX_SNAPSHOT_SAMPLES and (experiment.measure.moves_snapshots or background.conditions.spiky):
                raise InputError(
                    f"K={K} is over the limit of {MAX_SNAPSHOT_SAMPLES // N:,} at N={N} for a texture or "
                    "Tyler's estimate, which need every snapshot. Use a smaller K."
                )


def _check_extras(plan: Plan) -> None:
    extras = SEARCH_EXTRAS.intersection(plan.config.settings.extras)
    if extras and {"AIC-D", "BIC-D", "GIC-D"}.isdisjoint(plan.config.labels):
        raise InputError(
            f"extras={min(extras)} describes the search of AIC-D, BIC-D and GIC-D. Add one of them to detector=."
        )
    thresholds = plan.config.axes["calibration_threshold"]
    if None in thresholds and len(thresholds) > 1:
        raise InputError("calibration.threshold mixes null with numbers. Use numbers alone, or leave it out.")
    if plan.config.settings.precision and not any(measure.has_score for measure in plan.measures):
        raise InputError("precision= stops by the interval of Pd, and no detector returns a score. Use trials= alone.")


def _check_outputs(plan: Plan) -> None:
    """Each of a user's own values needs a name of its own in the summary, and a truth of its own shape."""
    for name in plan.outputs:
        if plan.is_taken(name):
            raise InputError(f"A detector returns `{name}`, which the summary uses for something else. Rename it.")
    experiments = {(job.group, job.trials.experiment.scene.form): job.trials.experiment for _, job in plan.jobs}
    for experiment in experiments.values():
        truths = experiment.scene.truths()
        for name, shape in experiment.measure.outputs().items():
            whose = f"The detector {experiment.measure.functions[0]} returns `{name}`"
            if len(shape) != len(plan.outputs[name]):
                raise InputError(f"{whose} as one number a trial, and another as several. Use different names.")
            if truths.get(f"true_{name}", shape) != shape:
                raise InputError(
                    f"{whose} in the shape {shape} for a trial, but the scene's `true_{name}` has "
                    f"{truths[f'true_{name}']}. Give both the same shape."
                )


def _ambiguities(plan: Plan) -> list[str]:
    """Warn of each array that cannot tell two directions of its sector apart."""
    groups = {job.group for _, job in plan.jobs if isinstance(job.trials.experiment.scene, PaperScene)}
    cautions = set()
    for search in {group.full_measure.search for group in groups}:
        if isinstance(search, Search):
            sector = (search.target, *search.grid[:1], *search.grid[-1:])
            cautions.add(search.array.ambiguity(sector, outside=False))
    return sorted(filter(None, cautions))


def _element_order(plan: Plan) -> Iterator[str]:
    """The clutter's correlation goes by the elements' numbers, which need not be their order in space."""
    if set(plan.grid.values("array_positions")) == {None}:
        return
    scenes = (job.trials.experiment.scene for _, job in plan.jobs)
    interferences = {scene.background.interference for scene in scenes if isinstance(scene, PaperScene)}
    if any(model.rho_c and not model.matrix and not model.array.in_order for model in interferences):
        yield (
            "The clutter's correlation rho_c goes by the order in which array.positions lists the elements, not by "
            "their distances, and these are not listed in order along a line. The same elements in another order get "
            "other clutter. To set the correlation yourself, use scenario.covariance."
        )


def _user_detectors(plan: Plan) -> Iterator[str]:
    """Check what a user's detector asks for, and in the paper's scene what it should ask for."""
    for measure in plan.measures:
        if not isinstance(measure, UserMeasure):
            continue
        yield from measure.cautions
        if not measure.on_paper_scene:
            continue
        where, asks = f"detectors.{measure.function}", set(measure.asks)
        if asks & {"max_order", "grid"}:
            max_order = measure.search.max_order if "max_order" in asks else 0
            replace(measure.search, max_order=max_order, cycles=1).check()  # it has no cycles of its own
        if measure.search.array.positions and asks.isdisjoint({"positions", "steering", "whitened_steering"}):
            if "spacing" in asks:
                raise InputError(
                    f"{where} takes `spacing` and no `positions`, so it needs a uniform line, "
                    "and array.positions is not one."
                )
            yield f"{where} takes no `positions`, so it is not told that the array is no uniform line."
