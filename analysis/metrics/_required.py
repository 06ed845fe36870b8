"""The SINR at which a curve reaches a probability."""

import numpy as np
import xarray as xr

from analysis.labels import along, as_dataset, attributes
from detectors.inputs import Array, InputError


def crossing(curves: Array, sinr: Array, level: float) -> Array:
    from scipy.special import ndtri

    edge = min(5e-4, level / 2, (1 - level) / 2)  # stands in for shares of exactly 0 and 1
    probits = ndtri(np.clip(curves, edge, 1 - edge))
    after = np.argmax(curves >= level, axis=-1, keepdims=True)  # 0 if it never gets there
    before = np.maximum(after - 1, 0)
    low, high = (np.take_along_axis(probits, place, -1) for place in (before, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = sinr[before] + (sinr[after] - sinr[before]) * (ndtri(level) - low) / (high - low)
    return np.where(after > 0, found, np.where(curves[..., :1] == level, sinr[0], np.nan))[..., 0]


def required_sinr(ds: xr.Dataset | xr.DataArray, pd: float = 0.9, *, of: str = "pd") -> xr.DataArray:
    """The lowest SINR, in dB, at which each curve rises to the probability `pd`.

    It interpolates the probit of the probability, in which these curves are nearly straight. It is
    NaN where a curve never gets there, or is there already at the lowest SINR of the sweep.

    Args:
        of: the variable, such as "pcc".
    """
    if not 0 < pd < 1:
        raise InputError(f"pd={pd} cannot be interpolated. Use a value between 0 and 1.")
    ds = as_dataset(ds, of)
    ds = along(ds, "sinr_db") if "sinr_db" in ds.coords else ds
    if "sinr_db" not in ds[of].dims:
        raise InputError("The dataset has no sinr_db axis left. Use it before selecting one SINR.")
    curves = ds[of].variable.transpose(..., "sinr_db")
    found = crossing(curves.values, ds["sinr_db"].values, pd)
    own = set(curves.dims[:-1])
    labels = {name: label for name, label in ds.coords.variables.items() if own.issuperset(label.dims)}
    return xr.DataArray(found, labels, curves.dims[:-1], "required_sinr", attributes("required_sinr") | {of: pd})


def required_sinr_interval(ds: xr.Dataset | xr.DataArray, pd: float = 0.9, *, of: str = "pd") -> xr.Dataset:
    """`required_sinr`, with `required_sinr_low` and `required_sinr_high` from the curves' 95% limits."""
    ends = {"": "", "_low": "_high", "_high": "_low"}  # the upper curve gets there first
    return xr.Dataset({f"required_sinr{end}": required_sinr(ds, pd, of=of + other) for end, other in ends.items()})
