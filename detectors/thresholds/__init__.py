"""Thresholds by counting and by splitting, and exact laws."""

from detectors.thresholds._laws import exact_pd, exact_threshold, gamf_pd, gamf_threshold
from detectors.thresholds._splitting import POPULATION, RUNS, SAMPLE, STEPS, Tail, levels_for, split
from detectors.thresholds._thresholds import counted, exceedance, from_tails, runs_disagree

__all__ = [
    "POPULATION",
    "RUNS",
    "SAMPLE",
    "STEPS",
    "Tail",
    "counted",
    "exact_pd",
    "exact_threshold",
    "exceedance",
    "from_tails",
    "gamf_pd",
    "gamf_threshold",
    "levels_for",
    "runs_disagree",
    "split",
]
