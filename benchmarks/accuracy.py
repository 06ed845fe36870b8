"""Long statistical checks, through whole sweeps: python benchmarks/accuracy.py [PART ...]"""

import contextlib
import io
import sys
import tempfile
from typing import Any

from common import choose  # isort: skip

import numpy as np
import xarray as xr

import detectors
import sweep


def run(*words: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        return sweep.run([*words, f"out={out}"]).squeeze()


def gamf(sizes: dict[str, int], seeds: int, *words: str) -> xr.Dataset:
    """At order 0 every other detector is a function of GAMF, or is GASD, so only GAMF is read."""
    keys = [f"{key}={value}" for key, value in sizes.items()]
    return run(*keys, f"seed=range({seeds})", "scenario=target", "max_order=0", *words).sel(detector="GAMF")


def splitting() -> None:
    """The true Pfa of GAMF's threshold, by the exact law, over 20 seeds."""
    for sizes in ({"N": 16, "L": 32, "K": 32}, {"N": 8, "L": 16, "K": 12}, {"N": 4, "L": 1, "K": 40}):
        ds = gamf(sizes, 20, "pfa=1e-6,1e-8", "sinr_db=0", "trials=1")
        for pfa in ds.pfa.values[::-1]:
            ratios, count = (
                detectors.gamf_pd(ds.threshold.sel(pfa=pfa), **sizes) / pfa,
                ds.calibration_trials.sel(pfa=pfa),
            )
            print(
                f"{sizes} {pfa:g}, {count.item():,} evaluations: {ratios.mean():.3f} ± {ratios.std(ddof=1):.3f} of the request"
            )


def coverage() -> None:
    """How often the 95% intervals hold the exact GAMF values, over 300 seeds."""
    sizes: dict[str, Any] = {"N": 3, "L": 4, "K": 9}
    for pfa, sinr_db in ((1e-3, 9), (1e-6, 15)):
        ds = gamf(sizes, 300, f"pfa={pfa}", f"sinr_db={sinr_db}", "trials=5000")
        exact = {
            "threshold": (level := detectors.gamf_threshold(pfa, **sizes)),
            "pd": detectors.gamf_pd(level, sinr_db, **sizes),
        }
        held = {
            name: ((ds[f"{name}_low"] <= value) & (value <= ds[f"{name}_high"])).mean().item()
            for name, value in exact.items()
        }
        print(f"{ds.calibration_method.item()} at {pfa:g}: threshold {held['threshold']:.1%}, Pd {held['pd']:.1%}")


def agreement() -> None:
    """Splitting beside counting at Pfa 1e-5, at the default sizes."""
    words = ["pfa=1e-5", "search=exhaustive,cyclic", "sinr_db=0", "trials=1"]
    results = {
        "splitting": run(*words),
        "counting": run(*words, "calibration.method=counting", "calibration.trials=3e6"),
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
    """GIC-D(80) on two echoes off the grid, and on noise."""
    words = ["search=refined,gridless", "pfa=0.01", "delta_theta=0.5"]
    ds = run(*words, "scenario=two_echoes", "sinr_db=0,10,20,30", "trials=4000").sel(detector="GIC-D")
    noise = run(*words, "scenario=noise", "sinr_db=0", "trials=3e4", "calibration.trials=3e4").sel(detector="GIC-D")
    for search in ds.search.values:
        part, quiet = ds.sel(search=search), noise.sel(search=search)
        print(
            f"{search} at 0, 10, 20, 30 dB: pcc {np.round(part.pcc.values, 3)}, RMSE/bound {np.round(part.rmse / part.crb, 2).values}"
        )
        print(f"{search} under noise at Pfa 0.01: {quiet.pd:.4f} ({quiet.pd_low:.4f} to {quiet.pd_high:.4f})")


if __name__ == "__main__":
    choose({part.__name__: part for part in (splitting, coverage, agreement, off_grid)}, sys.argv[1:])
