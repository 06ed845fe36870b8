"""The batches that a plan needs."""

from collections.abc import Iterable, Iterator

from detectors.thresholds import RUNS
from sweep.batches import Experiment, Series, Timing, Trials
from sweep.plan._efforts import BySplitting
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._plan import Plan

Needs = dict[Series, int]  # how many batches of each series
Wanted = Iterator[tuple[Series, int]]  # series, each with a number of records

SEARCH_EXTRAS = frozenset({"convergence", "p_maximum", "cost"})  # they describe the paper's search


def merge(parts: Iterable[Needs]) -> Needs:
    needs: Needs = {}
    for part in parts:
        for series, count in part.items():
            needs[series] = max(count, needs.get(series, 0))
    return needs


def size_of(needs: Needs) -> int:
    """Their bytes before compression."""
    return sum(count * series.rows * series.dtype.itemsize for series, count in needs.items())


def needs_of(plan: Plan, trials: int | None = None) -> Needs:
    """Every batch, thresholds first, with `trials` at each point: by default all of them."""
    jobs = list(dict.fromkeys(job for _, job in plan.jobs))
    wanted = (
        *_thresholds(plan, jobs),
        *((job.trials, trials or plan.config.settings.trials) for job in jobs if plan.counts(job)),
        *_false_alarms(plan, jobs),
        *_extras(plan, jobs),
    )
    return merge({series: series.batches(rows)} for series, rows in wanted if rows)


def _splitting_runs(plan: Plan, group: DetectorGroup, experiment: Experiment, effort: BySplitting) -> Wanted:
    for series in plan.splitting(group, experiment, effort):
        yield series, RUNS * series.rows


def _thresholds(plan: Plan, jobs: list[Job]) -> Wanted:
    for group, calibration in dict.fromkeys((job.group, job.calibration) for job in jobs):
        for effort in plan.efforts if calibration else ():
            assert calibration
            if isinstance(effort, BySplitting):
                yield from _splitting_runs(plan, group, calibration, effort)
            else:
                yield Trials(calibration), effort.trials


def _false_alarms(plan: Plan, jobs: list[Job]) -> Wanted:
    """What measures a rate without a signal, beyond a point's ordinary trials."""
    for_pfa_true = dict.fromkeys((job.group, job.null) for job in jobs if job.null)
    of_points = dict.fromkeys((job.group, job.trials.experiment) for job in jobs)
    for effort in plan.efforts:
        for group, experiment in of_points | for_pfa_true:
            if isinstance(effort, BySplitting) and plan.splits(experiment, effort):
                yield from _splitting_runs(plan, group, experiment, effort)
        for _, null in for_pfa_true:
            yield Trials(null), plan.null_trials(null, effort)


def _extras(plan: Plan, jobs: list[Job]) -> Wanted:
    settings = plan.config.settings
    if "detector_cost" in settings.extras:
        for job in jobs:
            yield from ((timing, 1) for timing in job.timings())
    if SEARCH_EXTRAS.isdisjoint(settings.extras):
        return
    for at in plan.grid.places(plan.grid.physical):
        searcher = plan.searcher(at)
        if plan.counts(searcher) and {"convergence", "p_maximum"} & set(settings.extras):
            yield searcher.trials, settings.trials  # these extras take every trial, whatever the `precision`
        if plan.counts(searcher) and "p_maximum" in settings.extras:
            yield plan.searcher(at, search="exhaustive").trials, settings.trials
        if "cost" in settings.extras:
            yield Timing(searcher.trials.experiment), 1
