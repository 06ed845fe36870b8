"""The batches that a plan needs."""

from collections.abc import Iterable, Iterator

from detectors.thresholds import RUNS
from sweep.batches import Series, Timing, Trials
from sweep.plan._efforts import BySplitting
from sweep.plan._plan import Plan

Needs = dict[Series, int]  # how many batches of each series


def merge(parts: Iterable[Needs]) -> Needs:
    needs: Needs = {}
    for series, count in (item for part in parts for item in part.items()):
        needs[series] = max(count, needs.get(series, 0))
    return needs


def size_of(needs: Needs) -> int:
    return sum(count * series.rows * series.dtype.itemsize for series, count in needs.items())


def needs_of(plan: Plan, trials: int | None = None) -> Needs:
    """Every batch, thresholds first, with `trials` at each point: by default all of them."""
    wanted = _wanted(plan, trials or plan.config.settings.trials)
    return merge({series: series.batches(rows)} for series, rows in wanted)


def _wanted(plan: Plan, trials: int) -> Iterator[tuple[Series, int]]:
    settings, jobs = plan.config.settings, dict.fromkeys(job for _, job in plan.jobs)
    tested = dict.fromkeys(job.quiet for job in jobs if "pfa_true" in settings.extras)
    quiet = [
        (job.group, job.trials.experiment)
        for job in (*jobs, *tested)
        if job.trials.experiment.scene.has_signal is False
    ]
    for group, experiment in dict.fromkeys([*((job.group, job.calibration) for job in jobs), *quiet]):
        for effort in plan.efforts:
            if isinstance(effort, BySplitting):
                yield from ((series, RUNS * series.rows) for series in plan.splitting(group, experiment, effort))
            elif experiment.scene.randomness.calibrating:
                yield Trials(experiment), effort.trials
    yield from ((job.trials, settings.trials if settings.extras else trials) for job in jobs if plan.counts(job))
    yield from ((job.trials, plan.quiet_trials) for job in tested if plan.quiet_trials)
    yield from ((timing, 1) for job in jobs if "detector_cost" in settings.extras for timing in job.timings())
    for at in plan.grid.places(plan.grid.physical) if settings.extras else ():
        if "p_maximum" in settings.extras and plan.counts(plan.searcher(at)):
            yield plan.searcher(at, search="exhaustive").trials, settings.trials
        if "cost" in settings.extras:
            yield Timing(plan.searcher(at).trials.experiment), 1
