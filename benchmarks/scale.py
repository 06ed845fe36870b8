"""The driver and the store at a cluster's scale: python benchmarks/scale.py [PART ...]"""

import contextlib
import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import psutil
from common import choose, command, seconds
from replay import Replay

from sweep.cluster import ActorSetup, open_pool
from sweep.code import Shipment
from sweep.config import compose
from sweep.plan import Plan
from sweep.store import Store, Writer, open_folder

HERE = Path(__file__).parent
CHEAP = ["N=4", "L=2", "K=8", "max_order=1", "grid.step=10", "sinr_db=0,3,6,9"]


@contextlib.contextmanager
def folder() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as out:
        yield out


@contextlib.contextmanager
def slow_s3() -> Iterator[str]:
    import s3fs

    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_DEFAULT_REGION": "us-east-1"}
    os.environ.update(keys, AWS_EC2_METADATA_DISABLED="true")
    with subprocess.Popen([sys.executable, HERE / "slow_s3.py"], stdout=subprocess.PIPE, text=True) as server:
        try:
            os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{server.stdout.readline().strip()}"
            s3fs.S3FileSystem(skip_instance_cache=True).mkdir("bucket")
            yield "s3://bucket/results"
        finally:
            server.kill()


def _threads() -> Counter[int]:
    return Counter({thread.id: thread.user_time + thread.system_time for thread in psutil.Process().threads()})


def _feed(out: str, series: Replay, count: int) -> list[float]:
    """Batches a second: by the clock, of the driver's processor time, and of that of its busiest thread."""
    store = Store(open_folder(out))
    os.environ["PYTHONPATH"] = os.pathsep.join([str(HERE), str(HERE.parent)])  # the actors import replay.py
    store.create()
    setup = ActorSetup(programs=[], shipment=Shipment.of([]), samples=[])
    with open_pool(compose(["address=local"])[0].settings, setup, lambda: None) as pool:
        for numbers in (range(1024), range(1024, 1024 + count)):  # the first start the actors
            with contextlib.closing(Writer(store, {series: numbers})) as writer:
                start, used, before = time.perf_counter(), time.process_time(), _threads()
                pool.run({series: numbers}, writer.add, lambda _: None, last=False)
                busiest = max((_threads() - before).values(), default=0)
        return [count / spent for spent in (time.perf_counter() - start, time.process_time() - used, busiest)]


def driver() -> None:
    """Real actors, pool and store. The actors and the server share this machine's cores with the driver."""
    job = Plan.of(compose(["scenario=two_echoes"])[0]).jobs[0][1]
    for what, experiment in (("thresholds", job.calibration), ("two echoes", job.trials.experiment)):
        real = type(job.trials)(experiment)
        numbers = [0] * 9 if experiment.signal else range(9)  # a curve's points share their draws
        batch = statistics.median(seconds(functools.partial(real.compute, number)) for number in numbers)
        print(f"{what}: a batch has {real.rows * real.dtype.itemsize / 1e3:.0f} kB and takes {batch * 1e3:.0f} ms")
        for place in (folder, slow_s3):
            rounds = []
            for _ in range(3):
                with place() as out:
                    rounds.append(_feed(out, Replay(experiment, real_seconds=batch), 20_000))
            rates = zip(
                ("clock", "driver", "its busiest thread"),
                map(statistics.median, zip(*rounds, strict=True)),
                strict=True,
            )
            shown = (f"{name} {rate:,.0f} a second, {rate * batch:,.0f} cores" for name, rate in rates)
            print(f"  {place.__name__}:", "; ".join(shown), flush=True)


def store() -> None:
    """Files, and the commands that read them all, for four points."""
    for place in (folder, slow_s3):
        for trials in ("1e5", "1e6", "1e7")[: 3 if place is folder else 2]:
            with place() as out:
                words = [*CHEAP, f"trials={trials}", f"out={out}"]
                command(*words)
                files = len(open_folder(out).tree("trials.zarr")), len(open_folder(out).tree("sweep.zarr"))
                status, resume = (
                    statistics.median(command(*line).seconds for _ in range(3)) for line in (["status", out], words)
                )
            print(
                f"{place.__name__}, {trials} trials a point: {files[0]} files of trials and {files[1]} of the summary; "
                f"status {status:.2f} s, resuming {resume:.2f} s",
                flush=True,
            )


def start() -> None:
    """A command with next to no work: on a private Ray that starts in each of its two ways, and with no Ray."""
    script = "import sys, sweep.cluster._private as p, sweep.commands as c; {}; sys.exit(c.main())"
    ways = {
        "lean start": ("pass", "workers=2"),
        "public start": ("p.LEAN_VERSIONS.clear()", "workers=2"),
        "no Ray": ("pass", "workers=0"),
    }
    times: dict[str, list[float]] = {name: [] for name in (*ways, "finished already")}
    for _ in range(3):
        for name, (change, workers) in ways.items():
            with folder() as out:
                words = [sys.executable, "-P", "-c", script.format(change), *CHEAP, "pfa=0.1", workers, f"out={out}"]
                run = functools.partial(subprocess.run, words, capture_output=True, check=True)
                times[name].append(seconds(run))
                if name == "no Ray":
                    times["finished already"].append(seconds(run))
    print("; ".join(f"{name} {statistics.median(rounds):.1f} s" for name, rounds in times.items()))


if __name__ == "__main__":
    choose((driver, store, start), sys.argv[1:])
