"""What an actor computes: series of batches, each a pure function of its definition."""

from sweep.batches._experiment import Background, Experiment
from sweep.batches._names import NUMERICS
from sweep.batches._series import Series, Splitting, Timing, Trials

__all__ = ["NUMERICS", "Background", "Experiment", "Series", "Splitting", "Timing", "Trials"]
