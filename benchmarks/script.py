"""Sweeps against the NumPy script that they replace: python benchmarks/script.py [further_trials] [classic].

The yardstick is one core of batched NumPy. It draws N (K + 1) coloured samples for 100 trials at a time, and gets
Kelly's score from R R† and one solve. Each ratio is the script's time over the sweep's.
"""

import functools
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from common import choose, fresh
from helpers import config, undisturbed

from detectors.inputs import Array

BATCH = 100
REPEATS = 3  # of each timing, whose median counts
FEW = 500  # trials of the shorter run
SCRIPT_TRIALS = {16: 25_000, 64: 1_500}  # by N, for one timing


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


@functools.cache
def clutter_root(N: int) -> Array:
    lags = abs(np.subtract.outer(np.arange(N), np.arange(N)))
    return np.linalg.cholesky(np.eye(N) + 100 * 0.9**lags)


def script_scene(rng: np.random.Generator, trials: int, N: int, K: int) -> dict[str, Array]:
    """Draw the script's data, which is interference alone."""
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
WHITENED = {"detectors": {"own": whitened_amf}, "detector": "own"}
SNAPSHOTS = {"detectors": {"own": script_kelly}, "detector": "own"}

# By label: how many times the script's trials are timed, and the sweep's keys.
ROWS: dict[str, tuple[int, dict[str, Any]]] = {
    "Built-in Kelly": (12, PAPER_SCENE | {"detector": "Kelly"}),
    "Built-in AMF and ACE": (12, PAPER_SCENE | {"detector": "AMF,ACE"}),
    "A user's function of the whitened data": (12, PAPER_SCENE | WHITENED),
    "A user's function of the snapshots": (2, PAPER_SCENE | SNAPSHOTS),
    "The script as a scene and a detector": (2, {"scenario": script_scene} | SNAPSHOTS),
    "That scene with built-in Kelly": (2, {"scenario": script_scene, "detector": "Kelly"}),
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


def further_trial(run: Callable[[int], None], count: int) -> float:
    """Return the CPU seconds of a further trial, from the difference that `count` more trials make to a run."""
    return (cpu_seconds(run, FEW + count) - cpu_seconds(run, FEW)) / count


def further_trials() -> None:
    """Print the CPU time of a further trial, store and summary included, at L = 1 and K = 2 N.

    The script is timed beside each run, since a machine's speed drifts.
    """
    for N, script_trials in SCRIPT_TRIALS.items():
        script = functools.partial(run_script, N)
        for label, (factor, keys) in ROWS.items():
            sweep = functools.partial(run_sweep, keys, N)
            sweep(FEW)  # which loads any code
            script_times, sweep_times = np.empty((2, REPEATS))
            for repeat in range(REPEATS):
                script_times[repeat] = cpu_seconds(script, script_trials) / script_trials
                sweep_times[repeat] = further_trial(sweep, factor * script_trials)
            ratios = script_times / sweep_times
            print(
                f"N {N}: {label}: {np.median(ratios):.2f}x ({ratios.min():.2f} to {ratios.max():.2f}), "
                f"{1e6 * np.median(sweep_times):.1f} µs against {1e6 * np.median(script_times):.1f} µs",
                flush=True,
            )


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
    times = np.empty((REPEATS, 2))
    for repeat in range(REPEATS):
        with tempfile.TemporaryDirectory() as cache:
            times[repeat] = [fresh("study=classic", NUMBA_CACHE_DIR=cache).seconds for _ in ("empty", "filled")]
    for label, seconds in zip(("With an empty kernel cache", "With compiled kernels"), times.T, strict=True):
        print(f"{label}: {script / np.median(seconds):.2f}x, from {seconds.round(1)} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of the script's scene, which has no target
    choose([further_trials, classic], sys.argv[1:])
