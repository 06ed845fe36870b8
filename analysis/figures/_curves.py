"""Curves with their 95% intervals shaded, from any summary or slice of one."""

from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, ScalarFormatter
from matplotlib.transforms import offset_copy

from analysis.figures import _style
from analysis.labels import along, as_dataset, axis_label, choices, combinations, members, option_axes, varying
from detectors.inputs import InputError

_PROBABILITIES = ("pd", "pcc", "p_maximum")
_MARKERS = "os^Dv<>P"


def _draw(axes: Axes, curve: xr.Dataset, name: str, x: str, shift: int, style: dict[str, Any]) -> None:
    values = [curve[key].squeeze().values.ravel() for key in (name, f"{name}_low", f"{name}_high") if key in curve]
    positions = [_style.literal(item) if isinstance(item, str) else item for item in np.atleast_1d(curve[x]).tolist()]
    if axes.get_yscale() == "log":
        values = [np.where(value > 0, value, np.nan) for value in values]
    every = max(1, round(len(positions) / 10))  # staggered, so that curves that coincide all show
    axes.plot(positions, values[0], markevery=(shift % every, every), **style)
    if len(values) == 3 and len(positions) > 1 and name != "false_alarms":
        axes.fill_between(positions, values[1], values[2], color=style["color"], alpha=0.15, linewidth=0)
    elif len(values) == 3:  # bands would hide each other, so bars stand side by side
        bars = axes.vlines(positions, values[1], values[2], color=style["color"], linewidth=0.6)
        bars.set_transform(
            offset_copy(axes.transData, cast(Figure, axes.figure), x=1.2 * (shift - 2.5), units="points")
        )


def plot_curves(
    ds: xr.Dataset | xr.DataArray, name: str, x: str = "sinr_db", *, dashes: str | None = None, log: bool = False
) -> Figure:
    """Any variable against any dimension, with a curve for each detector.

    `ds` may be that variable alone. `NAME_low` and `NAME_high`, where the dataset has them, are shaded.
    Each further dimension with several values makes panels, so choose with `ds.sel(…)` first.

    Args:
        dashes: a dimension of up to four values to tell apart by line style, not by panel.
        log: use a logarithmic vertical axis.
    """
    ds = as_dataset(ds, name)
    along(ds[name], x)
    ds = along(ds, x)
    dashes = str(ds[dashes].dims[0]) if dashes in ds.coords and ds[dashes].ndim == 1 else dashes
    data = ds[[key for key in (name, f"{name}_low", f"{name}_high") if key in ds]].compute()
    dashed = [dashes] if dashes and data.sizes.get(dashes, 1) > 1 else []
    if dashed and data.sizes[dashed[0]] > len(_style.DASHES):
        raise InputError(
            f"dashes={dashes} has {data.sizes[dashed[0]]} values, and there are four line styles. Use fewer."
        )
    split = varying(data, x, *choices(data), *dashed)
    layout = list(combinations(data, split))
    across = data.sizes[split[-1]] if split else 1
    figure, grid = _style.panels(
        [", ".join(labels) for labels, _ in layout], axis_label(x), axis_label(name), across=across
    )
    bare = data.drop_vars(data.coords.keys() - {x})  # which is several times quicker to slice
    detectors = [member for member in members(data, x) if bare[name].isel(member.place).notnull().any()]
    entries: dict[str, Artist] = {
        label: Line2D([], [], **_style.look(label, variant)) for label, _, variant in detectors
    }
    for axes, (_, at) in zip(grid, layout, strict=True):
        _scale(axes, data, name, x, log)
        for number, (labels, line) in enumerate(combinations(data, dashed)):
            plain = _style.look("GAMF") | {"marker": _MARKERS[number], "linestyle": _style.DASHES[number]}
            for shift, (label, place, variant) in enumerate(detectors):
                _draw(axes, bare.isel(at | line | place), name, x, shift + number, plain | _style.look(label, variant))
            if "detector" not in data.coords:
                _draw(axes, bare.isel(at | line), name, x, number, plain)
            key: dict[str, Any] = plain | {"marker": ""} if detectors else plain
            entries |= {label: Line2D([], [], **key) for label in labels}
        if name == "rmse" and "crb" in ds and x in ds["crb"].dims:
            bound = ds["crb"].isel(at | dict.fromkeys(dashed, 0), missing_dims="ignore").squeeze()
            entries["Cramér–Rao bound"] = axes.plot(ds[x], bound, color="black", linewidth=2.2, alpha=0.35)[0]
    _style.legend(figure, entries)
    return figure


