"""Long statistical checks: python benchmarks/accuracy.py [PART ...]"""

import contextlib
import functools
import io
import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import xarray as xr
from common import choose

import analysis
import detectors
import sweep
from detectors.catalogue import CATALOGUE, Eigenvalues
from detectors.inputs import Array
from detectors.model import Geometry, Interference, Signal
from detectors.scenes import Background, PaperScene, Purpose, Randomness
from detectors.search import Search
from detectors.thresholds import RUNS, Tail, levels_for, threshold_by_counting, threshold_by_splitting
from sweep.batches import Experiment, Splitting, Trials
from sweep.plan._recipes import BySplitting, recipe_for
from sweep.summary._tally import Decisions, Tally

SCENES = "scenario=target,one_echo,two_echoes"


def run(*words: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        return sweep.run([*words, f"out={out}"]).squeeze()


def gamf(N: int, L: int, K: int, pfa: float, seed: int) -> tuple[Experiment, Array]:
    """GAMF's threshold and limits from the batches that a sweep would compute, without its other detectors."""
    experiment = Experiment(
        PaperScene(Background(Interference(Geometry(N)), L, K, Randomness(seed, Purpose.CALIBRATING))),
        Eigenvalues(Search(max_order=0, grid=(), array=Geometry(N)), L, K),
    )
    how = recipe_for(pfa, "auto", None)
    if isinstance(how, BySplitting):
        runs = Splitting(experiment, CATALOGUE["GAMF"](), how.population, levels_for(pfa))
        return experiment, threshold_by_splitting(
            [Tail(runs.compute(n).reshape(levels_for(pfa), -1)) for n in range(RUNS)], pfa
        )
    trials = Trials(experiment)
    return experiment, threshold_by_counting([scores(trials, how.trials)], how.trials, pfa)[0]


def scores(series: Trials, count: int) -> Array:
    return np.concatenate([series.compute(number)["eigenvalue"] for number in range(series.batches(count))]).T


def splitting() -> None:
    """The true Pfa of GAMF's threshold, by the exact law, over 20 seeds."""
    for (N, L, K), pfa in itertools.product(((16, 32, 32), (8, 16, 12), (4, 1, 40)), (1e-6, 1e-8)):
        with ProcessPoolExecutor() as pool:
            levels = [limits[0] for _, limits in pool.map(functools.partial(gamf, N, L, K, pfa), range(20))]
        ratios, count = detectors.gamf_pd(levels, N=N, L=L, K=K) / pfa, recipe_for(pfa, "auto", None).trials
        print(f"N {N} L {L} K {K}, {pfa:g}, {count:,} evaluations: {ratios.mean():.3f} ± {ratios.std(ddof=1):.3f}")


def covered(pfa: float, sinr_db: float, seed: int) -> tuple[bool, bool]:
    experiment, limits = gamf(3, 4, 9, pfa, seed)
    scene = PaperScene(Background(Interference(Geometry(3)), 4, 9, Randomness(seed)), Signal(sinr_db, 0))
    found = scores(Trials(replace(experiment, scene=scene)), 5000)
    tally = Tally(limits[None, None], 1, 0)
    tally.add(Decisions(found, np.zeros(found.shape, int), np.full(found.shape, np.nan)))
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


def _show(values: xr.DataArray, digits: int) -> None:
    print(values.reset_coords(drop=True).to_series().unstack().round(digits).to_string(), end="\n\n", flush=True)


def gains() -> None:
    """The SINR in dB needed for Pd 0.9 with one echo, and half its interval."""
    words = ["sinr_db=range(-10,4,1)", "trials=4000", "pfa=1e-2,1e-3,1e-6"]
    for own in ("K=32,64 detector=GIC-D,GLRT-D", "K=32,64 detector=GLRT-D estimator=toeplitz"):
        needed = analysis.required_sinr_interval(run(*words, *own.split()))
        print(own)
        _show(needed.required_sinr, 2)
        _show((needed.required_sinr_high - needed.required_sinr_low) / 2, 2)


def counting() -> None:
    """Pcc of GLRT-D at 30 dB with its one penalty."""
    _show(run(SCENES, "detector=GLRT-D", "sinr_db=30", "K=20,24,32,64,128,256", "pfa=0.01", "trials=4000").pcc, 4)


def clutter() -> None:
    """False alarms under other clutter, with thresholds set for 0.01 in the paper's."""
    words = ["scenario=noise", "sinr_db=0", "detector=GIC-D,SCALE-D,TEXTURE-D", "pfa=0.01", "trials=4e4"]
    words += ["calibration.trials=1e5", "calibration.texture_shape=inf", "calibration.cell_power_db=0"]
    ds = run(*words, "texture_shape=inf,0.5", "cell_power_db=-6,0,6")
    _show(ds.pd, 4)


def tolerance() -> None:
    """Pcc of gridless GIC-D(80) on an array with errors of 0.5 dB and 3°, and its false alarms for 0.01."""
    words = ["detector=GIC-D", "search=gridless", "array.gain_error_db=0.5", "array.phase_error_deg=3", "pfa=0.01"]
    words += ["tolerance.gain_db=0,0.5", "tolerance.phase_deg=0,3", "zip=tolerance.gain_db,tolerance.phase_deg"]
    ds = run(SCENES, *words, "sinr_db=range(10,31,5)", "calibration.trials=4e4", "extras=pfa_true")
    _show(ds.pcc, 3)
    for end in ("", "_low", "_high"):
        print(f"pfa_true{end}:", ds[f"pfa_true{end}"].isel(scenario=0, sinr_db=0).values.round(4))


if __name__ == "__main__":
    choose((splitting, coverage, agreement, off_grid, gains, counting, clutter, tolerance), sys.argv[1:])
