"""A pool of Ray actors that follows the cluster as nodes come and go, and waits for no single one."""

import contextlib
import itertools
import math
import os
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep._errors import RunError
from sweep.batches import Series
from sweep.cluster._queue import ATTEMPTS, Batch, Queue
from sweep.cluster._ray import import_ray
from sweep.cluster._worker import (
    Briefing,
    Disagreement,
    Place,
    Surroundings,
    actor_class,
    library_versions,
    pulse_function,
)
from sweep.code import fingerprint, own_source

DEPTH = 2  # tasks sent to an actor at once, so that it never waits for the driver
PATIENCE = 900  # seconds without any actor before the run gives up
LATE_SECONDS, LATE_FACTOR = 8, 4  # a task this much over its expected time is given to another actor too
IDLE_SECONDS = 120  # a late call that uses no CPU for this long has hung
BUSY_SECONDS, BUSY_FACTOR = 900, 100  # and so has one that does, this far beyond the others of its kind
WORTH_A_CPU, MOST_PENDING = 20, 256  # seconds of work for which a cluster is asked to grow; actors asked for at once

DISAGREEMENT = (
    "{code} gives other numbers in a worker than in this process, so that worker's were not stored. It may read a file "
    "or an environment variable that differs there, draw random numbers as it is imported, or use a module that this "
    "process holds in an older form. Name a file in an option to have it sent, or compute here with workers=0."
)


@dataclass(eq=False)
class _Worker:
    actor: Any
    spare: bool  # it holds no CPU, and stands in while every other actor is late
    place: Place | None = None  # its node and process, once it is ready
    calls: deque[tuple[Any, list[Batch]]] = field(default_factory=deque)  # unanswered, oldest first
    since: float = 0.0  # when the oldest began
    late: bool = False
    worked: float = 0.0  # when it was last seen to use the CPU
    pulse: tuple[Any, float] | None = None  # the question whether it does, and when that was asked

    @property
    def batches(self) -> list[Batch]:
        return [batch for _, task in self.calls for batch in task]


def _cause(error: Exception) -> str:
    """The sentence of Ray's long message that says what happened."""
    if isinstance(cause := getattr(error, "cause", None), Exception):
        return f"{type(cause).__name__}: {cause}"
    lines = str(error).strip().splitlines()
    return next((line for line in lines if " because " in line), lines[0]).split(". ")[0].rstrip(".")


