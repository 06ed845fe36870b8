"""One real batch over and over, at no cost in computing, to find the driver's own limit."""

import functools
from dataclasses import dataclass

from detectors.inputs._checks import Array
from sweep.batches._experiment import Experiment
from sweep.batches._series import Trials


@functools.cache
def _first(experiment: Experiment) -> Array:
    return Trials(experiment).compute(0)


@dataclass(frozen=True)
class Replay(Trials):
    def compute(self, number: int) -> Array:
        return _first(self.experiment)
