"""One real batch over and over, at no cost in computing, to find the driver's own limit."""

import functools
from dataclasses import dataclass

from sweep.batches import Experiment, Trials
from sweep.cluster import _worker
from sweep.cluster._queue import LEAST_PACE, task_seconds
from sweep.store import encode

_worker.encode = lambda chunk: bytes(bytearray(chunk))  # a replayed batch is encoded already; each is a copy


@functools.cache
def _first(experiment: Experiment) -> bytes:
    return encode(Trials(experiment).compute(0))


@dataclass(frozen=True, eq=False)
class Replay(Trials):
    real_seconds: float = 0.0

    @functools.cached_property
    def seconds(self) -> float:
        """Such that a task holds as many batches as it would of real ones on 2,000 cores."""
        return self.real_seconds / LEAST_PACE * task_seconds(1) / task_seconds(2000)

    def compute(self, number: int) -> bytes:
        return _first(self.experiment)
