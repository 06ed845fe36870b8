"""The searches on one core: python benchmarks/search.py [--literal FILE] [PART ...]"""

import argparse
import functools
import itertools
import math
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

from common import PROJECT, choose, seconds  # isort: skip

import formulas
import numpy as np
from dictionaries import error_on_a_random_dictionary

import detectors
from detectors.inputs import SEARCHES
from detectors.model import Geometry
from detectors.search import Search, run_search
from sweep.batches import Trials
from sweep.config import compose
from sweep.plan import Plan

CASES = {"noise": (None, ()), "two_echoes 0 dB": (0, (10, 18)), "two_echoes 20 dB": (20, (10, 18))}
FIRST_FIT = """
import sys, time, numpy, detectors
way, tests, out = sys.argv[1:]
sys.path.append(tests)
from formulas import snapshots
if way == "public":
    sys.modules["detectors.search._kernels.linker"] = None  # so that importing it fails
cells = snapshots(numpy.random.default_rng(0), 1000)[:2]
start = time.process_time()
detectors.fit(cells[0][0], cells[1][0])
ready = time.process_time()
numpy.save(out, detectors.fit(*cells).eigenvalue)
print(f"{way}: {ready - start:.0f} s to compile, then {(time.process_time() - ready) * 1e3:.0f} us a trial")
"""


def per_trial(primary: Any, secondary: Any, **options: Any) -> float:
    return seconds(lambda: detectors.fit(primary, secondary, **options)) / len(primary)


def literal_search(search: str) -> Callable[[Any, Any], object]:
    return lambda *cell: [getattr(formulas.Cell(*cell), search)(formulas.GRID, order) for order in range(5)]


def ratios(literal: dict[str, Any]) -> None:
    """Compare `fit` with the formulas. Each ratio is the median of five rounds that time the two sides in turn."""
    for case, (sinr_db, echoes) in CASES.items():
        primary, secondary, _ = formulas.snapshots(np.random.default_rng(0), 2000, sinr_db, echoes)
        for search, count in (("exhaustive", 1), ("cyclic", 20)):
            slow = literal.get(search) or literal_search(search)
            rounds = []
            for first in range(0, 5 * count, count):
                cells = zip(primary[first : first + count], secondary[first : first + count], strict=True)
                theirs = np.mean([seconds(functools.partial(slow, *cell)) for cell in cells])
                ours = per_trial(primary, secondary, search=search)
                rounds.append((theirs, ours, theirs / ours))
            theirs, ours, ratio = np.median(rounds, axis=0)
            print(f"{case:17} {search:10} literal {theirs * 1e3:7.1f} ms, fit {ours * 1e6:4.0f} us: {ratio:,.0f} times")


def off_grid() -> None:
    """Compare the other searches with `exhaustive`, on echoes between the grid's angles."""
    for sinr_db in (None, 0, 10, 20, 30):
        cell = formulas.snapshots(np.random.default_rng(0), 300, sinr_db, (10, 18), spread=0.5)[:2]
        rounds = np.array([[per_trial(*cell, search=search) for search in SEARCHES] for _ in range(5)])
        shares = zip(SEARCHES[1:], np.median(rounds[:, 1:] / rounds[:, :1], axis=0), strict=True)
        print(f"SINR {sinr_db}: against exhaustive,", ", ".join(f"{name} {share:.2f}" for name, share in shares))


def sizes() -> None:
    """Time each search with one size changed at a time."""
    changes: list[dict[str, Any]] = [{}, {"N": 8}, {"N": 32, "K": 64}, {"N": 64, "K": 128}, {"L": 320}, {"K": 320}]
    changes += [{"step": step} for step in (2, 0.5, 0.25)] + [{"max_order": order} for order in (1, 2, 3, 5, 6)]
    print(f"{'microseconds a trial':24}", *(f"{search:>10}" for search in SEARCHES))
    for change in changes:
        shape = {key: value for key, value in change.items() if key in "NLK"}
        options = {"max_order": change.get("max_order", 4), "grid": np.arange(-25, 25.01, change.get("step", 1))}
        count = 30 if change.get("step", 1) < 1 or options["max_order"] > 4 else 200
        cell = formulas.snapshots(np.random.default_rng(0), count, 0, (10, 18), **shape)[:2]
        costs = (min(per_trial(*cell, search=search, **options) for _ in range(3)) for search in SEARCHES)
        print(f"{change or 'default'!s:24}", *(f"{cost * 1e6:10,.0f}" for cost in costs))


