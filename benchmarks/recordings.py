"""`sweep detect` on recordings: python benchmarks/recordings.py [long] [stream] [warnings]"""

import itertools
import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
from common import choose, command
from formulas import gaussian, snapshots

import detectors


def long() -> None:
    """Time four elements in white noise. Each round has a seed of its own, so that none finds its threshold stored."""
    short, long = 600, 60_000
    rng = np.random.default_rng()
    runs = {short: [], long: []}
    with tempfile.TemporaryDirectory() as folder:
        for length in runs:
            np.save(f"{folder}/{length}.npy", rng.standard_normal((length, 8)).view(complex))
        command("detect", f"{folder}/{short}.npy", "noise_power=2")  # fills the kernel cache
        for seed, length in itertools.product(rng.integers(2**40, size=5), runs):
            words = ["detect", f"{folder}/{length}.npy", "noise_power=2", f"seed={seed}"]
            runs[length].append(command(*words))
        again = command(*words)
    seconds = {length: statistics.median(run.seconds for run in runs[length]) for length in runs}
    for length in runs:
        print(f"{length:,} snapshots: {seconds[length]:.2f} s, {max(run.driver for run in runs[length]):.0f} MB")
    print(f"{seconds[long] / seconds[short]:.2f} times as long; with the threshold stored, {again.seconds:.2f} s")


def stream() -> None:
    """Measure the peak memory on raw files of four channels, of which one is 16 times as long as the other."""
    noise = np.random.default_rng(0).normal(0, 100, 2**24).astype("<i2").tobytes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "raw.bin"
        for repeats in (2, 32):
            with path.open("wb") as file:
                file.writelines([noise] * repeats)
            run = command("detect", str(path), "dtype=ci16_le", "N=4", "noise_power=2e4")
            print(f"{path.stat().st_size / 2**20:,.0f} MiB: {run.seconds:.1f} s, {run.driver:.0f} MB")


def warnings() -> None:
    """Count the warnings on sound recordings of the paper's model, and on two faults that look like signals."""
    rng = np.random.default_rng(0)
    scenes = list(itertools.product((None, -5, 0, 10, 30), ((), (14,), (10, 18), (10,))))
    for N, L, K in ((8, 40, 40), (16, 32, 32)):
        drawn = [snapshots(rng, 25, sinr_db, echoes, N=N, L=L, K=K) for sinr_db, echoes in scenes]
        primary = np.concatenate([scene[0] for scene in drawn])
        secondary = np.concatenate([scene[1] for scene in drawn])
        _count(f"sound, N {N}, L {L}, K {K}", primary, secondary)

    _count("offset of -0.6 - 0.6j, N 5, L 2,000", gaussian(rng, 200, 5, 2000) - 0.6 - 0.6j)
    step = np.exp(1j * np.radians([0, 0, 0, 0, 45, 45, 45, 45]))[:, None]
    for L in (16, 40, 200):
        primary = gaussian(rng, 200, 8, L) + 10**0.5 * step * gaussian(rng, 200, 1, L)
        _count(f"phase step of 45°, N 8, L {L}, known noise", primary)
        _count(f"phase step of 45°, N 8, L {L}, K 40", primary, gaussian(rng, 200, 8, 40))


def _count(title: str, primary: np.ndarray, secondary: np.ndarray | None = None) -> None:
    """Examine each cell as a recording of its own. Only the threshold is shared, because it takes all the time."""
    calibrate, kept = detectors.api._calibrate.calibrate, []

    def calibrate_once(*arguments):
        if not kept:
            kept.append(calibrate(*arguments))
        return kept[0]

    with mock.patch("detectors.api._calibrate.calibrate", calibrate_once):
        if secondary is None:
            answers = [detectors.detect(cell, noise_power=1) for cell in primary]
        else:
            answers = [detectors.detect(*cell) for cell in zip(primary, secondary, strict=True)]
    kinds = Counter(" ".join(warning.split()[:4]) for answer in answers for warning in answer.warnings)
    warned, with_echo = sum(bool(answer.warnings) for answer in answers), sum(answer.order > 0 for answer in answers)
    print(f"{title}: of {len(answers)}, {with_echo} have an echo and {warned} a warning. {dict(kinds)}", flush=True)


if __name__ == "__main__":
    choose([long, stream, warnings], sys.argv[1:])
