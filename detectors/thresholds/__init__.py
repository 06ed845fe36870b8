"""Thresholds by counting and by splitting, and exact laws."""

from detectors.thresholds._laws import exact_pd, exact_threshold, gamf_pd, gamf_threshold
from detectors.thresholds._splitting import POPULATION, RUNS, SAMPLE, STEPS, Tail, levels_for, split
from detectors.thresholds._thresholds import exceedance, runs_disagree, threshold_by_counting, threshold_by_splitting

__all__ = [
    "POPULATION",
    "RUNS",
    "SAMPLE",
    "STEPS",
    "Tail",
    "exact_pd",
    "exact_threshold",
    "exceedance",
    "gamf_pd",
    "gamf_threshold",
    "levels_for",
    "runs_disagree",
    "split",
    "threshold_by_counting",
    "threshold_by_splitting",
]
