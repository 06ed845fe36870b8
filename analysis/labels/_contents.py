"""What a summary holds: its scenes with a target, its detectors' own outputs, and the axis that it sweeps."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from analysis.labels._slices import Data, is_numeric, option_axes, values_of, varying

LEVELS = ("sinr_db", "snr_db")  # the keys that set a target's strength
FEW_LEVELS = 3  # so few make no curve
MAX_VARIANTS = 6  # of one detector in a figure

# The model for which the exact laws and the paper's claims are stated. A summary that lacks a key has no such effect.
PLAIN_CONDITIONS = {
    "estimator": "sample",
    "texture_shape": math.inf,
    "cell_power_db": 0,
    "array_gain_error_db": 0,
    "array_phase_error_deg": 0,
    "target_offset": 0,
    "calibration_texture_shape": math.inf,
    "calibration_cell_power_db": 0,
}


def scenes_with(ds: xr.Dataset, *, signal: bool) -> xr.Dataset | None:
    """Select the scenes that have a target, or those that have none. It gives None if there is no such scene."""
    flags = np.array(values_of(ds, "signal") if "signal" in ds.coords else [True], bool)
    chosen = flags == signal
    if not chosen.any():
        return None
    return ds if chosen.all() else ds.isel({ds["signal"].dims[0]: chosen})


def outputs_of(data: Data) -> list[str]:
    """The names of the detectors' own outputs."""
    return str(data.attrs.get("outputs", "")).split()


def output_variables(ds: xr.Dataset, output: str) -> list[str]:
    """An output's mean, and its bias and RMSE where the scene gives the truth."""
    return [name for name in (output, f"{output}_bias", f"{output}_rmse") if name in ds]


def with_limits(ds: xr.Dataset, name: str) -> list[str]:
    """List a variable with its limits, as in ["pd", "pd_low", "pd_high"], or alone if the dataset lacks them."""
    limits = [f"{name}_low", f"{name}_high"]
    return [name, *limits] if all(limit in ds for limit in limits) else [name]


def level_axis(data: Data) -> str | None:
    """The dimension along which the target's strength is swept, if there is one."""
    return next((name for name in LEVELS if data.sizes.get(name, 1) > 1), None)


def at_one_level(data: Data) -> Data:
    """Select the first SINR or SNR, for what does not depend on the target, such as false alarms."""
    return data.isel({name: 0 for name in LEVELS if name in data.dims})


def without_repeats(ds: xr.Dataset, name: str) -> xr.Dataset:
    """Drop the axes of thresholds and levels along which the variable `name` only repeats itself.

    A detector's own output does not depend on `pfa`, for example, so a table of it needs no row for each.
    """
    values = ds.variables[name]
    suspects = [axis for axis in varying(ds[name]) if axis in ("pfa", *LEVELS) or axis.startswith("calibration_")]
    repeating = [axis for axis in suspects if values.broadcast_equals(values.isel({axis: 0}))]
    return ds.isel(dict.fromkeys(repeating, 0), drop=True)


def swept_axis(values: xr.DataArray, *taken: Hashable) -> str:
    """The dimension that a figure of this variable runs along, other than those that are `taken`.

    That is the SINR or SNR where it is swept, unless it has a few values beside a long axis of numbers. Otherwise it
    is the longest axis of numbers. A short axis of a detector's option is better shown as a curve for each value, so it
    comes after those, and axes of text come last. Where nothing is swept, the detectors themselves stand along it.
    """
    options = option_axes(values)

    def preference(name: str) -> tuple[bool, bool, int]:
        size = values.sizes[name]
        is_short_option = name in options and size <= MAX_VARIANTS
        return is_numeric(values, name), not is_short_option, size

    detectors = values_of(values, "detector") if "detector" in values.coords else []
    of_absent_detectors = [name for name, owner in options.items() if owner not in detectors]
    candidates = varying(values, "detector", *of_absent_detectors, *taken)
    best = max(candidates, key=preference, default="detector")
    level = level_axis(values)
    if level is None or level in taken:
        return best
    if values.sizes[level] > FEW_LEVELS or best in options or not is_numeric(values, best):
        return level
    is_long = values.sizes[best] > 2 * FEW_LEVELS
    return best if is_long else level


def has_settings(data: Data, settings: dict[str, object]) -> bool:
    """Whether each of these keys has just that value, as far as the data has the key at all."""
    return all(set(values_of(data, name)) == {value} for name, value in settings.items() if name in data.coords)
