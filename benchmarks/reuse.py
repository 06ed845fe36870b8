"""What the check of stored trials and the pool cost: `python benchmarks/reuse.py [check] [pool]`."""

import contextlib
import io
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
from common import choose

from sweep.cluster import Pool
from sweep.commands._reuse import ReuseCheck
from sweep.commands._run import execute
from sweep.config import compose

spent: Counter[str] = Counter()  # CPU seconds of this process, by method


def kelly(primary: Any, secondary: Any) -> Any:
    cell = primary[..., 0]
    solved = np.linalg.solve(secondary @ secondary.conj().swapaxes(1, 2), np.stack([cell, np.ones_like(cell)], -1))
    return (
        abs(solved[..., 0].sum(1)) ** 2 / solved[..., 1].sum(1).real / (1 + (cell.conj() * solved[..., 0]).sum(1).real)
    )


def slow(primary: Any, secondary: Any) -> Any:
    """Takes 10 ms a trial."""
    end = time.process_time() + 0.01 * len(primary)
    while time.process_time() < end:
        pass
    return kelly(primary, secondary)


def exponential(rng: np.random.Generator, trials: int, signal: bool) -> dict[str, Any]:
    return {"primary": (1 + signal) * rng.exponential(size=(trials, 16))}


@contextlib.contextmanager
def timing(owner: type, name: str) -> Iterator[None]:
    method = getattr(owner, name)

    def timed(*arguments: Any, **keywords: Any) -> Any:
        start = time.process_time()
        try:
            return method(*arguments, **keywords)
        finally:
            spent[owner.__name__] += time.process_time() - start

    with mock.patch.object(owner, name, timed):
        yield


def run(words: str, out: str, detector: Callable[..., Any], **keys: Any) -> tuple[float, str]:
    """The CPU seconds of this process for a run that writes no summary, and what it said."""
    spent.clear()
    start = time.process_time()
    with contextlib.redirect_stderr(io.StringIO()) as log:
        execute(compose([*words.split(), "detector=m"], None, {"out": out, "detectors": {"m": detector}} | keys), skip)
    return time.process_time() - start, log.getvalue().splitlines()[-1]


def skip(*_: Any) -> None:
    pass


def check() -> None:
    """All in one process, so a first run's CPU time is its time on one core."""
    cases = {
        "one curve": (kelly, "pfa=1e-3 sinr_db=range(0,26) trials=2000"),
        "split, Pfa 1e-6": (kelly, "pfa=1e-6 sinr_db=10 trials=1000"),
        "1,000 points": (kelly, "pfa=0.1 sinr_db=range(0,25,0.25) K=range(16,26) trials=100"),
        "10 ms a trial": (slow, "pfa=0.1 sinr_db=10 trials=500"),
    }
    for what, (detector, words) in cases.items():
        with tempfile.TemporaryDirectory() as out, timing(ReuseCheck, "revised"), timing(ReuseCheck, "finish"):
            words = f"scenario=target N=8 L=1 K=16 max_order=1 workers=0 {words}"
            first, _ = run(words, out, detector)
            in_first = spent["ReuseCheck"]
            _, said = run(words, out, detector)
        assert said.startswith("Nothing"), said
        print(
            f"{what}: first run {first:.1f} s, of it checks {in_first:.2f} s; again, checks {spent['ReuseCheck']:.2f} s"
        )


def pool() -> None:
    """The driver's share, with the writing of shards, where a batch takes an actor under a millisecond."""
    batches = 10_000
    with tempfile.TemporaryDirectory() as out, timing(Pool, "run"):
        words = f"calibration.threshold=3 trials={500 * batches} workers=1"
        _, said = run(words, out, lambda primary: primary[:, 0], scenario=exponential)
    print(f"{said} The driver spent {1e6 * spent['Pool'] / batches:.0f} µs of CPU a batch.")


if __name__ == "__main__":
    choose([check, pool], sys.argv[1:])
