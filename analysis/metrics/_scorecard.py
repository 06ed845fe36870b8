"""The benchmark's result: a row for each detector, and a column for each condition."""

from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import along, as_dataset, labels_at, member_axes, members, places, values_of, varying
from analysis.metrics._required import crossing
from detectors.inputs import InputError

Z_95 = 1.959963984540054  # the normal quantile of a 95% interval
BROKEN_PFA_RATIO = 1.25  # a false-alarm rate is broken if it is surely this many times the one asked for
STRONG_SINR_DB = 20  # the SINR in dB at which classification and angle errors are compared

MEASURES = {  # name: long name and units
    "sinr_pd": ("SINR needed for Pd 0.9", "dB"),
    "sinr_pcc": ("SINR needed for Pcc 0.9", "dB"),
    "pfa_ratio": ("true Pfa over the one asked for", ""),
    "pcc_strong": ("Pcc", ""),
    "rmse_ratio": ("RMSE over the Gaussian, calibrated Cramér–Rao bound", ""),
    "cost": ("processor time of a trial", "µs"),
}
_NEEDED = ("pfa_true", "detector_cost", "pd", "pcc", "rmse", "crb", "pfa")


def is_benchmark(ds: xr.Dataset) -> bool:
    """Whether a summary comes from `study=benchmark`, and its overrides have left all that the scorecard needs."""
    return "benchmark" in ds.attrs and "sinr_db" in ds.dims and all(name in ds for name in _NEEDED)


def scorecard(ds: xr.Dataset) -> xr.Dataset:
    """Score each detector under each condition of the benchmark.

    Args:
        ds: the summary of `study=benchmark`, or a slice of it that keeps the axis `sinr_db`.

    Returns:
        A dataset along `detector` and `condition`. Where the run swept further keys, each detector has a row for every
        combination of them. These variables have 95% limits, as in `cost_low` and `cost_high`:

        - `sinr_pd` and `sinr_pcc`, the SINR in dB for Pd and Pcc 0.9. They are NaN where it is never reached, or is
          reached from the start, as `sinr_pd_below` and `sinr_pcc_below` say.
        - `pfa_ratio`, the true false-alarm rate over the one asked for. `pfa_broken` marks where it is surely above
          1.25, so that Pd was bought with false alarms.
        - `pcc_strong`, the Pcc at 20 dB.
        - `rmse_ratio`, the angle error at 20 dB over the Cramér–Rao bound. That bound is for Gaussian interference and
          a calibrated array, so under other conditions it is a reference, and the ratio may fall below 1.
        - `cost`, the processor time of a trial in microseconds.

    Example:
        After `sweep study=benchmark`:

        >>> import analysis, xarray as xr
        >>> card = analysis.scorecard(xr.open_zarr("results/benchmark.zarr"))
        >>> honest_sinr = card.sinr_pd.where(~card.pfa_broken).to_pandas()
    """
    ds = along(as_dataset(ds, *_NEEDED), "sinr_db").compute()
    if not {"scenario", "sinr_db"} <= set(ds.dims):
        raise InputError("The scorecard needs the axes scenario and sinr_db. Use lists to select along them.")

    other_axes = [str(name) for name in ds["pd"].dims if name not in ("scenario", "sinr_db", *member_axes(ds))]
    swept_axes = varying(ds["pd"], "scenario", "sinr_db", *member_axes(ds))
    bare = ds.drop_vars(ds.coords.keys() - {"sinr_db", "pfa"})  # which is several times quicker to slice
    first_place = dict.fromkeys(other_axes, 0)  # which also drops the axes that have one value
    labels, rows = [], []
    for member in members(ds):
        for place in places(ds, swept_axes):
            labels.append(", ".join([member.label, *labels_at(ds, place)]))
            rows.append(_row(bare.isel(first_place | place | member.place)))

    card = xr.concat(rows, "detector")
    for name, (long_name, units) in MEASURES.items():
        card[name].attrs = {"long_name": long_name, "units": units} if units else {"long_name": long_name}
    card = card.assign_coords(detector=np.array(labels, object), condition=np.array(values_of(ds, "scenario"), object))
    return card.assign_attrs(
        benchmark=ds.attrs.get("benchmark", "not the packaged one"),
        strong_sinr_db=float(ds["sinr_db"].sel(sinr_db=STRONG_SINR_DB, method="nearest")),
        lowest_sinr_db=float(ds["sinr_db"].min()),
    )


def _row(ds: xr.Dataset) -> xr.Dataset:
    """Work out one detector's measures along `condition`, from its variables over scenarios and SINRs."""
    measures: dict[str, Any] = {}
    for name in ("pd", "pcc"):
        # The upper curve gets there first, so it gives the lower limit.
        curve_by_ending = {"": name, "_low": f"{name}_high", "_high": f"{name}_low"}
        for ending, curve in curve_by_ending.items():
            curves = ds[curve].transpose(..., "sinr_db").values
            measures[f"sinr_{name}{ending}"] = crossing(curves, ds["sinr_db"].values, 0.9)
        measures[f"sinr_{name}_below"] = ds[name].isel(sinr_db=0) >= 0.9

    strong = ds.sel(sinr_db=STRONG_SINR_DB, method="nearest")
    for ending in ("", "_low", "_high"):
        measures[f"pfa_ratio{ending}"] = strong[f"pfa_true{ending}"] / ds["pfa"]
        measures[f"rmse_ratio{ending}"] = strong[f"rmse{ending}"] / strong["crb"]
        measures[f"pcc_strong{ending}"] = strong[f"pcc{ending}"]
    measures["pfa_broken"] = measures["pfa_ratio_low"] > BROKEN_PFA_RATIO

    # Each SINR has a timing of its own, so their spread gives the interval of their mean.
    microseconds = 1e6 * ds["detector_cost"]
    cost = microseconds.mean("sinr_db")
    margin = Z_95 * microseconds.std("sinr_db") / np.sqrt(max(ds.sizes["sinr_db"] - 1, 1))
    measures |= {"cost": cost, "cost_low": cost - margin, "cost_high": cost + margin}
    return xr.Dataset({name: ("condition", np.asarray(values)) for name, values in measures.items()})
