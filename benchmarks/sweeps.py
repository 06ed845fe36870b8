"""Whole sweeps on this machine: python benchmarks/sweeps.py [PART ...]"""

import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from common import choose, command, fresh, seconds

from sweep.config import compose
from sweep.plan import Plan

USUAL = ["scenario=two_echoes", "search=exhaustive"]


def _plain(batches: int) -> float:
    series = Plan.of(compose(USUAL)[0]).jobs[0][1].trials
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
        usual = command(*USUAL, f"out={out}")
        print(f"usual:     {usual}\nagain:     {command(*USUAL, f'out={out}')}")
    tenfold = fresh(*USUAL, "trials=1e4", "calibration.trials=1e6")
    print(f"ten times: {tenfold}\nthe driver's peak is {tenfold.driver / usual.driver:.2f} times as high")


if __name__ == "__main__":
    fresh("sinr_db=0", "pfa=0.1")  # fills the kernel cache
    choose((workers, memory), sys.argv[1:])
