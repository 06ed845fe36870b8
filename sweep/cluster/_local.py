"""The pool of `workers=0` and of small runs, which computes every batch in the caller's own process."""

import time
from collections.abc import Callable, Mapping, Sequence

from threadpoolctl import threadpool_limits

from detectors.search import compiled
from sweep.batches import Series
from sweep.cluster._queue import Chunk, in_order
from sweep.store import encode

TICK_SECONDS = 0.1  # between two reports of progress


class LocalPool:
    """It has the interface of `Pool`, and catches nothing, so that a debugger and a traceback reach a user's code."""

    def __init__(self, programs: Sequence[str], locate: Callable[[Series], str]) -> None:
        """`programs` are the compiled kernels that are needed. `locate` says in words where a series belongs."""
        self.locate = locate
        for program in programs:
            compiled(program)

    def run(
        self,
        missing: Mapping[Series, Sequence[int]],
        store: Callable[[list[Chunk]], None],
        tick: Callable[[int | None], None],
        last: bool = True,
    ) -> None:
        """Compute the batches one after another, and hand each to `store`."""
        by_key = {series.key: series for series in missing}
        ticked = time.monotonic()
        with threadpool_limits(1):  # as in an actor, since the number of threads can change the last bit
            for key, number in in_order(missing):
                if time.monotonic() > ticked + TICK_SECONDS:
                    ticked = time.monotonic()
                    tick(None)
                try:
                    records = by_key[key].compute(number)
                except Exception as error:
                    error.add_note(f"This happened in a batch {self.locate(by_key[key])}.")
                    raise
                store([(key, number, encode(records))])
        tick(None)
