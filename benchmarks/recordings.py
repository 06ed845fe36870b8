"""`sweep detect` on long recordings: python benchmarks/recordings.py"""

import statistics
import tempfile

import numpy as np
from common import command

LENGTHS = (600, 60_000)


def long() -> None:
    """Four elements in white noise. Each round has a seed of its own, so that none finds its threshold stored."""
    rng, runs = np.random.default_rng(), {length: [] for length in LENGTHS}
    with tempfile.TemporaryDirectory() as folder:
        for length in LENGTHS:
            np.save(f"{folder}/{length}.npy", rng.standard_normal((length, 8)).view(complex))
        command("detect", f"{folder}/600.npy", "noise_power=2")  # fills the kernel cache
        for seed in rng.integers(2**40, size=5):
            for length, own in runs.items():
                own.append(command(*(words := ["detect", f"{folder}/{length}.npy", "noise_power=2", f"seed={seed}"])))
        again = command(*words)
    times = {length: statistics.median(run.seconds for run in own) for length, own in runs.items()}
    for length, own in runs.items():
        print(f"{length:,} snapshots: {times[length]:.2f} s, {max(run.driver for run in own):.0f} MB")
    print(
        f"{times[LENGTHS[1]] / times[LENGTHS[0]]:.2f} times as long; with the threshold stored, {again.seconds:.2f} s"
    )


if __name__ == "__main__":
    long()
