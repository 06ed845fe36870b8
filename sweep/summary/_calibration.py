"""From stored trials without a signal to thresholds."""

import functools
from collections.abc import Iterator

import numpy as np

from detectors.catalogue import Detector
from detectors.inputs import Array
from detectors.thresholds import (
    RUNS,
    Tail,
    exceedance,
    levels_for,
    runs_disagree,
    threshold_by_counting,
    threshold_by_splitting,
)
from sweep.batches import Experiment, Trials
from sweep.plan import BySplitting, DetectorGroup, Job, Plan, ThresholdRecipe
from sweep.store import Store

LEAST_SHARE = 0.8  # of the false-alarm rate that was asked for; if ties hold the rate below this, the user is told


class Calibration:
    """A plan's thresholds, each worked out once."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan = plan
        self.store = store
        self.recipes = plan.thresholds.recipes
        self.warnings: dict[str, None] = {}  # an ordered set
        self._calibrated = functools.cache(self._calibrate)
        self.tails = functools.lru_cache(maxsize=2)(self._tails)

    def thresholds(self, job: Job) -> Array:
        """(pfa, detectors, 3): thresholds and their limits. They are NaN while their trials are unfinished."""
        if job.calibration:
            return self._calibrated(job.group, job.calibration)
        is_given = job.threshold is not None and job.group.measure.has_score
        return np.full((len(self.recipes), len(job.group.detectors), 3), job.threshold if is_given else np.nan)

    def _tails(self, group: DetectorGroup, experiment: Experiment, recipe: BySplitting) -> list[list[Tail]]:
        """For each detector its splitting runs, or none while some are missing."""
        by_detector = []
        for series in self.plan.thresholds.splitting_series(group, experiment, recipe):
            runs = [] if self.store.missing(series, RUNS) else self.store.read(series, 0, RUNS * series.rows, 1)
            tails = [Tail(run.reshape(series.levels, -1)[: levels_for(recipe.pfa)]) for run in runs]
            troubles = list(filter(None, (tail.trouble() for tail in tails)))
            if troubles:
                self._warn_of_splitting(series.rule, recipe, troubles[0])
            by_detector.append(tails)
        return by_detector

    def _warn_of_splitting(self, detector: Detector, recipe: ThresholdRecipe, trouble: str) -> None:
        self.warnings[f"Splitting for {detector} at pfa={recipe.pfa:g} is doubtful: {trouble}."] = None

    def _calibrate(self, group: DetectorGroup, experiment: Experiment) -> Array:
        thresholds = np.full((len(self.recipes), len(group.detectors), 3), np.nan)
        for row, recipe in zip(thresholds, self.recipes, strict=True):
            if isinstance(recipe, BySplitting):
                for place, tails in enumerate(self.tails(group, experiment, recipe)):
                    if tails:
                        row[place] = self._from_splitting(group.detectors[place], tails, recipe)
            elif self.store.available(Trials(experiment), recipe.trials) == recipe.trials:
                row[:] = self._from_counting(group, experiment, recipe)
        return thresholds

    def _from_splitting(self, detector: Detector, tails: list[Tail], recipe: BySplitting) -> Array:
        limits = threshold_by_splitting(tails, recipe.pfa)
        if np.isnan(limits[0]):
            return limits
        if runs_disagree(tails, limits[0]):
            trouble = "its runs disagree widely, as they do where false alarms come from a rare event of the scene"
            self._warn_of_splitting(detector, recipe, trouble)
        self._check_ties(detector, recipe, exceedance(tails, limits[0])[0])
        return limits

    def _from_counting(self, group: DetectorGroup, experiment: Experiment, recipe: ThresholdRecipe) -> Array:
        limits = threshold_by_counting(self._scores(group, experiment, recipe.trials), recipe.trials, recipe.pfa)
        thresholds, lows, highs = limits.T
        is_tied = (thresholds == lows) | (thresholds == highs)
        if is_tied.any():
            blocks = self._scores(group, experiment, recipe.trials)
            reached = np.sum([(scores > thresholds[:, None]).sum(axis=1) for scores in blocks], axis=0)
            for place in np.flatnonzero(is_tied):
                self._check_ties(group.detectors[place], recipe, (reached[place] + 1) / recipe.trials, reached[place])
        return limits

    def _scores(self, group: DetectorGroup, experiment: Experiment, trials: int) -> Iterator[Array]:
        """Blocks of (detectors, trials) scores."""
        for records in self.store.read(Trials(experiment), 0, trials, 16):
            yield np.array([detector.decide(records, experiment.measure)[0] for detector in group.detectors])

    def _check_ties(self, detector: Detector, recipe: ThresholdRecipe, rate: float, count: int | None = None) -> None:
        """A score must exceed its threshold, so one that takes few values may stay far below the rate asked for."""
        if rate < LEAST_SHARE * recipe.pfa:
            shown = rate if count is None else count / recipe.trials
            warning = (
                f"Many scores of {detector} tie at its threshold, which holds its false-alarm rate at about "
                f"{shown:.1g}, below pfa={recipe.pfa:g}, and lowers its Pd. Break the ties with a finer score, or by "
                "adding a little noise from the parameter `rng`."
            )
            self.warnings[warning] = None
