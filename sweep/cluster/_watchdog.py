"""The driver's record of an actor, and how it tells a slow one from one that has hung."""

import contextlib
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sweep.cluster._queue import Batch, Queue
from sweep.cluster._worker import ActorInfo, pulse_function

# A task is late after this long and this multiple of its expected time. Then another actor gets it too.
LATE_SECONDS, LATE_FACTOR = 8, 4
IDLE_SECONDS = 120  # a late call that uses no CPU for this long has hung
# A call that does use the CPU has hung once it has taken this long, and this multiple of the others of its kind.
BUSY_SECONDS, BUSY_FACTOR = 900, 100


class Call(NamedTuple):
    """A call to an actor that has no answer yet."""

    answer: Any  # Ray's reference to it
    task: list[Batch]  # empty for the call that starts the actor


@dataclass(eq=False)
class Worker:
    """An actor, as the driver knows it."""

    actor: Any
    number: int  # in the name by which a later run finds an actor of a private Ray
    is_spare: bool  # it holds no CPU, and stands in while every other actor is late
    info: ActorInfo | None = None  # once it is ready
    calls: deque[Call] = field(default_factory=deque)  # the oldest first
    began: float = 0.0  # when the oldest call began
    is_late: bool = False
    seen_working: float = 0.0  # when it was last seen to use the CPU
    pulse: Any = None  # Ray's reference to the answer whether it does now

    @property
    def batches(self) -> list[Batch]:
        return [batch for call in self.calls for batch in call.task]


@dataclass(frozen=True)
class Watchdog:
    """Judges the oldest call of a worker. A `timeout`, in seconds a batch, takes the place of the rules for hanging."""

    ray: Any
    timeout: float | None

    def is_overdue(self, worker: Worker, queue: Queue, now: float) -> bool:
        task = worker.calls[0].task
        usual = LATE_SECONDS + LATE_FACTOR * queue.expected_seconds(task)
        return now - worker.began > min(usual, (self.timeout or math.inf) * len(task))

    def has_hung(self, worker: Worker, queue: Queue, now: float) -> bool:
        task, waited = worker.calls[0].task, now - worker.began
        if self.timeout:
            return waited > self.timeout * len(task)
        self._take_pulse(worker, now)
        if now > worker.seen_working + IDLE_SECONDS:
            return True
        return waited > max(BUSY_SECONDS, BUSY_FACTOR * queue.expected_seconds(task, unknown_pace=math.inf))

    def _take_pulse(self, worker: Worker, now: float) -> None:
        """Ask the worker's node from time to time whether it uses the CPU, without waiting for the answer."""
        if worker.pulse is not None and self.ray.wait([worker.pulse], timeout=0)[0]:
            with contextlib.suppress(self.ray.exceptions.RayError):
                if self.ray.get(worker.pulse):
                    worker.seen_working = now
            worker.pulse = None
        if worker.pulse is None and worker.info and now > worker.seen_working + IDLE_SECONDS / 3:
            from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

            on_its_node = NodeAffinitySchedulingStrategy(worker.info.node, soft=False)
            is_working = self.ray.remote(num_cpus=0, max_retries=0, scheduling_strategy=on_its_node)(pulse_function())
            worker.pulse = is_working.remote(worker.info.pid)
