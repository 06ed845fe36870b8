"""The field's scenes against the exact laws: python benchmarks/field.py [ranks notch recordings spiky airborne]."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from common import choose
from field_cases import CLASSICAL, PULSES, covers, exact, save_clutter, subspace_target, sweep_recording
from helpers import undisturbed

import analysis


def print_coverage(ds: xr.Dataset, length: int, names: tuple[str, ...] = ("threshold", "pd")) -> None:
    """Print how often the 95% intervals hold the exact values. A Pd near 1 is left out, since it is always held."""
    truth = exact(ds, length)
    for name in names:
        held = covers(ds, name, truth[name])
        if name == "pd":
            held = held.where(truth.pd < 0.99)
        shares = ", ".join(f"{label} {float(held.sel(detector=label).mean()):.1%}" for label in CLASSICAL)
        print(f"{name}: held in {float(held.mean()):.1%} of {int(held.count())} cells ({shares})")
    print(f"Pd is off by at most {float(abs(ds.pd - truth.pd).max()):.3f}")


def ranks(out: Path) -> None:
    scenario = {"_target_": subspace_target, "rank": [1, 2, 3]}
    ds = undisturbed([], out, scenario=scenario, detector=CLASSICAL, sinr_db=12, pfa=0.01, seed=range(40))
    print_coverage(ds, 8)


def notch(out: Path) -> None:
    dopplers = "scenario.doppler=-0.15,0,0.1,0.125,0.175"
    print_coverage(undisturbed(["study=doppler", dopplers], out, pfa=0.01, seed=range(25)), 8)


def recordings(out: Path) -> None:
    summaries = []
    for seed in range(200):
        trials = save_clutter(out / "sea.npy", seed)
        summaries.append(sweep_recording(out / "sea.npy", trials, seed=seed, out=out / str(seed)))
    ds = xr.concat(summaries, "seed", coords="minimal", compat="override")
    print_coverage(ds, PULSES, ("threshold", "pd", "pfa_true"))
    print(f"pfa_true averages {float(ds.pfa_true.mean()):.5f} for 0.01")


def spiky(out: Path) -> None:
    trials = save_clutter(out / "sea.npy", 0, cells=100, windows=500, texture_shape=0.3)
    ds = sweep_recording(out / "sea.npy", trials, pfa=1e-3, estimator=["sample", "tyler"], out=out)
    print(ds[["pfa_true", "pfa_true_low", "pfa_true_high"]].squeeze().reset_coords(drop=True).to_dataframe())


def airborne(out: Path) -> None:
    ds = undisturbed(["study=airborne"], out).squeeze()
    counted = ds.pcc.sel(detector="GLRT-D", sinr_db=15)
    print(f"K {ds.K.values}: GLRT-D counts one echo at 15 dB in {counted.values}")
    required = analysis.required_sinr(ds.sel(detector=["GLRT-D", "AMF"]))
    print("dB for Pd 0.9", required.round(1).to_pandas(), sep="\n")
    law = (ds.K - 32 + 2) / (ds.K + 1)
    loss = ds.sinr_loss.sel(detector="SMI", sinr_db=15)
    print(f"SINR loss {np.round(loss.values, 3)}, by its law {np.round(law.values, 3)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        choose([ranks, notch, recordings, spiky, airborne], sys.argv[1:], Path(folder))
