"""How a plan sets its thresholds, and how it measures rates of false alarms."""

from dataclasses import dataclass, replace

from detectors.thresholds import levels_for
from sweep.batches import Experiment, Splitting
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._recipes import BySplitting, ThresholdRecipe


@dataclass(frozen=True)
class ThresholdPlan:
    """A recipe for each false-alarm rate of a sweep. A scene without its signal is measured by the same recipes."""

    recipes: list[ThresholdRecipe]
    obstacle_to_splitting: str | None = None  # a sentence that says why rare false alarms are counted, if they must be

    def is_split(self, experiment: Experiment, recipe: ThresholdRecipe) -> bool:
        """Tell whether an experiment's rate of detections is measured by splitting, as rare false alarms are."""
        scene = experiment.scene
        is_null = not scene.has_signal and experiment.measure.has_score
        return isinstance(recipe, BySplitting) and is_null and scene.trials_available is None

    def is_counted(self, job: Job) -> bool:
        """Tell whether a point needs ordinary trials: for a user's own values, or for a rate that is not split."""
        experiment = job.trials.experiment
        has_outputs = bool(experiment.measure.outputs())
        return has_outputs or not all(self.is_split(experiment, recipe) for recipe in self.recipes)

    def null_trials(self, null: Experiment, recipe: ThresholdRecipe) -> int:
        """Return how many ordinary trials measure `pfa_true`: as many as set a threshold, or all that the scene has."""
        available = null.scene.trials_available
        if isinstance(recipe, BySplitting):
            return available or 0
        return min(recipe.trials, available or recipe.trials)

    def splitting_series(self, group: DetectorGroup, experiment: Experiment, recipe: BySplitting) -> list[Splitting]:
        """Return a series for each detector. It goes as deep as any rate needs, and the others use its first levels."""
        split = [other for other in self.recipes if isinstance(other, BySplitting)]
        rarest = min(other.pfa for other in split if other.population == recipe.population)
        series = []
        for detector in group.detectors:
            alone = replace(experiment, measure=detector.cheapest_measure(experiment.measure))
            series.append(Splitting(alone, detector, recipe.population, levels_for(rarest)))
        return series
