"""What is refused, or said, before a plan runs."""

from collections.abc import Iterator

from detectors.catalogue import CATALOGUE, UserDetector
from detectors.inputs import InputError
from sweep.code import check_call
from sweep.plan._needs import needs_of, size_of
from sweep.plan._plan import Plan

MAX_BYTES = 10**13


def check(plan: Plan) -> list[str]:
    """Returns what the user should know."""
    config, settings, grid = plan.config, plan.config.settings, plan.grid
    if 100 * grid.points * settings.trials > MAX_BYTES or size_of(needs_of(plan)) > MAX_BYTES:
        raise InputError(
            f"trials={settings.trials} at {grid.points:,} points, with their thresholds, would pass the limit of "
            f"{MAX_BYTES / 1e12:g} TB on disk. Use fewer trials or points, or calibration.method=splitting."
        )
    if (extras := {"convergence", "p_maximum", "cost"} & set(settings.extras)) and not {
        "AIC-D",
        "BIC-D",
        "GIC-D",
    } & set(config.labels):
        raise InputError(
            f"extras={min(extras)} describes the search of AIC-D, BIC-D and GIC-D. Add one of them to detector=."
        )
    present = {(job.group, job.trials.experiment.measure.K is None): None for _, job in plan.jobs}
    for group, known in present:
        for rule in group.detectors:
            if isinstance(rule, UserDetector):
                check_call(rule.function, group.measure, known)
    searches = dict.fromkeys(group.whole.search for group, _ in present)
    sectors = dict.fromkeys((each.array, (each.target, *each.grid[:1], *each.grid[-1:])) for each in searches)
    cautions = [array.ambiguity(sector, outside=False) for array, sector in sectors]
    return list(dict.fromkeys(filter(None, [*cautions, *_estimators(plan)])))


def _estimators(plan: Plan) -> Iterator[str]:
    estimators, labels = set(plan.grid.values("estimator")), plan.config.labels
    for label in labels if estimators != {"sample"} else ():
        if label in plan.fingerprints or CATALOGUE[label].estimates:
            if "sample" not in estimators and label not in plan.fingerprints:
                raise InputError(
                    f"estimator={min(estimators)} has no meaning for {label}, "
                    "which has an estimate of its own. Run it apart."
                )
            yield f"{label} estimates the covariance in its own way, so `estimator` does not change its values."
