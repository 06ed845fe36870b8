"""Spreading the driver's own work over this machine's CPUs, while no actors use them."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from detectors.search import usable_cpus

Result = TypeVar("Result")
# A way to make some calls, which gives their results in order: `in_turn` or `on_every_cpu`.
MakeCalls = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]

_CALLS_WORTH_A_FORK = 3
_calls: list[Callable[[], Any]] = []  # the forks inherit them, so they need not be pickled


def in_turn(calls: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """Make some calls in this process, and yield their results."""
    for call in calls:
        yield call()


def on_every_cpu(
    calls: Sequence[Callable[[], Result]], meanwhile: Callable[[], object] | None = None
) -> Iterator[Result]:
    """Make some calls in forks of this process where that pays, and yield their results in order.

    If it forks, this process calls `meanwhile` while it waits.
    """
    count = min(usable_cpus(), len(calls) // _CALLS_WORTH_A_FORK)
    if count < 2 or not may_fork():
        yield from in_turn(calls)
        return
    _calls[:] = calls
    try:
        with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _end_with, (os.getpid(),)) as pool:
            results = pool.map(_call, range(len(calls)))
            if meanwhile:
                meanwhile()
            yield from results
    finally:
        _calls.clear()


def may_fork() -> bool:
    """Forking is safe on Linux only, and not in a notebook. A daemon process may have no children."""
    return sys.platform == "linux" and "ipykernel" not in sys.modules and not multiprocessing.current_process().daemon


def _call(place: int) -> Any:
    return _calls[place]()


def _end_with(parent: int) -> None:
    """End this fork when its parent does. After `kill -9` it would wait for ever, and keep the folder locked."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
