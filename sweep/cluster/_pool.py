"""A pool of Ray actors that follows the cluster as nodes come and go."""

import importlib.metadata
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sweep._errors import RunError
from sweep.cluster._ray import import_ray
from sweep.cluster._worker import actor_class
from sweep.code import fingerprint
from sweep.store import Batch

# Batches travel together, for up to two seconds of work. Near the end they go in smaller tasks, to finish level.
TASK_SECONDS, TASKS_LEFT = 2.0, 8
DEPTH = 2  # tasks sent to an actor at once, so that it never waits for the driver
ATTEMPTS = 3
PATIENCE = 900  # seconds without any actor before the run gives up


class BatchError(Exception):
    def __init__(self, batch: Batch, cause: str) -> None:
        super().__init__(cause)
        self.batch = batch


@dataclass(eq=False)
class _Worker:
    actor: Any
    ready: bool = False
    calls: deque[tuple[Any, list[Batch]]] = field(default_factory=deque)  # unanswered, oldest first


def _cause(error: Exception) -> str:
    """The sentence of Ray's long message that says what happened."""
    if isinstance(cause := getattr(error, "cause", None), Exception):
        return f"{type(cause).__name__}: {cause}"
    lines = str(error).strip().splitlines()
    return next((line for line in lines if " because " in line), lines[0]).split(". ")[0].rstrip(".")


class Pool:
    def __init__(self, code: dict[str, bytes], size: int | None) -> None:
        """`code` is shipped to every actor. Without a `size` there is one for each CPU of the cluster."""
        self.ray = import_ray()
        self.size, self.code = size, (fingerprint(code), self.ray.put(code))
        self.remote: Any = self.ray.remote(num_cpus=1)(actor_class())
        self.workers: list[_Worker] = []
        self.retries: deque[Batch] = deque()
        self.failures: Counter[Batch] = Counter()
        self.false_starts = 0
        self.busy_seconds = 0.0
        self.slowness: dict[object, float] = {}  # measured over estimated time, for each kind of series

    def close(self) -> None:
        for worker in self.workers:
            self.ray.kill(worker.actor)

    def run(
        self,
        batches: Iterator[Batch],
        count: int,
        store: Callable[[list[tuple[Batch, bytes]]], None],
        tick: Callable[[int], None],
    ) -> None:
        """Compute `count` batches and hand their chunks to `store`. `tick` hears how many actors work."""
        looked, staffed = -1.0, time.monotonic()
        while count:
            if (now := time.monotonic()) > looked + 1:
                looked = now
                self._grow(count)
            for depth in range(DEPTH):
                for worker in self.workers:
                    if worker.ready and len(worker.calls) <= depth and (task := self._next_task(batches, count)):
                        worker.calls.append((worker.actor.compute.remote(pickle.dumps(task)), task))
            chunks: list[tuple[Batch, bytes]] = []
            try:
                for worker in self._answered():
                    self._receive(worker, chunks)
            finally:
                store(chunks)
            count -= len(chunks)
            tick(working := sum(worker.ready for worker in self.workers))
            if working:
                staffed = now
            elif now > staffed + PATIENCE:
                raise RunError(f"The cluster has had no free CPU for {PATIENCE // 60} minutes.")

    def _grow(self, batches: int) -> None:
        wanted = min(self.size or int(self.ray.cluster_resources().get("CPU", 0)), batches)
        for _ in range(wanted - len(self.workers)):
            self.workers.append(worker := _Worker(self.remote.remote()))
            worker.calls.append((worker.actor.start.remote(*self.code), []))

    def _next_task(self, batches: Iterator[Batch], left: int) -> list[Batch]:
        if self.retries:  # alone, so that another failure points at one batch
            return [self.retries.popleft()]
        task, seconds = [], 0.0
        for series, number in batches:
            task.append((series, number))
            seconds += series.seconds * self.slowness.get(series.kind, math.inf)
            if seconds >= TASK_SECONDS or len(task) * TASKS_LEFT * len(self.workers) >= left:
                break
        return task

    def _answered(self) -> list[_Worker]:
        """The workers whose oldest call has ended, after a short wait for the first."""
        waiting = {worker.calls[0][0]: worker for worker in self.workers if worker.calls}
        if not waiting:
            time.sleep(0.25)
        if not waiting or not self.ray.wait(list(waiting), timeout=0.25)[0]:
            return []
        return [waiting[call] for call in self.ray.wait(list(waiting), num_returns=len(waiting), timeout=0)[0]]

    def _receive(self, worker: _Worker, chunks: list[tuple[Batch, bytes]]) -> None:
        try:
            answer = self.ray.get(worker.calls[0][0])
        except self.ray.exceptions.RayError as error:
            self._lose(worker, _cause(error))
            return
        task = worker.calls.popleft()[1]
        if not worker.ready:
            self._welcome(worker, answer)
            return
        self.false_starts = 0
        results = list(zip(task, answer, strict=True))
        chunks += [(batch, chunk) for batch, (chunk, _) in results if isinstance(chunk, bytes)]
        for (series, number), (outcome, seconds) in results:
            self.busy_seconds += seconds
            self.slowness[series.kind] = max(seconds / series.seconds, 1)
            if isinstance(outcome, str):
                self._blame((series, number), outcome)
                self.retries.appendleft((series, number))

    def _welcome(self, worker: _Worker, versions: dict[str, str]) -> None:
        for name, theirs in versions.items():
            if theirs.split(".")[:2] != (ours := importlib.metadata.version(name)).split(".")[:2]:
                raise RunError(
                    f"A node runs {name} {theirs} and this machine {ours}, so their numbers could differ. "
                    "Install the same versions everywhere."
                )
        worker.ready = True

    def _lose(self, worker: _Worker, cause: str) -> None:
        """Drop an actor that died, or whose node did. Only its unanswered batches are computed again."""
        self.ray.kill(worker.actor)
        self.workers.remove(worker)
        running = worker.calls[0][1]
        self.retries.extendleft(reversed([batch for _, task in worker.calls for batch in task]))
        if len(running) == 1:
            self._blame(running[0], f"its actor died, perhaps of a crash or for lack of memory. {cause}.")
        elif not worker.ready:
            self.false_starts += 1
            if self.false_starts >= ATTEMPTS * (len(self.workers) + 1):
                raise RunError(f"Actors fail to start: {cause}. Every node needs the dependencies of coherent-sweep.")

    def _blame(self, batch: Batch, cause: str) -> None:
        self.failures[batch] += 1
        if self.failures[batch] >= ATTEMPTS:
            raise BatchError(batch, cause)
