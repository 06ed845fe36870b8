"""A threshold for given cells, by splitting on every CPU, in threads: the searches release the interpreter's lock."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from detectors.catalogue import BuiltIn, Eigenvalues
from detectors.inputs import Array, InputError
from detectors.model import FullNoise, Law, LongNoise, Noise, Training
from detectors.search import usable_cpus
from detectors.thresholds import RUNS, Tail, from_tails, levels_for, split

RUN_POPULATION = 1_500  # of each splitting run and level: 36,000 evaluations in all at Pfa 1e-3
LONG = 300  # snapshots, beyond which their factor is drawn in their place
MAX_DRAWN = 40_000  # of a trial that is drawn snapshot by snapshot


def typical_root(columns: Array) -> Array:
    """The Cholesky factor of the mean of the cells' estimated covariances, each at unit power."""
    total = sum(cell @ cell.conj().T / np.vdot(cell, cell).real for cell in columns)
    return np.linalg.cholesky(total)


def noise_for(measure: Eigenvalues) -> Law:
    N, L, K = measure.search.array.N, measure.L, measure.K
    if measure.form != "normalised":
        return (LongNoise if L > max(LONG, N + 1) else Noise)(N, L, K)
    if N * (L + (K or 0)) > MAX_DRAWN:
        raise InputError(
            f"TEXTURE-D is calibrated snapshot by snapshot, and N (L + K) = {N * (L + (K or 0)):,} is over the limit "
            f"of {MAX_DRAWN:,}. Use frame= or fewer snapshots, or SCALE-D."
        )
    return FullNoise(N, L, K)


def calibrate(
    rule: BuiltIn, measure: Eigenvalues, root: Array, pfa: float, seed: int, progress: Callable[[int, int], None] | None
) -> tuple[list[float], str | None]:
    """The threshold with its limits, and why it is not to be trusted, if it is not."""
    noise, levels, counts, lock = noise_for(measure), levels_for(pfa), [], threading.Lock()

    def judge(white: Array) -> tuple[Array, Array]:
        primary, columns = noise.colour(white, root)
        found = measure.fit(primary, Training.of_snapshots(columns))
        with lock:
            counts.append(len(white))
            if progress:
                progress(sum(counts), RUNS * levels * RUN_POPULATION)
        return rule.decide(found, measure)

    def run(number: int) -> Tail:
        return Tail(split(np.random.default_rng([seed, number]), noise, judge, RUN_POPULATION, levels))

    with threadpool_limits(1), ThreadPoolExecutor(usable_cpus()) as pool:
        tails = list(pool.map(run, range(RUNS)))
    trouble = next(filter(None, (tail.trouble() for tail in tails)), None)
    return from_tails(tails, pfa).tolist(), trouble and f"The calibration of {rule} is doubtful: {trouble}."
