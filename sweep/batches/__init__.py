"""What an actor computes: series of batches, each a pure function of its definition."""

from detectors.scenes import forget_draws
from sweep.batches._experiment import TRUE_ANGLES, Experiment
from sweep.batches._series import NUMERICS, Series, Splitting, Timing, Trials

__all__ = ["NUMERICS", "TRUE_ANGLES", "Experiment", "Series", "Splitting", "Timing", "Trials", "forget_draws"]
