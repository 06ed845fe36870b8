"""The pool of `workers=0` and of small runs, which computes every batch without Ray."""

import functools
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from threadpoolctl import threadpool_limits

from detectors.search import compiled
from sweep._forks import MakeCalls
from sweep.batches import Series
from sweep.cluster._queue import Batch, Chunk, in_order
from sweep.store import encode

TICK_SECONDS = 0.1  # between two reports of progress
TASK_SECONDS = 0.2  # of modelled work in one call, where the calls are made in parallel


class LocalPool:
    """A stand-in for `Pool` that computes on this machine. It catches no error, so a debugger reaches a user's code."""

    def __init__(
        self, programs: Sequence[str], locate: Callable[[Series], str], in_parallel: MakeCalls | None = None
    ) -> None:
        """`programs` are the compiled kernels that are needed. `locate` says in words where a series belongs.

        `in_parallel` makes calls on several CPUs. Without it, the batches are computed here, one after another.
        """
        self.locate = locate
        self.in_parallel = in_parallel
        for program in programs:
            compiled(program)

    def run(
        self,
        missing: Mapping[Series, Sequence[int]],
        store: Callable[[list[Chunk]], None],
        tick: Callable[[int | None], None],
        last: bool = True,
    ) -> None:
        """Compute the batches, and hand them to `store` as they are finished."""
        by_key = {series.key: series for series in missing}
        if self.in_parallel:
            tasks = _tasks(by_key, in_order(missing))
            results = self.in_parallel([functools.partial(self._compute, by_key, task) for task in tasks])
        else:
            results = (self._compute(by_key, [batch]) for batch in in_order(missing))
        ticked = time.monotonic()
        with threadpool_limits(1):  # as in an actor, since the number of threads can change the last bit
            for chunks in results:
                store(chunks)
                if time.monotonic() > ticked + TICK_SECONDS:
                    ticked = time.monotonic()
                    tick(None)
        tick(None)

    def _compute(self, by_key: Mapping[str, Series], task: list[Batch]) -> list[Chunk]:
        chunks = []
        for key, number in task:
            try:
                chunks.append((key, number, encode(by_key[key].compute(number))))
            except Exception as error:
                error.add_note(f"This happened in a batch {self.locate(by_key[key])}.")
                raise
        return chunks


def _tasks(by_key: Mapping[str, Series], batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """Divide the batches into tasks. Each is a run of consecutive batches, because those share their draws."""
    task, seconds = [], 0.0
    for key, number in batches:
        task.append((key, number))
        seconds += by_key[key].seconds
        if seconds >= TASK_SECONDS:
            yield task
            task, seconds = [], 0.0
    if task:
        yield task
