"""From stored trials without a signal to thresholds."""

import functools
from collections.abc import Iterator

import numpy as np

from detectors.catalogue import Detector
from detectors.inputs import Array
from detectors.thresholds import RUNS, Tail, counted, exceedance, from_tails, levels_for, runs_disagree
from sweep.batches import Experiment, Trials
from sweep.plan import BySplitting, DetectorGroup, Effort, Job, Plan
from sweep.store import Store

LEAST_SHARE = 0.8  # of the false-alarm rate that was asked for; if ties hold the rate below this, the user is told


class Calibration:
    """A plan's thresholds, each worked out once."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan = plan
        self.store = store
        self.warnings: dict[str, None] = {}  # an ordered set
        self._calibrated = functools.cache(self._calibrate)
        self.tails = functools.lru_cache(maxsize=2)(self._tails)

    def thresholds(self, job: Job) -> Array:
        """(pfa, detectors, 3): thresholds and their limits. They are NaN while their trials are unfinished."""
        if job.calibration:
            return self._calibrated(job.group, job.calibration)
        is_given = job.threshold is not None and job.group.measure.has_score
        return np.full((len(self.plan.efforts), len(job.group.detectors), 3), job.threshold if is_given else np.nan)

    def _tails(self, group: DetectorGroup, experiment: Experiment, effort: BySplitting) -> list[list[Tail]]:
        """For each detector its splitting runs, or none while some are missing."""
        by_detector = []
        for series in self.plan.splitting(group, experiment, effort):
            runs = [] if self.store.missing(series, RUNS) else self.store.read(series, 0, RUNS * series.rows, 1)
            tails = [Tail(run.reshape(series.levels, -1)[: levels_for(effort.pfa)]) for run in runs]
            troubles = list(filter(None, (tail.trouble() for tail in tails)))
            if troubles:
                self._doubt(series.rule, effort, troubles[0])
            by_detector.append(tails)
        return by_detector

    def _doubt(self, detector: Detector, effort: Effort, trouble: str) -> None:
        self.warnings[f"Splitting for {detector} at pfa={effort.pfa:g} is doubtful: {trouble}."] = None

    def _calibrate(self, group: DetectorGroup, experiment: Experiment) -> Array:
        thresholds = np.full((len(self.plan.efforts), len(group.detectors), 3), np.nan)
        for row, effort in zip(thresholds, self.plan.efforts, strict=True):
            if isinstance(effort, BySplitting):
                for place, tails in enumerate(self.tails(group, experiment, effort)):
                    if tails:
                        row[place] = self._from_splitting(group.detectors[place], tails, effort)
            elif self.store.available(Trials(experiment), effort.trials) == effort.trials:
                row[:] = self._from_counting(group, experiment, effort)
        return thresholds

    def _from_splitting(self, detector: Detector, tails: list[Tail], effort: BySplitting) -> Array:
        limits = from_tails(tails, effort.pfa)
        if np.isnan(limits[0]):
            return limits
        if runs_disagree(tails, limits[0]):
            trouble = "its runs disagree widely, as they do where false alarms come from a rare event of the scene"
            self._doubt(detector, effort, trouble)
        self._check_ties(detector, effort, exceedance(tails, limits[0])[0])
        return limits

    def _from_counting(self, group: DetectorGroup, experiment: Experiment, effort: Effort) -> Array:
        limits = counted(self._scores(group, experiment, effort.trials), effort.trials, effort.pfa)
        thresholds, lows, highs = limits.T
        is_tied = (thresholds == lows) | (thresholds == highs)
        if is_tied.any():
            blocks = self._scores(group, experiment, effort.trials)
            reached = np.sum([(scores > thresholds[:, None]).sum(axis=1) for scores in blocks], axis=0)
            for place in np.flatnonzero(is_tied):
                self._check_ties(group.detectors[place], effort, (reached[place] + 1) / effort.trials, reached[place])
        return limits

    def _scores(self, group: DetectorGroup, experiment: Experiment, trials: int) -> Iterator[Array]:
        """Blocks of (detectors, trials) scores."""
        for records in self.store.read(Trials(experiment), 0, trials, 16):
            yield np.array([detector.decide(records, experiment.measure)[0] for detector in group.detectors])

    def _check_ties(self, detector: Detector, effort: Effort, rate: float, count: int | None = None) -> None:
        """A score must exceed its threshold, so one that takes few values may stay far below the rate asked for."""
        if rate < LEAST_SHARE * effort.pfa:
            shown = rate if count is None else count / effort.trials
            warning = (
                f"Many scores of {detector} tie at its threshold, which holds its false-alarm rate at about "
                f"{shown:.1g}, below pfa={effort.pfa:g}, and lowers its Pd. Break the ties with a finer score, or by "
                "adding a little noise from the parameter `rng`."
            )
            self.warnings[warning] = None
