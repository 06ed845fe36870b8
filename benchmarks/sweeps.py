"""Whole sweeps: python benchmarks/sweeps.py [PART ...]"""

import contextlib
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from detectors.search._programs import GRID_SEARCHES

from common import choose, seconds  # isort: skip

import psutil
from replay import Replay

from detectors.search._programs import compiled
from sweep.config._compose import compose
from sweep.plan._plan import Plan
from sweep.store._folder import open_folder
from sweep.store._store import Store

USUAL = ["scenario=two_echoes", "search=exhaustive"]


class Run(NamedTuple):
    seconds: float
    driver: float  # peak resident memory, MB
    actor: float
    log: str

    def __str__(self) -> str:
        done = re.findall(r"Computed .*|Nothing to .*", self.log)
        return f"{self.seconds:.1f} s, driver {self.driver:.0f} MB, largest actor {self.actor:.0f} MB. {done[-1]}"


def run(out: str, *words: str) -> Run:
    peaks, start = {True: 0.0, False: 0.0}, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen([sys.executable, "-m", "sweep", *words, f"out={out}"], stdout=log, stderr=log)
        watched, looked = [process], 0.0
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                if time.perf_counter() > looked + 3:
                    actors = (
                        child for child in process.children(recursive=True) if child.name().startswith("ray::Actor")
                    )
                    watched, looked = [process, *actors], time.perf_counter()
                for each in watched:
                    peaks[each is process] = max(peaks[each is process], each.memory_info().rss / 1e6)
            time.sleep(0.2)
        log.seek(0)
        result = Run(time.perf_counter() - start, peaks[True], peaks[False], log.read())
    if process.returncode:
        raise subprocess.SubprocessError(result.log)
    return result


def fresh(*words: str) -> Run:
    with tempfile.TemporaryDirectory() as out:
        return run(out, *words)


def _plain(batches: int) -> float:
    series = Plan.of(compose(USUAL)[0])[0].jobs[0][1].trials
    return seconds(lambda: series.compute(0), batches)


def workers() -> None:
    """With a control: what a second core gives two plain processes here, without Ray."""
    gains = []
    for counts in ((1, 2), (2, 1), (1, 2)):  # in turn, since a machine's speed drifts
        runs = {count: fresh(*USUAL, "trials=20000", f"workers={count}") for count in counts}
        gains.append(runs[1].seconds / runs[2].seconds)
        print(f"1 worker:  {runs[1]}\n2 workers: {runs[2]}\n{gains[-1]:.2f} times as fast", flush=True)
    print(f"median, start-up included: {statistics.median(gains):.2f} times")
    with ProcessPoolExecutor(2) as pool:
        gains = [2 * pool.submit(_plain, 10).result() / max(pool.map(_plain, [10, 10])) for _ in range(9)]
    print(f"two plain processes: {statistics.median(gains):.2f} times")


def memory() -> None:
    with tempfile.TemporaryDirectory() as out:
        usual = run(out, *USUAL)
        print(f"usual:     {usual}\nagain:     {run(out, *USUAL)}")
    tenfold = fresh(*USUAL, "trials=1e4", "calibration.trials=1e6")
    print(f"ten times: {tenfold}\nthe driver's peak is {tenfold.driver / usual.driver:.2f} times as high")


def grid() -> None:
    words = ["sinr_db=range(-25,25,0.5)", "scenario.phases_deg=range(0,200,2)", "max_order=1", "trials=500"]
    with tempfile.TemporaryDirectory() as out:
        print(f"10,000 points: {run(out, *words)}\nagain:         {run(out, *words)}")


def driver() -> None:
    """Real actors, pool and store. The actors share this machine's cores, so the driver alone could do more."""
    real, count = Plan.of(compose(USUAL)[0])[0].jobs[0][1].trials, 20_000
    series, code = Replay(real.experiment), {"replay.py": Path(__file__).with_name("replay.py").read_bytes()}
    real.compute(0)
    batch = min(seconds(lambda: real.compute(1)) for _ in range(5))
    with tempfile.TemporaryDirectory() as out, cluster(None, 2):
        from sweep.cluster._pool import Pool

        pool, store = Pool(code, 2), Store(open_folder(out))

        def feed(first: int, total: int) -> None:
            pool.run(((series, first + number) for number in range(total)), total, store.write, lambda _: None)

        feed(0, 2000)
        rate = count / seconds(lambda: feed(2000, count))
    print(f"{rate:,.0f} batches a second; at {batch * 1e3:.0f} ms each, one driver feeds {rate * batch:.0f} cores")


def paper() -> None:
    with tempfile.TemporaryDirectory() as out:
        print(f"study=paper: {run(out, 'study=paper')}\nagain:       {run(out, 'study=paper')}")


if __name__ == "__main__":
    compiled(GRID_SEARCHES)
    choose({part.__name__: part for part in (workers, memory, grid, driver, paper)}, sys.argv[1:])
