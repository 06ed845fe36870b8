"""The driver's own work on this machine's CPUs, which the actors have left."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from detectors.search import usable_cpus

Result = TypeVar("Result")

_calls: list[Callable[[], Any]] = []


def _call(place: int) -> Any:
    return _calls[place]()


def on_every_cpu(calls: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """A fork has the calls and the libraries already. It is safe on Linux only, and not in a notebook."""
    count = min(usable_cpus(), len(calls) // 3)
    if count < 2 or sys.platform != "linux" or "ipykernel" in sys.modules or multiprocessing.current_process().daemon:
        yield from (call() for call in calls)
        return
    _calls[:] = calls
    try:
        with ProcessPoolExecutor(count, multiprocessing.get_context("fork")) as pool:
            yield from pool.map(_call, range(len(calls)))
    finally:
        _calls.clear()