def catalogue() -> None:
    """Compare each detector with GIC-D by an actor's time for a curve of 21 SINRs, and for thresholds."""
    choices = ["GIC-D", "GLRT-D", "SCALE-D", "TEXTURE-D", "GLRT-D estimator=persymmetric", "GLRT-D estimator=toeplitz"]
    plans = [Plan.of(compose(f"detector={name}".split())[0]) for name in (*choices, "GAMF", "Kelly", "Rao")]

    def costs(plan: Plan, number: int) -> tuple[float, float]:
        curve = seconds(lambda: [job.trials.compute(number) for _, job in plan.jobs]) / len(plan.jobs)
        return curve, seconds(lambda: Trials(plan.jobs[0][1].calibration).compute(number))

    numbers = itertools.count()  # no batch finds its draws or estimates left by another detector
    rounds = np.array([[costs(plan, next(numbers)) for plan in plans] for _ in range(8)])[1:]
    for plan, (curve, thresholds) in zip(plans, np.median(rounds / rounds[:, :1], axis=0), strict=True):
        print(f"{plan.config.command:45} curve {curve:.2f}, thresholds {thresholds:.2f}")


def multiply_add_rate(dtype: type) -> float:
    """Return the multiply-adds that one core does in a second of a large matrix product."""
    matrix: Any = np.ones((1024, 1024), dtype)
    return 1024**3 / seconds(lambda: matrix @ matrix, 3)


def peak() -> None:
    """Print a lower bound on the share of the core's peak, from the multiply-adds that every trial needs."""
    primary, secondary, _ = formulas.snapshots(np.random.default_rng(0), 1000)
    (_, N, L), K, size = primary.shape, secondary.shape[2], len(formulas.GRID)
    products = N * N * (4 * K + 6 * L + 6 * size) + 4 * N * size * size  # whitening and the Gram matrices
    for order, count in ((4, 1000), (6, 30)):
        # Seven for each minor. From order 4 on, one minor can clear four sets.
        minors = 7 * (math.comb(size, 3) + sum(math.comb(size, echoes) for echoes in range(4, order + 1)) / 4)
        rounds = []
        for _ in range(5):
            single, double = multiply_add_rate(np.float32), multiply_add_rate(np.float64)
            taken = per_trial(primary[:count], secondary[:count], max_order=order)
            rounds.append((single / 1e9, double / 1e9, (minors / single + products / double) / taken))
        single, double, share = np.median(rounds, axis=0)
        print(
            f"max_order {order}: {share:.0%} of {single:.1f} G single or {double:.1f} G double multiply-adds a second"
        )


def pairwise() -> None:
    """Count how often the start of `gridless` at costly orders finds the maximum, where that can be checked."""

    class Pairwise(Search):
        exact_orders = 1

    for case, (sinr_db, echoes) in CASES.items():
        cell = formulas.snapshots(np.random.default_rng(0), 300, sinr_db, echoes)[:2]
        best = run_search(Search(max_order=6, array=Geometry(16)), *cell).eigenvalue
        for name, search in (
            ("pairwise", Pairwise(max_order=6, array=Geometry(16))),
            ("cyclic", Search("cyclic", 6, array=Geometry(16))),
        ):
            shares = (run_search(search, *cell).eigenvalue >= best * (1 - 1e-12)).mean(axis=0)
            print(f"{case:17} {name:9} at orders 2 to 6:", *(f"{share:.0%}" for share in shares[2:]))


def exactness() -> None:
    """Compare both published searches with the formulas on many small problems."""
    worst = dict.fromkeys(SEARCHES[:2], 0.0)
    for seed in range(10_000):
        for search in worst:
            primary, secondary, options = formulas.random_problem(
                np.random.default_rng(seed), ties=search == "exhaustive"
            )
            fit = detectors.fit(primary, secondary, search=search, **options)
            worst[search] = max(worst[search], formulas.compare(fit, search, primary, secondary, options))
    print(
        "10,000 random problems, largest relative error:",
        ", ".join(f"{key} {error:.1e}" for key, error in worst.items()),
    )


def dictionaries() -> None:
    """Compare both searches of a scene's candidates with brute force."""
    for search in SEARCHES[:2]:
        worst = max(error_on_a_random_dictionary(search, seed) for seed in range(300))
        print(f"{search}, 300 random dictionaries: largest relative error {worst:.1e}")


def fallback() -> None:
    """Compare compiling through Numba's private parts with its public interface, each into an empty cache."""
    eigenvalues = []
    for way in ("private", "public"):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", FIRST_FIT, way, str(PROJECT / "tests"), f"{cache}/eigenvalues.npy"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            eigenvalues.append(np.load(f"{cache}/eigenvalues.npy"))
    print(f"Largest relative difference of λ: {abs(eigenvalues[1] / eigenvalues[0] - 1).max():.1e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--literal", help="another yardstick, with exhaustive(z, r) and cyclic(z, r)")
    arguments = parser.parse_args()
    yardstick = runpy.run_path(arguments.literal) if arguments.literal else {}
    detectors.fit(np.eye(8), np.eye(8))  # compiles
    against = functools.update_wrapper(functools.partial(ratios, yardstick), ratios)
    choose((against, off_grid, sizes, catalogue, peak, pairwise, exactness, dictionaries, fallback), arguments.parts)
