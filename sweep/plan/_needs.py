"""The batches that a plan needs."""

from collections.abc import Iterable, Iterator

from detectors.thresholds import RUNS
from sweep.batches import Experiment, Series, Timing, Trials
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._plan import Plan
from sweep.plan._recipes import BySplitting

Needs = dict[Series, int]  # how many batches of each series
Wanted = Iterator[tuple[Series, int]]  # series, each with a number of records

SEARCH_EXTRAS = frozenset({"convergence", "p_maximum", "cost"})  # they describe the paper's search


def combine_needs(parts: Iterable[Needs]) -> Needs:
    """Return the batches that meet several needs at once: of each series, the most that any of them wants."""
    needs: Needs = {}
    for part in parts:
        for series, count in part.items():
            needs[series] = max(count, needs.get(series, 0))
    return needs


def size_of(needs: Needs) -> int:
    """Return the bytes of some batches before compression."""
    return sum(count * series.rows * series.dtype.itemsize for series, count in needs.items())


def needs_of(plan: Plan, trials: int | None = None) -> Needs:
    """Return every batch of a plan, those of the thresholds first. Each point gets `trials`, or else the config's."""
    jobs = list(dict.fromkeys(job for _, job in plan.jobs))
    trials = trials or plan.config.settings.trials
    of_points = [(job.trials, trials) for job in jobs if plan.thresholds.is_counted(job)]
    wanted = [*_thresholds(plan, jobs), *of_points, *_false_alarms(plan, jobs), *_extras(plan, jobs)]
    return combine_needs({series: series.batches(rows)} for series, rows in wanted if rows)


def _splitting_runs(plan: Plan, group: DetectorGroup, experiment: Experiment, recipe: BySplitting) -> Wanted:
    for series in plan.thresholds.splitting_series(group, experiment, recipe):
        yield series, RUNS * series.rows


def _thresholds(plan: Plan, jobs: list[Job]) -> Wanted:
    """Yield the series that set the thresholds."""
    for group, calibration in dict.fromkeys((job.group, job.calibration) for job in jobs if job.calibration):
        for recipe in plan.thresholds.recipes:
            if isinstance(recipe, BySplitting):
                yield from _splitting_runs(plan, group, calibration, recipe)
            else:
                yield Trials(calibration), recipe.trials


def _false_alarms(plan: Plan, jobs: list[Job]) -> Wanted:
    """Yield the series that measure a rate without a signal, beyond a point's ordinary trials."""
    for_pfa_true = dict.fromkeys((job.group, job.null) for job in jobs if job.null)
    of_points = dict.fromkeys((job.group, job.trials.experiment) for job in jobs)
    for recipe in plan.thresholds.recipes:
        for group, experiment in of_points | for_pfa_true:
            if isinstance(recipe, BySplitting) and plan.thresholds.is_split(experiment, recipe):
                yield from _splitting_runs(plan, group, experiment, recipe)
        for _, null in for_pfa_true:
            yield Trials(null), plan.thresholds.null_trials(null, recipe)


def _extras(plan: Plan, jobs: list[Job]) -> Wanted:
    """Yield the series that `extras` asks for."""
    settings = plan.config.settings
    if "detector_cost" in settings.extras:
        for job in jobs:
            yield from ((timing, 1) for timing in job.timings())
    if SEARCH_EXTRAS.isdisjoint(settings.extras):
        return
    for at in plan.grid.places(plan.grid.physical):
        searcher = plan.searcher(at)
        if plan.thresholds.is_counted(searcher) and {"convergence", "p_maximum"} & set(settings.extras):
            yield searcher.trials, settings.trials  # these extras take every trial, whatever the `precision`
        if plan.thresholds.is_counted(searcher) and "p_maximum" in settings.extras:
            yield plan.searcher(at, search="exhaustive").trials, settings.trials
        if "cost" in settings.extras:
            yield Timing(searcher.trials.experiment), 1
