"""Sweeps against the NumPy script that they replace: python benchmarks/script.py [further_trials] [classic].

The yardstick is one core of batched NumPy. It draws N (K + 1) coloured samples for 100 trials at a time, and gets
Kelly's score from R R† and one solve. Each ratio is the script's time over the sweep's.
"""

import functools
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from common import choose, fresh
from helpers import config, undisturbed

from detectors.inputs import Array

BATCH = 100
REPEATS = 3  # of each timing, whose median counts
SECONDS = 1.0  # roughly, of the further trials in one timing


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


@functools.cache
def clutter_root(N: int) -> Array:
    lags = abs(np.subtract.outer(np.arange(N), np.arange(N)))
    return np.linalg.cholesky(np.eye(N) + 100 * 0.9**lags)


def script_scene(rng: np.random.Generator, trials: int, N: int, K: int) -> dict[str, Array]:
    """Draw the script's data: interference alone."""
    white = rng.standard_normal((trials, N, 2 * (K + 1))).view(complex)
    snapshots = (np.sqrt(0.5) * clutter_root(N)) @ white
    return {"primary": snapshots[..., :1], "secondary": snapshots[..., 1:], "steering": np.ones(N)}


def script_forms(primary: Array, secondary: Array) -> Array:
    """Return [z v]† (R R†)⁻¹ [z v], as (trials, 2, 2)."""
    both = np.concatenate([primary, np.ones_like(primary)], axis=2)
    return adjoint(both) @ np.linalg.solve(secondary @ adjoint(secondary), both)


def script_kelly(primary: Array, secondary: Array) -> Array:
    """Return Kelly's score as the script computes it."""
    forms = script_forms(primary, secondary)
    return abs(forms[:, 0, 1]) ** 2 / (forms[:, 1, 1].real * (1 + forms[:, 0, 0].real))


def whitened_amf(whitened_primary: Array, whitened_steering: Array) -> Array:
    """Return the AMF's score, as a user would write it."""
    z, v = whitened_primary, whitened_steering
    return (abs(v[:, None].conj() @ z) ** 2).sum((1, 2)) / (abs(v) ** 2).sum(1)


PAPER_SCENE = {"scenario": "target", "L": 1, "sinr_db": 10}
ROWS: dict[str, dict[str, Any]] = {
    "Built-in Kelly": PAPER_SCENE | {"detector": "Kelly"},
    "Built-in AMF and ACE": PAPER_SCENE | {"detector": "AMF,ACE"},
    "A user's function of the whitened data": PAPER_SCENE | {"detectors": {"own": whitened_amf}, "detector": "own"},
    "A user's function of the snapshots": PAPER_SCENE | {"detectors": {"own": script_kelly}, "detector": "own"},
    "The script as a scene and a detector": {"scenario": script_scene, "detectors": {"own": script_kelly}},
    "That scene with built-in Kelly": {"scenario": script_scene, "detector": "Kelly"},
}


def cpu_seconds(function: Callable[..., object], *arguments: Any) -> float:
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def run_script(N: int, trials: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(trials // BATCH):
        data = script_scene(rng, BATCH, N, 2 * N)
        script_kelly(data["primary"], data["secondary"])


def run_sweep(keys: dict[str, Any], N: int, trials: int) -> None:
    """Run a sweep in this process, into an empty folder, and write its summary."""
    with tempfile.TemporaryDirectory() as out:
        undisturbed(["pfa=0.1", "calibration.trials=500"], out, name="timed", N=N, K=2 * N, trials=trials, **keys)


def further_trial(run: Callable[[int], None]) -> Callable[[], float]:
    """Return a function that times a further trial of `run`, as a difference between two numbers of trials."""
    run(500)  # which loads any code
    count = 500
    while cpu_seconds(run, count) < SECONDS / 2:
        count *= 3
    return lambda: (cpu_seconds(run, 500 + count) - cpu_seconds(run, 500)) / count


def further_trials() -> None:
    """Print the CPU time of a further trial, store and summary included, at L = 1 and K = 2 N."""
    for N in (16, 64):
        timers = {"The script": further_trial(functools.partial(run_script, N))}
        for label, keys in ROWS.items():
            timers[label] = further_trial(functools.partial(run_sweep, keys, N))
        rounds = [[timer() for timer in timers.values()] for _ in range(REPEATS)]
        times = np.median(rounds, axis=0)
        for label, seconds in zip(timers, times, strict=True):
            print(f"N {N}: {label}: {1e6 * seconds:.1f} µs, {times[0] / seconds:.2f}x", flush=True)


def classical_scores(forms: Array, amplitude: float) -> Array:
    """Return Kelly's, the AMF's and ACE's scores once `amplitude` times v is added to z."""
    energy, overlap, gain = forms[:, 0, 0].real, forms[:, 1, 0], forms[:, 1, 1].real
    matched = abs(overlap + amplitude * gain) ** 2 / gain
    total = energy + 2 * amplitude * overlap.real + amplitude**2 * gain
    return np.array([matched / (1 + total), matched, matched / total])


def classic_script(N: int, K: int, sinr_db: Array, trials: int, pfa: float) -> Array:
    """Return three Pd curves. It counts 100 / pfa trials for the thresholds, and shares its noise among the SINRs."""
    rng = np.random.default_rng(0)

    def draw_forms(count: int) -> Array:
        batches = (script_scene(rng, BATCH, N, K) for _ in range(count // BATCH))
        return np.concatenate([script_forms(data["primary"], data["secondary"]) for data in batches])

    thresholds = np.quantile(classical_scores(draw_forms(round(100 / pfa)), 0), 1 - pfa, axis=1, keepdims=True)
    amplitudes = 10 ** (sinr_db / 20) / np.linalg.norm(np.linalg.solve(clutter_root(N), np.ones(N)))
    forms = draw_forms(trials)
    return np.array([(classical_scores(forms, amplitude) > thresholds).mean(axis=1) for amplitude in amplitudes])


def classic() -> None:
    """Print the wall time of a whole command on every CPU, against the script on one."""
    study = config("study=classic")
    (N,), (K,), (pfa,) = study.axes["N"], study.axes["K"], study.axes["pfa"]
    script = cpu_seconds(classic_script, N, K, np.array(study.axes["sinr_db"]), study.settings.trials, pfa)
    print(f"The script: {script:.1f} s")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("With an empty kernel cache", "With compiled kernels"):
            run = fresh("study=classic", NUMBA_CACHE_DIR=cache)
            print(f"{label}: {script / run.seconds:.2f}x, {run}", flush=True)


if __name__ == "__main__":
    choose([further_trials, classic], sys.argv[1:])
