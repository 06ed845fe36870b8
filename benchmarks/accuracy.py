"""Long statistical checks: python benchmarks/accuracy.py [PART ...]"""

import contextlib
import functools
import io
import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._paper import GAMF
from detectors.model._array import Geometry
from detectors.thresholds._splitting import levels_for
from sweep.batches._experiment import Background
from sweep.plan._efforts import Split

from common import choose  # isort: skip

import numpy as np
import xarray as xr

import detectors
import sweep
from analysis.metrics._metrics import Tally, Verdicts
from detectors.inputs._checks import Array
from detectors.model._model import Interference, Signal
from detectors.search._search import Search
from detectors.thresholds._splitting import RUNS, Tail
from detectors.thresholds._thresholds import counted, from_tails
from sweep.batches._experiment import Experiment
from sweep.batches._series import Splitting, Trials
from sweep.plan._efforts import effort


def run(*words: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        return sweep.run([*words, f"out={out}"]).squeeze()


def gamf(N: int, L: int, K: int, pfa: float, seed: int) -> tuple[Experiment, Array]:
    """GAMF's threshold and limits from the batches that a sweep would compute, without its other detectors."""
    experiment = Experiment(
        Background(Interference(Geometry(N)), L, K, seed, True),
        Eigenvalues(Search(max_order=0, grid=(), array=Geometry(N)), L, K),
    )
    how = effort(pfa, "auto", None)
    if isinstance(how, Split):
        runs = Splitting(experiment, GAMF(), how.population, levels_for(pfa))
        return experiment, from_tails([Tail(runs.compute(n).reshape(levels_for(pfa), -1)) for n in range(RUNS)], pfa)
    trials = Trials(experiment)
    return experiment, counted([scores(trials, how.trials)], how.trials, pfa)[0]


def scores(series: Trials, count: int) -> Array:
    return np.concatenate([series.compute(number)["eigenvalue"] for number in range(series.batches(count))]).T


def splitting() -> None:
    """The true Pfa of GAMF's threshold, by the exact law, over 20 seeds."""
    for (N, L, K), pfa in itertools.product(((16, 32, 32), (8, 16, 12), (4, 1, 40)), (1e-6, 1e-8)):
        with ProcessPoolExecutor() as pool:
            levels = [limits[0] for _, limits in pool.map(functools.partial(gamf, N, L, K, pfa), range(20))]
        ratios, count = detectors.gamf_pd(levels, N=N, L=L, K=K) / pfa, effort(pfa, "auto", None).trials
        print(f"N {N} L {L} K {K}, {pfa:g}, {count:,} evaluations: {ratios.mean():.3f} ± {ratios.std(ddof=1):.3f}")


def covered(pfa: float, sinr_db: float, seed: int) -> tuple[bool, bool]:
    experiment, limits = gamf(3, 4, 9, pfa, seed)
    found = scores(
        Trials(
            replace(experiment, signal=Signal(sinr_db, 0), background=replace(experiment.background, calibration=False))
        ),
        5000,
    )
    tally = Tally(limits[None, None], 1, 0)
    tally.add(Verdicts(found, np.zeros(found.shape, int), np.full(found.shape, np.nan)))
    threshold = detectors.gamf_threshold(pfa, N=3, L=4, K=9)
    pd, metrics = detectors.gamf_pd(threshold, sinr_db, N=3, L=4, K=9), tally.metrics()
    return limits[1] <= threshold <= limits[2], metrics["pd_low"].item() <= pd <= metrics["pd_high"].item()


def coverage() -> None:
    """How often the 95% intervals hold the exact GAMF values, over 300 seeds at N 3, L 4, K 9."""
    for method, pfa, sinr_db in (("counting", 1e-3, 10), ("splitting", 1e-6, 16)):
        with ProcessPoolExecutor() as pool:
            threshold, pd = np.mean(list(pool.map(functools.partial(covered, pfa, sinr_db), range(300))), axis=0)
        print(f"{method} at {pfa:g}: threshold {threshold:.1%}, Pd {pd:.1%}")


def agreement() -> None:
    """Splitting beside counting at Pfa 1e-5, at the default sizes."""
    words = ["pfa=1e-5", "search=exhaustive,cyclic", "sinr_db=0", "trials=1"]
    results = {
        "splitting": run(*words),
        "counting": run(*words, "calibration.method=counting", "calibration.trials=2e6"),
    }
    for search in ("exhaustive", "cyclic"):
        for detector in ("AIC-D", "GIC-D"):
            cells = {name: ds.sel(search=search, detector=detector) for name, ds in results.items()}
            shown = (
                f"{name} {c.threshold:.0f} ({c.threshold_low:.0f} to {c.threshold_high:.0f})"
                for name, c in cells.items()
            )
            print(f"{search} {detector}:", ", ".join(shown))


def off_grid() -> None:
    """The false-alarm rate of GIC-D(80) under the searches that leave the grid, asked to be 0.01."""
    words = [
        "scenario=noise",
        "search=refined,gridless",
        "pfa=0.01",
        "sinr_db=0",
        "trials=2e4",
        "calibration.trials=2e4",
    ]
    ds = run(*words).sel(detector="GIC-D")
    for search in ds.search.values:
        found = ds.sel(search=search)
        print(f"{search}: {found.pd:.4f} ({found.pd_low:.4f} to {found.pd_high:.4f})")


if __name__ == "__main__":
    choose({part.__name__: part for part in (splitting, coverage, agreement, off_grid)}, sys.argv[1:])