def _scale(axes: Axes, data: xr.Dataset, name: str, x: str, log: bool) -> None:
    if x in ("pfa", *option_axes(data)) and data[x].dtype.kind in "if" and 0 < 10 * data[x].min() <= data[x].max():
        axes.set_xscale("log")
        if x == "rho":
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(ScalarFormatter())
    elif data[x].dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if log and (data[name] > 0).any():
        axes.set_yscale("log")
    elif name in _PROBABILITIES:
        axes.set_ylim(-0.02, 1.02)


def plot_pd(ds: xr.Dataset | xr.DataArray, x: str = "sinr_db", *, dashes: str | None = None) -> Figure:
    """The probability of detection. `plot_curves` describes the arguments."""
    return plot_curves(ds, "pd", x, dashes=dashes)


def plot_pcc(ds: xr.Dataset | xr.DataArray, x: str = "sinr_db", *, dashes: str | None = None) -> Figure:
    """The probability of declaring a target with the right number of echoes."""
    return plot_curves(ds, "pcc", x, dashes=dashes)


def plot_rmse(
    ds: xr.Dataset | xr.DataArray, x: str = "sinr_db", *, dashes: str | None = None, log: bool = False
) -> Figure:
    """The RMS error of the echo angles, with the Cramér-Rao bound. On the grid it can reach 0, below the bound."""
    figure = plot_curves(ds, "rmse", x, dashes=dashes, log=log)
    if not log and (highest := float(as_dataset(ds, "rmse")["rmse"].fillna(0).max())):
        figure.axes[0].set_ylim(-0.02 * highest, 1.1 * highest)  # the bound grows without limit at low SINR
    return figure


def plot_pfa(ds: xr.Dataset | xr.DataArray, x: str, *, dashes: str | None = None) -> Figure:
    """The false-alarm rate measured under the scenario `noise`, with the rate asked for as a line."""
    ds = as_dataset(ds, "pd")
    if "signal" in ds.coords and ds["signal"].all():
        raise InputError("The dataset has no scenario without a target. Run it with scenario=noise.")
    quiet = ds.isel(scenario=~ds["signal"].values) if "scenario" in ds.dims else ds
    quiet = quiet.isel(sinr_db=0, missing_dims="ignore") if x != "sinr_db" else quiet
    figure = plot_curves(
        quiet.rename({f"pd{end}": f"false_alarms{end}" for end in ("", "_low", "_high") if f"pd{end}" in ds}),
        "false_alarms",
        x,
        dashes=dashes,
        log=x == "pfa",
    )
    for axes in figure.axes:
        if x == "pfa":
            axes.plot(ds["pfa"], ds["pfa"], color="black", linewidth=0.6, linestyle=":")
        elif ds["pfa"].size == 1:
            axes.axhline(ds["pfa"].item(), color="black", linewidth=0.6, linestyle=":")
            axes.set_ylim(
                0, 1.05 * max(1.6 * ds["pfa"].item(), float(quiet.get("pd_high", quiet["pd"]).fillna(0).max()))
            )
    return figure


def plot_roc(ds: xr.Dataset | xr.DataArray, *, dashes: str | None = None) -> Figure:
    """Pd against the false-alarm rate, from a sweep over `pfa`."""
    if "pfa" not in as_dataset(ds, "pd").dims:
        raise InputError("The dataset has one false-alarm rate. Sweep it, as in pfa=1e-4,1e-3,1e-2,0.1.")
    return plot_curves(ds, "pd", "pfa", dashes=dashes)


def plot_convergence(ds: xr.Dataset | xr.DataArray) -> Figure:
    """The RMS relative change of Λ in each cycle, at orders from 2 up, from a sweep with `extras=convergence`."""
    return plot_curves(
        as_dataset(ds, "convergence").sel(order=slice(2, 5)), "convergence", "cycle", dashes="order", log=True
    )
