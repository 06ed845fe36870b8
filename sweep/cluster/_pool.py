"""A pool of Ray actors that computes batches, and waits for no single actor or node."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from sweep._errors import RunError
from sweep.batches import Series
from sweep.cluster._actors import Actors
from sweep.cluster._queue import ATTEMPTS, Batch, Chunk, Queue
from sweep.cluster._ray import import_ray
from sweep.cluster._watchdog import LATE_SECONDS, Call, Watchdog, Worker
from sweep.cluster._worker import ActorInfo, ActorSetup, Disagreement, Outcome, library_versions

DEPTH = 2  # tasks sent to an actor at once, so that it never waits for the driver
PATIENCE = 900  # seconds without any actor before the run gives up
REVIEW_SECONDS = 0.5  # between two looks at the cluster's size and at late calls
MOST_LATE_COPIES = 2  # of a batch, before it is sent to no further actor


class Pool:
    """Sends tasks of batches to the actors, and collects the answers. A lost or late batch is sent again."""

    def __init__(self, setup: ActorSetup, size: int | None, timeout: float | None, is_private: bool) -> None:
        """`size` and `timeout` are the config's `workers` and `timeout`. Ray must be connected."""
        self.ray = import_ray()
        self.actors = Actors(self.ray, setup, size, is_private)
        self.watchdog = Watchdog(self.ray, timeout)
        self.queue = Queue({}, paces={})
        self._false_starts = 0  # since the last answer
        self._busy_seconds = self._ready_seconds = 0.0

    @property
    def busy_share(self) -> float:
        """The share of their time that the actors spent computing in the last `run`."""
        return min(self._busy_seconds / max(self._ready_seconds, 1e-9), 1)

    def close(self) -> None:
        self.actors.close()

    def run(
        self,
        missing: Mapping[Series, Sequence[int]],
        store: Callable[[list[Chunk]], None],
        tick: Callable[[int], None],
        last: bool = True,
    ) -> None:
        """Compute batches.

        Args:
            missing: the numbers of the batches of each series.
            store: gets the chunks as they arrive, and an empty list while none do.
            tick: hears several times a second how many actors are ready.
            last: whether a cluster gets its CPUs back as the work drains.
        """
        self.queue = Queue(missing, self.queue.paces)
        self._busy_seconds = self._ready_seconds = 0.0
        reviewed, last_ready = -math.inf, time.monotonic()
        while self.queue.unfinished:
            now = time.monotonic()
            if now > reviewed + REVIEW_SECONDS:
                reviewed = now
                self._review_calls(now)
                self.actors.resize(self.queue, last)
            self._send(now)
            self._collect(store)
            ready = sum(worker.info is not None for worker in self.actors.workers)
            tick(ready)
            self._ready_seconds += ready * (time.monotonic() - now)
            if ready:
                last_ready = now
            elif now > last_ready + PATIENCE:
                raise RunError(f"The cluster has had no free CPU for {PATIENCE // 60} minutes.")
        for worker in list(self.actors.workers):
            if worker.batches:  # another actor was quicker
                self.actors.drop(worker)

    def _send(self, now: float) -> None:
        """Give every actor one task before any gets a second."""
        workers = self.actors.workers
        for depth in range(DEPTH if self.queue.unsent else 1):
            for worker in workers:
                if not worker.info or worker.is_late or len(worker.calls) > depth:
                    continue
                task = self.queue.next_task(len(workers))
                if not task:
                    return
                if not worker.calls:
                    worker.began = now
                pickles = {key: self.queue.pickled(key) for key, _ in task}
                worker.calls.append(Call(worker.actor.compute.remote(tuple(task), pickles), task))

    def _collect(self, store: Callable[[list[Chunk]], None]) -> None:
        chunks: list[Chunk] = []
        try:
            for worker in self._answered():
                self._receive(worker, chunks)
        finally:  # what has arrived is kept, even if another answer ends the run
            store(chunks)

    def _answered(self) -> list[Worker]:
        """The workers whose oldest call has ended, after a short wait for the first."""
        waiting = {worker.calls[0].answer: worker for worker in self.actors.workers if worker.calls}
        if not waiting:
            time.sleep(0.1)
            return []
        first, _ = self.ray.wait(list(waiting), timeout=0.25)
        if not first:
            return []
        ended, _ = self.ray.wait(list(waiting), num_returns=len(waiting), timeout=0)
        return [waiting[answer] for answer in ended]

    def _receive(self, worker: Worker, chunks: list[Chunk]) -> None:
        """Take the answer to a worker's oldest call, and add its new chunks to `chunks`."""
        try:
            answer = self.ray.get(worker.calls[0].answer, timeout=LATE_SECONDS)
        except self.ray.exceptions.RayError as error:
            self._lose(worker, _cause(error))
            return
        task = worker.calls.popleft().task
        worker.began, worker.is_late = time.monotonic(), False
        if worker.info:
            self._false_starts = 0
            self._sort_outcomes(task, answer, chunks)
        else:
            _check_versions(answer)
            worker.info = answer

    def _sort_outcomes(self, task: list[Batch], answer: Sequence[tuple[Outcome, float]], chunks: list[Chunk]) -> None:
        """Add a task's new batches to `chunks`, and put those that failed back in the queue."""
        failures = {}
        for batch, (outcome, seconds) in zip(task, answer, strict=True):
            self._busy_seconds += seconds
            if isinstance(outcome, Disagreement):
                raise RunError(str(outcome))
            if isinstance(outcome, str):
                failures[batch] = outcome
            elif self.queue.finish(batch, seconds):
                chunks.append((*batch, outcome))
        for batch, cause in failures.items():
            self.queue.blame(batch, f"failed again and again: {cause}")
        if failures:
            self.queue.repeat(list(failures))

    def _lose(self, worker: Worker, cause: str) -> None:
        """Drop an actor that died, or whose node did. Only its unanswered batches are computed again."""
        self.actors.drop(worker)
        self.queue.repeat(worker.batches)
        task = worker.calls[0].task
        if len(task) == 1:
            why = f"failed again and again: its actor died, perhaps of a crash or for lack of memory. {cause}."
            self.queue.blame(task[0], why)
        elif not worker.info and "node has died" not in cause:  # Ray offers a dead node for a few seconds more
            self._false_starts += 1
            if self._false_starts >= ATTEMPTS * (len(self.actors.workers) + 1):
                raise RunError(f"Actors fail to start: {cause}. Every node needs the dependencies of coherent-sweep.")

    def _review_calls(self, now: float) -> None:
        """Look for late calls. Their batches go to another actor too, and the first answer counts."""
        for worker in list(self.actors.workers):
            if not (worker.info and worker.calls):
                continue
            if not worker.is_late and self.watchdog.is_overdue(worker, self.queue, now):
                self._mark_late(worker)
            if not worker.is_late:
                continue
            if self.queue.open.isdisjoint(worker.batches):
                self.actors.drop(worker)
            elif self.watchdog.has_hung(worker, self.queue, now):
                self._give_up(worker, waited=now - worker.began)

    def _mark_late(self, worker: Worker) -> None:
        copies: Counter[Batch] = Counter()
        for other in self.actors.workers:
            if other.is_late:
                copies.update(other.batches)
        self.queue.repeat([batch for batch in worker.batches if copies[batch] < MOST_LATE_COPIES])
        worker.is_late, worker.seen_working = True, worker.began

    def _give_up(self, worker: Worker, waited: float) -> None:
        self.actors.drop(worker)
        self.queue.repeat(worker.batches)
        task = worker.calls[0].task
        if len(task) == 1:
            why = f"hung again and again, last for {waited:.0f} s. If it only needs that long, raise timeout=."
            self.queue.blame(task[0], why, attempts=2)  # a hang costs so much time that it counts double


def _check_versions(info: ActorInfo) -> None:
    for name, theirs in info.versions.items():
        ours = library_versions()[name]
        if theirs.split(".")[:2] != ours.split(".")[:2]:
            raise RunError(
                f"A node runs {name} {theirs} and this machine {ours}, so their numbers could differ. "
                "Install the same versions everywhere."
            )


def _cause(error: Exception) -> str:
    """The sentence of Ray's long message that says what happened."""
    cause = getattr(error, "cause", None)
    if isinstance(cause, Exception):
        return f"{type(cause).__name__}: {cause}"
    lines = str(error).strip().splitlines()
    line = next((line for line in lines if " because " in line), lines[0])
    return line.split(". ")[0].rstrip(".")
