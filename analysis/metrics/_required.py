"""The SINR at which a curve reaches a probability."""

from statistics import NormalDist

import numpy as np
import xarray as xr

from analysis.labels import along, as_dataset, attributes, level_axis, varying
from detectors.inputs import Array, InputError

# SciPy has this as `ndtri`, but its import takes longer than all else that a run's table needs.
_probit = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def crossing(curves: Array, levels: Array, probability: float) -> Array:
    """Find the level at which each curve first rises to a probability, by interpolating its probit.

    `curves` and `levels` run along their last axis, in ascending order of the levels. The result has the other axes. It
    is NaN where a curve never gets there, or is beyond it from the start.
    """
    levels = np.broadcast_to(levels, curves.shape)
    after = np.argmax(curves >= probability, axis=-1, keepdims=True)  # 0 if it never gets there
    neighbours = np.concatenate([np.maximum(after - 1, 0), after], axis=-1)
    neighbour_levels = np.take_along_axis(levels, neighbours, -1)
    level_before, level_after = neighbour_levels[..., 0], neighbour_levels[..., 1]

    # Shares of exactly 0 and 1 have no probit, so they are moved inwards: by half a trial in 1,000, or by less
    # where the probability itself is that near an end.
    edge = min(5e-4, probability / 2, (1 - probability) / 2)
    shares = np.clip(np.take_along_axis(curves, neighbours, -1), edge, 1 - edge)
    with np.errstate(divide="ignore", invalid="ignore"):
        probits = _probit(shares)
        probit_before, probit_after = probits[..., 0], probits[..., 1]
        fraction = (_probit(probability) - probit_before) / (probit_after - probit_before)
        between = level_before + (level_after - level_before) * fraction

    at_start = np.where(curves[..., 0] == probability, levels[..., 0], np.nan)
    return np.where(after[..., 0] > 0, between, at_start)


def required_sinr(
    ds: xr.Dataset | xr.DataArray, pd: float = 0.9, *, of: str = "pd", x: str = "sinr_db"
) -> xr.DataArray:
    """Find the lowest SINR, in dB, at which each curve rises to a probability.

    It interpolates the probit of the probability, in which these curves are nearly straight.

    Args:
        ds: a summary, a slice of one, or the variable alone.
        pd: the probability to reach.
        of: the variable that must reach it, such as "pcc".
        x: the axis to read the answer from, where a scene sets the target's strength otherwise, as with "snr_db".

    Returns:
        An array with the dimensions of the variable, but for the one that is swept. It is NaN where a curve never gets
        there, or is there already at the lowest SINR of the sweep. Its name is "required_sinr", or "required_" and `x`.

    Example:
        After `sweep study=one_echo`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/one_echo.zarr")
        >>> needed = analysis.required_sinr(ds.sel(K=32, known="none", rho=80))
        >>> gain_db = needed.sel(detector="GAMF") - needed.sel(detector="GIC-D")
    """
    if not 0 < pd < 1:
        raise InputError(f"pd={pd} cannot be interpolated. Use a value between 0 and 1.")
    ds = as_dataset(ds, of)
    # A scene that is given the SNR works the SINR out, which is then a variable and no axis.
    axis = level_axis(ds[of]) if x in ds.data_vars else x
    if axis in ds.coords:
        ds = along(ds, str(axis))
    if axis not in ds[of].dims:
        others = ", ".join(varying(ds[of], "detector"))
        advice = f", or give x= one of {others}" if others else ""
        raise InputError(f"The dataset has no {x} axis. Use it before selecting one value of {x}{advice}.")

    curves = ds[of].variable.transpose(..., axis)
    levels = ds[x].variable.set_dims(dict(curves.sizes)).transpose(*curves.dims)
    dimensions = curves.dims[:-1]
    coordinates = {name: values for name, values in ds.coords.variables.items() if set(values.dims) <= set(dimensions)}
    name = "required_sinr" if x == "sinr_db" else f"required_{x}"
    needed = crossing(curves.values, levels.values, pd)
    return xr.DataArray(needed, coordinates, dimensions, name, attributes(name) | {of: pd})


def required_sinr_interval(
    ds: xr.Dataset | xr.DataArray, pd: float = 0.9, *, of: str = "pd", x: str = "sinr_db"
) -> xr.Dataset:
    """Find the SINR at which each curve rises to a probability, with the limits that the curve's 95% interval gives.

    Args:
        ds: a summary or a slice of one.
        pd: the probability to reach.
        of: the variable that must reach it, such as "pcc".
        x: the axis to read the answer from, as for `required_sinr`.

    Returns:
        A dataset of `required_sinr`, `required_sinr_low` and `required_sinr_high`, which `plot_curves` can draw.

    Example:
        After `sweep study=low_pfa`:

        >>> import analysis, xarray as xr
        >>> needed = analysis.required_sinr_interval(xr.open_zarr("results/low_pfa.zarr"))
        >>> figure = analysis.plot_curves(needed, "required_sinr", "pfa")
    """
    needed = required_sinr(ds, pd, of=of, x=x)
    # The upper curve gets there first, so it gives the lower limit.
    low = required_sinr(ds, pd, of=f"{of}_high", x=x)
    high = required_sinr(ds, pd, of=f"{of}_low", x=x)
    return xr.Dataset({needed.name: needed, f"{needed.name}_low": low, f"{needed.name}_high": high})
