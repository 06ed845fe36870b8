"""From stored records to decisions and thresholds."""

import functools

import numpy as np

from detectors.catalogue import Measure
from detectors.inputs import Array
from detectors.thresholds import RUNS, Tail, counted, from_tails, levels_for
from sweep.batches import Experiment, Trials
from sweep.plan import BySplitting, DetectorGroup, Plan
from sweep.store import Store
from sweep.summary._tally import Verdicts, squared_error


def verdicts(group: DetectorGroup, measure: Measure, records: Array) -> Verdicts:
    scores, orders = map(np.array, zip(*(each.decide(records, measure) for each in group.detectors), strict=True))
    if "truth" not in (records.dtype.names or ()):
        return Verdicts(scores, orders, np.full(scores.shape, np.nan))
    errors = np.array([squared_error(records["truth"], angles) for angles in measure.sets(records)])
    return Verdicts(scores, orders, np.take_along_axis(errors, orders, axis=0))


class Calibration:
    """A plan's thresholds, each worked out once."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.warnings: dict[str, None] = {}
        self.thresholds = functools.cache(self._thresholds)
        self.tails = functools.lru_cache(maxsize=2)(self._tails)

    def _tails(self, group: DetectorGroup, experiment: Experiment, effort: BySplitting) -> list[list[Tail]]:
        """For each detector its splitting runs, or none while some are missing."""
        tails: list[list[Tail]] = []
        for series in self.plan.splitting(group, experiment, effort):
            runs = [] if self.store.missing(series, RUNS) else self.store.read(series, 0, RUNS * series.rows, 1)
            tails.append([Tail(run.reshape(series.levels, -1)[: levels_for(effort.pfa)]) for run in runs])
            if trouble := next(filter(None, (tail.trouble() for tail in tails[-1])), None):
                self.warnings[f"Splitting for {series.rule} at pfa={effort.pfa:g} is doubtful: {trouble}."] = None
        return tails

    def _thresholds(self, group: DetectorGroup, experiment: Experiment) -> Array:
        """(pfa, detectors, 3): thresholds and their limits, NaN while their trials are unfinished."""
        series, found = Trials(experiment), np.full((len(self.plan.efforts), len(group.detectors), 3), np.nan)
        for row, effort in zip(found, self.plan.efforts, strict=True):
            if isinstance(effort, BySplitting):
                for rule, tails in enumerate(self.tails(group, experiment, effort)):
                    row[rule] = from_tails(tails, effort.pfa) if tails else np.nan
            elif self.store.available(series, effort.trials) == effort.trials:
                blocks = (
                    verdicts(group, experiment.measure, block).scores
                    for block in self.store.read(series, 0, effort.trials, 16)
                )
                row[:] = counted(blocks, effort.trials, effort.pfa)
        return found
