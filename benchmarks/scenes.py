"""Users' scenes against exact laws, over many seeds: python benchmarks/scenes.py [PART ...]"""

import contextlib
import io
import sys
import tempfile
from typing import Any

from common import choose  # isort: skip

import numpy as np
import user_scenes as user
import xarray as xr

import sweep


def run(**keys: Any) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        return sweep.run(**keys, out=out).squeeze()


def thresholds() -> None:
    """The true Pfa of each threshold, by the exact law, over the one asked for: the mean and deviation of ten seeds."""
    keys = {"sinr_db": 0, "trials": 1, "seed": range(10), "pfa": [1e-3, 1e-6, 1e-8]}
    cfar = run(scenario=user.range_cells, detectors={"CA": user.cell_averaging, "OS": user.ordered_statistic}, **keys)
    kelly = run(scenario=user.white_array, detector="Kelly", **keys)
    for name, summary, rate in (
        ("Cell averaging", cfar.sel(detector="CA"), user.cell_averaging_rate),
        ("Ordered statistic", cfar.sel(detector="OS"), user.ordered_statistic_rate),
        ("Kelly", kelly, user.kelly_rate),
    ):
        for pfa in summary.pfa.values:
            cells = summary.sel(pfa=pfa)
            ratios = rate(cells.threshold.values) / pfa
            method = cells.calibration_method.item()
            print(f"{name}, {pfa:g}, {method}: {ratios.mean():.3f} ± {ratios.std(ddof=1):.3f}")


def coverage() -> None:
    """How often the 95% intervals of a detector's own value hold the exact one, over 300 seeds of 500 trials."""
    summary = run(scenario=user.levels, detectors={"m": user.shrunk_mean}, seed=range(300), trials=500)
    exact = {"level": 1.2, "level_bias": -0.3, "level_rmse": np.sqrt(2.5 * (0.2**2 + 0.8**2 / 8))}
    for name, value in exact.items():
        covered = (summary[f"{name}_low"] <= value) & (value <= summary[f"{name}_high"])
        print(f"{name}: {covered.mean():.1%}")


def paper() -> None:
    """The paper's model as a user's scene, beside the built-in one, at the default sizes."""
    summary = run(scenario=["one_echo", user.echo], detector="GAMF,AIC-D,BIC-D,GIC-D", pfa=0.01)
    built_in, users = summary.sel(scenario="one_echo"), summary.sel(scenario="echo")
    for name in ("pd", "pcc", "rmse"):
        low, high = f"{name}_low", f"{name}_high"
        apart = (built_in[low] > users[high]) | (users[low] > built_in[high])
        print(f"{name}: the intervals fail to overlap in {int(apart.sum())} of {int(users[name].count())} cells")


if __name__ == "__main__":
    choose((thresholds, coverage, paper), sys.argv[1:])