class Pool:
    def __init__(self, briefing: Briefing, size: int | None, timeout: float | None, private: bool) -> None:
        """Without a `size`, each CPU gets an actor. A `private` Ray is one that we started on this machine."""
        self.ray, self.size, self.timeout, self.private = import_ray(), size, timeout, private
        # Only a new process is sure to hold nothing that a user's code loaded before it was changed.
        self.keeps_actors = private and not briefing.shipment.leaves_traces
        surroundings = Surroundings(os.path.expanduser("~"), os.getcwd()) if private else None
        self.start_arguments = [
            self.ray.put((fingerprint(own_source()), own_source())),
            self.ray.put(pickle.dumps((briefing, surroundings))),  # the node can load it only once it has our source
            {} if private else briefing.shipment.pieces(self.ray.put),
        ]
        self.remote: Any = self.ray.remote(num_cpus=1)(actor_class())
        self.workers: list[_Worker] = []
        self.names: dict[_Worker, int] = {}
        self.paces: dict[int, float] = {}
        self.false_starts, self.busy_seconds, self.staffed_seconds = 0, 0.0, 0.0

    @property
    def busy_share(self) -> float:
        """The share of their time that the actors spent computing in the last `run`."""
        return min(self.busy_seconds / max(self.staffed_seconds, 1e-9), 1)

    def close(self) -> None:
        for worker in list(self.workers):
            if worker.calls or worker.spare or not self.keeps_actors:
                self._drop(worker)

    def run(
        self,
        missing: Mapping[Series, Sequence[int]],
        store: Callable[[list[tuple[str, int, bytes]]], None],
        tick: Callable[[int], None],
        last: bool = True,
    ) -> None:
        """Compute batches and hand their chunks to `store`. `tick` hears how many actors work.

        In the `last` run, CPUs are given back as the work drains.
        """
        queue, looked = Queue(missing, self.paces), -math.inf
        self.busy_seconds = self.staffed_seconds = 0.0
        staffed = before = time.monotonic()
        while queue.count:
            if (now := time.monotonic()) > looked + 0.5:
                looked = now
                self._watch(queue, now)
                self._resize(queue, last)
            self._send(queue, now)
            chunks: list[tuple[str, int, bytes]] = []
            try:
                for worker in self._answered():
                    self._receive(queue, worker, chunks)
            finally:
                store(chunks)
            tick(working := sum(worker.place is not None for worker in self.workers))
            self.staffed_seconds, before = (
                self.staffed_seconds + working * (time.monotonic() - before),
                time.monotonic(),
            )
            if working:
                staffed = now
            elif now > staffed + PATIENCE:
                raise RunError(f"The cluster has had no free CPU for {PATIENCE // 60} minutes.")
        for worker in [worker for worker in self.workers if worker.batches]:  # another was quicker
            self._drop(worker)

    def _resize(self, queue: Queue, last: bool) -> None:
        """An actor that finds no CPU stays pending, which is what makes Ray's autoscaler add a node."""
        regular = [worker for worker in self.workers if not worker.spare]
        ready = [worker for worker in self.workers if worker.place]
        cpus, usable = (
            int(self.ray.cluster_resources().get("CPU", 0)),
            sum(bool(each.batches) for each in ready) + queue.waiting,
        )
        asked = 0 if self.private else min(math.ceil(queue.seconds_left / WORTH_A_CPU), cpus + max(MOST_PENDING, cpus))
        wanted = min(self.size or math.inf, max(cpus, asked, 1), usable)
        for _ in range(int(wanted) - len(regular)):
            self._hire(spare=False)
        idle = sorted((worker for worker in regular if not worker.batches), key=lambda worker: worker.place is not None)
        for worker in idle[: max(len(regular) - int(wanted), 0)] if last and not self.private else ():
            self._drop(worker)
        spares = [worker for worker in self.workers if worker.spare]
        if ready and all(worker.late for worker in (*ready, *spares)) and queue.waiting and len(spares) < 2:
            self._hire(spare=True)
        for worker in spares if any(worker.place and not worker.late for worker in regular) else ():
            if not worker.batches:
                self._drop(worker)

    def _hire(self, spare: bool) -> None:
        options: dict[str, Any] = {"num_cpus": 0} if spare else {}
        number = next(each for each in itertools.count() if each not in self.names.values()) if self.private else 0
        if self.private and not spare:
            options = {"name": f"actor-{number}", "namespace": "sweep", "lifetime": "detached", "get_if_exists": True}
        self.workers.append(worker := _Worker(self.remote.options(**options).remote(), spare))
        self.names[worker] = number
        worker.calls.append((worker.actor.start.remote(*self.start_arguments), []))

    def _drop(self, worker: _Worker) -> None:
        self.ray.kill(worker.actor)
        self.workers.remove(worker)
        del self.names[worker]

    def _send(self, queue: Queue, now: float) -> None:
        for depth in range(DEPTH if queue.unsent else 1):
            for worker in self.workers:
                if worker.place and not worker.late and len(worker.calls) <= depth:
                    if not (task := queue.next_task(len(self.workers))):
                        return
                    worker.since = worker.since if worker.calls else now
                    pickles = {key: queue.pickled(key) for key, _ in task}
                    worker.calls.append((worker.actor.compute.remote(tuple(task), pickles), task))

    def _answered(self) -> list[_Worker]:
        """The workers whose oldest call has ended, after a short wait for the first."""
        waiting = {worker.calls[0][0]: worker for worker in self.workers if worker.calls}
        if not waiting:
            time.sleep(0.1)
        if not waiting or not self.ray.wait(list(waiting), timeout=0.25)[0]:
            return []
        return [waiting[call] for call in self.ray.wait(list(waiting), num_returns=len(waiting), timeout=0)[0]]

    def _receive(self, queue: Queue, worker: _Worker, chunks: list[tuple[str, int, bytes]]) -> None:
        try:
            answer = self.ray.get(worker.calls[0][0], timeout=LATE_SECONDS)
        except self.ray.exceptions.RayError as error:
            self._lose(queue, worker, _cause(error))
            return
        task, worker.since, worker.late = worker.calls.popleft()[1], time.monotonic(), False
        if not worker.place:
            self._welcome(worker, answer)
            return
        self.false_starts, failed = 0, []
        for batch, (outcome, seconds) in zip(task, answer, strict=True):
            self.busy_seconds += seconds
            if isinstance(outcome, Disagreement):
                raise RunError(DISAGREEMENT.format(code=outcome.code))
            if isinstance(outcome, str):
                failed.append((batch, outcome))
            elif queue.finish(batch, seconds):
                chunks.append((*batch, outcome))
        for batch, outcome in failed:
            queue.blame(batch, f"failed again and again: {outcome}")
        if failed:
            queue.repeat([batch for batch, _ in failed])

    def _welcome(self, worker: _Worker, place: Place) -> None:
        for name, theirs in place.versions.items():
            if theirs.split(".")[:2] != (ours := library_versions()[name]).split(".")[:2]:
                raise RunError(
                    f"A node runs {name} {theirs} and this machine {ours}, so their numbers could differ. "
                    "Install the same versions everywhere."
                )
        worker.place = place

    def _lose(self, queue: Queue, worker: _Worker, cause: str) -> None:
        """Drop an actor that died, or whose node did. Only its unanswered batches are computed again."""
        self._drop(worker)
        queue.repeat(worker.batches)
        if len(running := worker.calls[0][1]) == 1:
            why = f"failed again and again: its actor died, perhaps of a crash or for lack of memory. {cause}."
            queue.blame(running[0], why)
        elif not worker.place and "node has died" not in cause:  # Ray offers a dead node for a few seconds more
            self.false_starts += 1
            if self.false_starts >= ATTEMPTS * (len(self.workers) + 1):
                raise RunError(f"Actors fail to start: {cause}. Every node needs the dependencies of coherent-sweep.")

    def _watch(self, queue: Queue, now: float) -> None:
        """Batches are pure, so late ones go to another actor too, and the first answer counts."""
        suspect = now - min(LATE_SECONDS, self.timeout or math.inf)
        for worker in [worker for worker in self.workers if worker.place and worker.calls and worker.since < suspect]:
            task, waited = worker.calls[0][1], now - worker.since
            allowed = min(LATE_SECONDS + LATE_FACTOR * queue.expected(task), (self.timeout or math.inf) * len(task))
            if not worker.late and waited > allowed:
                copies = Counter(batch for other in self.workers if other.late for batch in other.batches)
                queue.repeat([batch for batch in worker.batches if copies[batch] < 2])
                worker.late, worker.worked = True, worker.since
            if worker.late and queue.open.isdisjoint(worker.batches):
                self._drop(worker)
            elif worker.late and self._has_hung(queue, worker, now):
                self._drop(worker)
                queue.repeat(worker.batches)
                if len(task) == 1:
                    why = f"hung again and again, last for {waited:.0f} s. If it only needs that long, raise timeout=."
                    queue.blame(task[0], why, attempts=2)

    def _has_hung(self, queue: Queue, worker: _Worker, now: float) -> bool:
        task, waited = worker.calls[0][1], now - worker.since
        if self.timeout:
            return waited > self.timeout * len(task)
        if worker.pulse is not None and self.ray.wait([worker.pulse], timeout=0)[0]:
            with contextlib.suppress(self.ray.exceptions.RayError):
                worker.worked = now if self.ray.get(worker.pulse) else worker.worked
            worker.pulse = None
        if worker.pulse is None and worker.place and now > worker.worked + IDLE_SECONDS / 3:
            from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

            there = NodeAffinitySchedulingStrategy(worker.place.node, soft=False)
            ask = self.ray.remote(num_cpus=0, max_retries=0, scheduling_strategy=there)(pulse_function())
            worker.pulse = ask.remote(worker.place.pid)
        return now > worker.worked + IDLE_SECONDS or waited > max(
            BUSY_SECONDS, BUSY_FACTOR * queue.expected(task, math.inf)
        )
