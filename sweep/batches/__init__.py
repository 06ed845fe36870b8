"""What an actor computes: series of batches, each a pure function of its definition."""

from sweep.batches._series import ROTATION, Experiment, Series, Splitting, Timing, Trials

__all__ = ["ROTATION", "Experiment", "Series", "Splitting", "Timing", "Trials"]
