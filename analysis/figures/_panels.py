"""Histograms of the decisions, and a map of a variable over two axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._chart import Chart, few_variants
from analysis.labels import (
    along,
    as_dataset,
    axis_label,
    member_axes,
    members,
    value_text,
    values_of,
    varying,
    with_limits,
)
from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_HATCHES = ("", "/////", "xxxxx", ".....", "\\\\\\\\\\", "-----")
_MAX_TICKS = 8


def plot_classes(ds: xr.Dataset | xr.DataArray) -> Figure:
    """Plot how often each detector makes each decision: no target (H0), or a target with i echoes (H1,i).

    Built-in detectors that do not count echoes are left out, unless there are no others.

    Args:
        ds: a summary, a slice of one, or its `p_class` alone. Each point gets a panel, so choose a few SINRs first.

    Returns:
        A Matplotlib figure of bars with their 95% intervals.

    Example:
        After `sweep study=one_echo`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/one_echo.zarr")
        >>> figure = analysis.plot_classes(ds.sel(K=32, known="none", rho=[20, 80], sinr_db=[0, 10]))
    """
    ds = as_dataset(ds, "p_class")
    data = ds[with_limits(ds, "p_class")].compute()
    if "detector" not in data.coords or "hypothesis" not in data.dims:
        raise InputError("plot_classes needs the detectors' labels and the axis hypothesis. Use a slice with both.")
    classical = [label for label, detector in CATALOGUE.items() if not detector.searches]
    every_member = members(data)
    classifiers = [member for member in every_member if member.detector not in classical]
    shown, notes = few_variants(classifiers or every_member)
    looks = _style.looks([member.label for member in shown])

    chart = Chart(data, varying(data, "hypothesis", *member_axes(data)), "Decision", "Probability")
    positions = np.arange(data.sizes["hypothesis"])
    width = 0.84 / len(shown)
    for number, member in enumerate(shown):
        centres = positions + width * (number - (len(shown) - 1) / 2)
        style: dict[str, Any] = {"facecolor": looks[member.label]["color"], "hatch": _HATCHES[number % len(_HATCHES)]}
        for axes, place in chart.panels:
            shares, *limits = (values.isel(place | member.place).values.ravel() for values in data.data_vars.values())
            bars = axes.bar(centres, shares, width, edgecolor="black", linewidth=0.4, hatch_linewidth=0.4, **style)
            chart.entries[member.label] = bars[0]
            if limits:
                axes.vlines(centres, limits[0], limits[1], color="black", linewidth=0.7)
    for axes, _ in chart.panels:
        axes.set_xticks(positions, [f"$H_{{{label[1:]}}}$" for label in values_of(data, "hypothesis")])
        axes.set_ylim(0, 1.04)
        axes.grid(False, axis="x")
    for text in notes:
        _style.note(chart.figure, text)
    return chart.finish()


def plot_map(values: xr.DataArray, x: str, y: str) -> Figure:
    """Plot one variable in colour over two axes. Each cell is drawn the same size, however the values are spaced.

    Args:
        values: one variable of a summary. Each further dimension with several values makes panels.
        x: the horizontal axis: a dimension, or a key that follows one.
        y: the vertical axis.

    Returns:
        A Matplotlib figure with a colour bar.

    Example:
        After `sweep study=penalty`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/penalty.zarr")
        >>> figure = analysis.plot_map(ds.pcc.sel(detector="GIC-D", scenario="one_echo", K=32), "sinr_db", "rho")
    """
    if not isinstance(values, xr.DataArray):
        raise InputError("plot_map needs one variable, such as ds.pd.sel(detector='GIC-D').")
    values = along(along(values, x), y).compute()
    if x == y or not {x, y} <= set(values.dims):
        raise InputError(f"x={x} and y={y} must be two dimensions. Use two of {', '.join(varying(values))}.")

    finite = values.values[np.isfinite(values.values)]
    if values.name in ("pd", "pcc") or not finite.size:
        lowest, highest = 0, 1
    else:
        lowest, highest = finite.min(), finite.max()
    chart = Chart(as_dataset(values), varying(values, x, y), axis_label(x), axis_label(y))
    for axes, place in chart.panels:
        cells = values.isel(place).transpose(..., y, x).values.reshape(values.sizes[y], values.sizes[x])
        image = axes.imshow(cells, origin="lower", aspect="auto", cmap="viridis", vmin=lowest, vmax=highest)
        axes.grid(False)
        _label_cells(axes.xaxis, values_of(values, x))
        _label_cells(axes.yaxis, values_of(values, y))
    grid = [axes for axes, _ in chart.panels]
    _style.colour_bar(chart.figure, image, grid, axis_label(str(values.name or "value")))
    return chart.finish()


def _label_cells(axis: Axis, values: list[Any]) -> None:
    step = -(-len(values) // _MAX_TICKS)
    axis.set_ticks(range(0, len(values), step), [_style.literal(value_text(value)) for value in values[::step]])
