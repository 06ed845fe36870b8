"""A threshold for recorded cells, by splitting. It runs in threads, since the searches release Python's lock."""

import hashlib
import threading
from collections.abc import Callable, MutableMapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from detectors.catalogue import BuiltIn, Eigenvalues, estimate
from detectors.inputs import MAX_CONDITION, Array, InputError, singular_error
from detectors.model import FullNoise, LongNoise, Noise, NoiseLaw, Training
from detectors.search import usable_cpus, with_quick_normals
from detectors.thresholds import RUNS, Tail, levels_for, split, threshold_by_splitting

RUN_POPULATION = 1_500  # of each splitting run and level: 36,000 evaluations in all at Pfa 1e-3
LONG_CELL = 300  # primary snapshots. For more, a factor of their scatter matrix is drawn in their place
MAX_DRAWN = 40_000  # complex samples in a trial that is drawn snapshot by snapshot

Progress = Callable[[int, int], None]


class Threshold(NamedTuple):
    """A threshold with its 95% interval."""

    value: float
    low: float
    high: float
    warning: str | None = None  # why it is not to be trusted, if it is not


def estimated_columns(measure: Eigenvalues, training: Training) -> Array:
    """Give each cell's estimate of the covariance, as columns whose mean outer product it is.

    One that is nearly singular is refused, because the detector would still fit it, to its rounding errors.
    """
    columns = estimate(measure.estimator, training)
    singular_values = np.linalg.svd(columns, compute_uv=False)
    is_singular = singular_values[:, -1] * np.sqrt(MAX_CONDITION) <= singular_values[:, 0]
    if is_singular.any():
        raise singular_error(columns[is_singular.argmax()])
    return columns


def typical_root(columns: Array) -> Array:
    """Give the Cholesky factor of the sum of the cells' estimated covariances, each scaled to a trace of 1."""
    total = sum(cell @ cell.conj().T / np.vdot(cell, cell).real for cell in columns)
    return np.linalg.cholesky(total)


def find_threshold(
    rule: BuiltIn,
    measure: Eigenvalues,
    root: Array,
    pfa: float,
    seed: int,
    progress: Progress | None,
    calibrations: MutableMapping[str, Any] | None,
) -> Threshold:
    """Take the threshold from `calibrations`, or else simulate it and keep it there."""
    if calibrations is None or measure.K is not None:  # an estimated covariance is never the same twice
        return calibrate(rule, measure, root, pfa, seed, progress)
    root_bytes = (root.round(12) + 0).tobytes()  # adding 0 turns -0.0 into 0.0
    name = hashlib.sha256(repr((rule, measure, root_bytes, pfa, seed)).encode()).hexdigest()[:32]
    stored = calibrations.get(name)
    if stored is None:
        threshold = calibrate(rule, measure, root, pfa, seed, progress)
        stored = [threshold.value, threshold.low, threshold.high], threshold.warning
        calibrations[name] = stored
    (value, low, high), warning = stored
    return Threshold(value, low, high, warning)


def calibrate(
    rule: BuiltIn, measure: Eigenvalues, root: Array, pfa: float, seed: int, progress: Progress | None
) -> Threshold:
    """Simulate the threshold, in Gaussian interference whose covariance has the Cholesky factor `root`."""
    noise, levels = _noise_for(measure), levels_for(pfa)
    evaluations, lock = 0, threading.Lock()

    def judge(white: Array) -> tuple[Array, Array]:
        nonlocal evaluations
        primary, columns = noise.colour(white, root)
        records = measure.fit(primary, Training.of_snapshots(columns))
        with lock:
            evaluations += len(white)
            if progress:
                progress(evaluations, RUNS * levels * RUN_POPULATION)
        return rule.decide(records, measure)

    def run(number: int) -> Tail:
        rng = with_quick_normals(np.random.default_rng([seed, number]))
        return Tail(split(rng, noise, judge, RUN_POPULATION, levels))

    with threadpool_limits(1), ThreadPoolExecutor(usable_cpus()) as pool:
        tails = list(pool.map(run, range(RUNS)))
    troubles = [tail.trouble() for tail in tails if tail.trouble()]
    warning = f"The calibration of {rule} is doubtful: {troubles[0]}." if troubles else None
    value, low, high = threshold_by_splitting(tails, pfa).tolist()
    return Threshold(value, low, high, warning)


def _noise_for(measure: Eigenvalues) -> NoiseLaw:
    """Choose the cheapest way to draw a trial that the measure cannot tell from drawing every snapshot."""
    N, L, K = measure.search.N, measure.L, measure.K
    if measure.form != "normalised" and not measure.moves_snapshots:
        return LongNoise(N, L, K) if L > max(LONG_CELL, N + 1) else Noise(N, L, K)
    drawn = N * (L + (K or 0))
    if drawn > MAX_DRAWN:
        if measure.form == "normalised":
            subject, other = "TEXTURE-D", "SCALE-D"
        else:
            subject, other = f"estimator={measure.estimator}", "estimator=sample"
        raise InputError(
            f"{subject} is calibrated snapshot by snapshot, and N (L + K) = {drawn:,} is over the limit "
            f"of {MAX_DRAWN:,}. Use frame= or fewer snapshots, or {other}."
        )
    return FullNoise(N, L, K)
