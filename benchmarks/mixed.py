"""The figures of MIXED-D in docs/detectors.md: python benchmarks/mixed.py [PART ...]"""

import contextlib
import io
import sys
import tempfile

import numpy as np
import xarray as xr
from common import PROJECT, choose

import analysis
import detectors
import sweep
from detectors.model import Geometry

sys.path.append(str(PROJECT / "tests" / "mixed"))
import mixed_cells

USUAL = ("search=gridless", "pfa=0.01", "calibration.trials=1e4")
NO_TARGET = ("scenario=target", "sinr_db=-200")  # its Pd is counted, also where the threshold is found by splitting


def run(out: str, *words: str) -> xr.Dataset:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return sweep.run([*words, f"out={out}", "workers=0"]).squeeze().load()


def show(values: xr.DataArray, digits: int) -> None:
    table = values.reset_coords(drop=True).to_series()
    print((table.unstack() if values.ndim > 1 else table).round(digits).to_string(), end="\n\n", flush=True)


def show_needed(ds: xr.Dataset) -> None:
    """Print the SINR in dB for Pd 0.9, and the widest half of an interval."""
    needed = analysis.required_sinr_interval(ds)
    show(needed.required_sinr, 2)
    print(f"within ±{float((needed.required_sinr_high - needed.required_sinr_low).max()) / 2:.2f} dB\n")


def sources(out: str) -> None:
    """How often MIXED-D declares with one or two sources and no target."""
    words = [*USUAL, *NO_TARGET, "detector=MIXED-D", "trials=1000"]
    one = "scenario.sources=[5],[-7.5],[10.3],[27],[45]", "scenario.sources_db=0,5,20,40"
    two = (
        "scenario.sources=[5,-5],[5,6],[5,8],[7.5,-6],[10.3,-14.5],[6,-40]",
        "scenario.sources_db=0,3,10,20,40,[20,10]",
    )
    for axes in (one, two):
        rates = run(out, *words, *axes).pd
        show(rates, 4)
        print(f"highest: {float(rates.max()):.4f}\n")


def near(out: str) -> None:
    """The same for a source within 5° of the look direction."""
    axes = "scenario.sources=[2],[3],[4]", "scenario.sources_db=0,20"
    show(run(out, *USUAL, *NO_TARGET, "detector=MIXED-D", *axes).pd, 3)


def rare(out: str) -> None:
    """The same at a Pfa of 1e-4, with a threshold by splitting, for a weak source and a strong one."""
    words = ["search=gridless", "pfa=1e-4", *NO_TARGET, "detector=MIXED-D", "trials=2e4", "calibration.trials=4e4"]
    words.append("calibration.method=splitting")
    ds = run(out, *words, "scenario.sources=[5]", "scenario.sources_db=0,20")
    show(ds[["pd", "pd_low", "pd_high"]].to_dataarray(), 6)


def limits(out: str) -> None:
    """The same where MIXED-D does worst: few secondary snapshots, many primary ones, and an array with errors."""
    words = [*USUAL, *NO_TARGET, "detector=MIXED-D,Kelly", "scenario.sources=[7.5,-6],[10.3]"]
    for condition in (
        "K=20 scenario.sources_db=3",
        "L=128 scenario.sources_db=-5 calibration.trials=5000",
        "array.gain_error_db=0.5 array.phase_error_deg=3 scenario.sources_db=20 calibration.trials=5000",
    ):
        print(condition)
        show(run(out, *words, *condition.split()).pd, 3)


def gains(out: str) -> None:
    """The SINR that MIXED-D and Kelly's test need for Pd 0.9, on the same trials."""
    for condition in (
        "scenario=target sinr_db=4,5",
        "scenario=target scenario.sources=[10.3] sinr_db=4,5",
        "scenario=one_echo sinr_db=-2.5,-1",
        "scenario=one_echo scenario.sources=[-14.5] sinr_db=-2.5,-1",
    ):
        print(condition)
        show_needed(run(out, *USUAL, "trials=2000", "detector=MIXED-D,Kelly", *condition.split()))


def sizes(out: str) -> None:
    """The SINR needed with one echo at other sizes."""
    for condition in (
        "K=20 sinr_db=1.5,3",
        "K=64 sinr_db=-3,-1.5",
        "N=12 L=10 K=36 sinr_db=2,3,4,5",
    ):
        print(condition)
        show_needed(run(out, *USUAL, "trials=2000", "detector=MIXED-D,GAMF", *condition.split()))


def costs(out: str) -> None:
    """MIXED-D's processor time over gridless GLRT-D's, under the benchmark's conditions."""
    words = ["study=benchmark", "detector=MIXED-D,GLRT-D", "extras=detector_cost", "trials=100", "pfa=0.1"]
    words.append("calibration.trials=200")

    def ratios(ds: xr.Dataset, over: str) -> xr.DataArray:
        seconds = ds.detector_cost.sum(over)
        return seconds.sel(detector="MIXED-D") / seconds.sel(detector="GLRT-D")

    print("a curve")
    show(ratios(run(out, *words, "sinr_db=range(-14,27,8)"), "sinr_db"), 2)
    print("thresholds, which the other conditions share")
    noise = run(out, *words, "sinr_db=-200", "seed=0,1,2")
    show(ratios(noise, "seed").sel(scenario=["target", "few_snapshots", "array_errors"]), 2)


def plain(_: str) -> None:
    """How far the gridless score lies from that of the plain NumPy version, with up to two echoes."""
    array, options = Geometry(16), {"grid": np.arange(-25.0, 26), "max_order": 2}
    for groups in ([], [([0], 5)], [([0, 10], 0)], [([10.3], 20)], [([0, 10], 0), ([-14.5], 20)]):
        primary, secondary = mixed_cells.draw(10, groups, array, L=32, K=32)
        scores = detectors.score(primary, secondary, detector="MIXED-D", search="gridless", **options)[0]
        answers = mixed_cells.plain_answers(primary, secondary, array, gridless=True, **options)
        differences = abs(scores - [score for score, _ in answers])
        print(f"{groups}: median {np.median(differences):.1e}, largest {differences.max():.1e}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        choose((sources, gains, sizes, costs, near, plain, rare, limits), sys.argv[1:], folder)
