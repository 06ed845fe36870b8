"""The benchmark's result: a row for each detector, and a column for each condition."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from analysis.labels import along, as_dataset, choices, combinations, members
from analysis.metrics._required import crossing

Z = 1.959963984540054  # the normal quantile of a 95% interval
BROKEN = 1.25  # a false-alarm rate that is surely this many times the one asked for
STRONG = 20  # dB
_MEANINGS = {
    "sinr_pd": ("SINR needed for Pd 0.9", "dB"),
    "sinr_pcc": ("SINR needed for Pcc 0.9", "dB"),
    "pfa_ratio": ("true Pfa over the one asked for", ""),
    "pcc_strong": ("Pcc", ""),
    "rmse_ratio": ("RMSE over the Cramér–Rao bound", ""),
    "cost": ("processor time of a trial", "µs"),
}


def is_benchmark(ds: xr.Dataset) -> bool:
    return "benchmark" in ds.attrs and {"pfa_true", "detector_cost"} <= ds.keys() and "sinr_db" in ds.dims


def _row(ds: xr.Dataset) -> xr.Dataset:
    """From one detector's variables over conditions and SINRs."""
    ends, found = ("", "_low", "_high"), dict[str, Any]()
    for of in ("pd", "pcc"):
        for end, curve in zip(ends, (of, f"{of}_high", f"{of}_low"), strict=True):  # the upper one gets there first
            found[f"sinr_{of}{end}"] = crossing(ds[curve].transpose(..., "sinr_db").values, ds["sinr_db"].values, 0.9)
        found[f"sinr_{of}_below"] = ds[of].isel(sinr_db=0) >= 0.9
    strong = ds.sel(sinr_db=STRONG, method="nearest")
    found |= {f"pfa_ratio{end}": strong[f"pfa_true{end}"] / ds["pfa"] for end in ends}
    found |= {f"rmse_ratio{end}": strong[f"rmse{end}"] / strong["crb"] for end in ends}
    found |= {f"pcc_strong{end}": strong[f"pcc{end}"] for end in ends}
    found["pfa_broken"] = found["pfa_ratio_low"] > BROKEN
    times = 1e6 * ds["detector_cost"]
    spread = Z * times.std("sinr_db") / np.sqrt(max(ds.sizes["sinr_db"] - 1, 1))
    found |= {f"cost{end}": times.mean("sinr_db") + sign * spread for end, sign in zip(ends, (0, -1, 1), strict=True)}
    return xr.Dataset({name: ("condition", np.asarray(values)) for name, values in found.items()})


def scorecard(ds: xr.Dataset) -> xr.Dataset:
    """From the summary of `study=benchmark`, by `detector` and `condition`, each with `_low` and `_high`:

    `sinr_pd` and `sinr_pcc`, the SINR for Pd and Pcc 0.9, NaN if not reached, or reached from the start as
    `sinr_pd_below` says; `pfa_ratio`; `pcc_strong` and `rmse_ratio`, at 20 dB; and `cost`. `pfa_broken`
    marks a Pd that was bought with false alarms.
    """
    ds = along(as_dataset(ds, "pfa_true", "detector_cost", "crb"), "sinr_db").compute()
    others = [str(name) for name in ds["pd"].dims if name not in ("scenario", "sinr_db", *choices(ds))]
    bare = ds.drop_vars(ds.coords.keys() - {"sinr_db", "pfa"})  # which is several times quicker to slice
    rows = {
        ", ".join([member.label, *(each for each, name in zip(labels, at, strict=False) if ds.sizes[name] > 1)]): _row(
            bare.isel(at | member.place)
        )
        for member in members(ds)
        for labels, at in combinations(ds, sorted(others, key=lambda name: ds.sizes[name] == 1))
    }
    card = xr.concat(list(rows.values()), "detector")
    for name, (meaning, unit) in _MEANINGS.items():
        card[name].attrs = {"long_name": meaning} | ({"units": unit} if unit else {})
    labels = {"detector": np.array(list(rows), object), "condition": np.array(ds["scenario"].values.tolist(), object)}
    at = float(ds["sinr_db"].sel(sinr_db=STRONG, method="nearest"))
    about = {
        "benchmark": ds.attrs.get("benchmark", "not the packaged one"),
        "strong_sinr_db": at,
        "lowest_sinr_db": float(ds["sinr_db"].min()),
    }
    return card.assign_coords(labels).assign_attrs(about)


class Entry(NamedTuple):
    value: float
    text: str
    interval: str  # half its width, or nothing
    broken: bool


def card_title(card: xr.Dataset, name: str) -> str:
    meaning, unit = _MEANINGS[name]
    at = f" at {card.attrs['strong_sinr_db']:g} dB" * (name in ("pcc_strong", "rmse_ratio"))
    return meaning[0].upper() + meaning[1:] + at + f" ({unit})" * bool(unit)


def card_entries(card: xr.Dataset) -> dict[str, list[list[Entry]]]:
    """By measure, detector and condition, as every form of the scorecard shows them."""

    def entry(name: str, place: tuple[int, int]) -> Entry:
        value, low, high = (float(card[name + end].values[place]) for end in ("", "_low", "_high"))
        digits = 1 if name.startswith("sinr") or 10 <= value < 100 else 0 if value >= 100 or name == "cost" else 2
        digits = 0 if name == "cost" and value >= 10 else digits
        broken = name.startswith(("sinr", "pfa")) and bool(card["pfa_broken"].values[place])
        if math.isnan(value):
            below = name.startswith("sinr") and card[f"{name}_below"].values[place]
            return Entry(value, f"<{card.attrs['lowest_sinr_db']:g}" if below else "–", "", broken and bool(below))
        return Entry(
            value, f"{value:z.{digits}f}", f"{(high - low) / 2:.{digits}f}" * math.isfinite(high - low), broken
        )

    rows, columns = range(card.sizes["detector"]), range(card.sizes["condition"])
    return {name: [[entry(name, (row, column)) for column in columns] for row in rows] for name in _MEANINGS}


LEGEND = (
    "± is half the 95% interval. † marks a false-alarm rate well above the one asked for. – is never, or no estimate."
)
