"""What the benchmarks share."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import psutil
from threadpoolctl import threadpool_limits

PROJECT = Path(__file__).parents[1]
sys.path.append(str(PROJECT / "tests"))  # for the literal formulas


def seconds(function: Callable[[], object], repeats: int = 1) -> float:
    """The mean time of a call."""
    start = time.perf_counter()
    for _ in range(repeats):
        function()
    return (time.perf_counter() - start) / repeats


class Run(NamedTuple):
    seconds: float
    driver: float  # peak resident memory, MB
    actor: float
    log: str

    def __str__(self) -> str:
        done = re.findall(r"Computed .*|Nothing to .*", self.log)
        return f"{self.seconds:.1f} s, driver {self.driver:.0f} MB, largest actor {self.actor:.0f} MB. {done[-1]}"


def command(*words: str, python: str = sys.executable, **env: str) -> Run:
    """One `sweep` command in a process of its own, of the coherent-sweep that `python` has installed."""
    peaks, start = {True: 0.0, False: 0.0}, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen([python, "-P", "-m", "sweep", *words], stdout=log, stderr=log, env=os.environ | env)
        watched, looked = [process], start
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                if time.perf_counter() > looked + 3:
                    children = process.children(recursive=True)
                    watched = [process, *(child for child in children if child.name().startswith("ray::Actor"))]
                    looked = time.perf_counter()
                for each in watched:
                    peaks[each is process] = max(peaks[each is process], each.memory_info().rss / 1e6)
            time.sleep(0.05)
        log.seek(0)
        result = Run(time.perf_counter() - start, peaks[True], peaks[False], log.read())
    if process.returncode:
        raise subprocess.SubprocessError(result.log)
    return result


def fresh(*words: str, python: str = sys.executable, **env: str) -> Run:
    """A sweep into an empty folder."""
    with tempfile.TemporaryDirectory() as out:
        return command(*words, f"out={out}", python=python, **env)


def choose(functions: Iterable[Callable[..., None]], names: list[str], *arguments: object) -> None:
    """Run the parts that are named, or all, with BLAS on one thread."""
    parts = {function.__name__: function for function in functions}
    if unknown := set(names) - parts.keys():
        sys.exit(f"{', '.join(unknown)} is unknown. Use {', '.join(parts)}.")
    threadpool_limits(1)
    for name in names or parts:
        print(f"\n## {name}", flush=True)
        parts[name](*arguments)
        sys.stdout.flush()
