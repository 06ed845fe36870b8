"""Classification histograms, and a map of a variable over two axes."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.figures import _style
from analysis.labels import along, as_dataset, axis_label, choices, combinations, members, varying
from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError

_HATCHES = ("", "/////", "xxxxx", ".....", "\\\\\\\\\\", "-----")


def plot_classes(ds: xr.Dataset | xr.DataArray) -> Figure:
    """How often each detector makes each decision, with a panel for each point: select a few SINRs first.

    Detectors that do not classify are left out unless nothing else is there.
    """
    ds = as_dataset(ds, "p_class")
    data = ds[[name for name in ("p_class", "p_class_low", "p_class_high") if name in ds]].compute()
    split = varying(data, "hypothesis", *choices(data))
    layout = list(combinations(data, split))
    across = data.sizes[split[-1]] if split else 1
    figure, grid = _style.panels([", ".join(labels) for labels, _ in layout], "Decision", "Probability", across=across)
    classical = [label for label, kind in CATALOGUE.items() if not kind.searches]
    detectors = [member for member in members(data) if member.label not in classical] or members(data)
    width, positions = 0.84 / len(detectors), np.arange(data.sizes["hypothesis"])
    entries: dict[str, Artist] = {}
    for number, (label, place, variant) in enumerate(detectors):
        style = {"facecolor": _style.look(label, variant)["color"], "edgecolor": "black", "linewidth": 0.4}
        style["hatch"] = _HATCHES[number % len(_HATCHES)]
        entries[label] = Patch(**style)
        centres = positions + width * (number - (len(detectors) - 1) / 2)
        for axes, (_, at) in zip(grid, layout, strict=True):
            share, *limits = (values.isel(at | place).values.ravel() for values in data.data_vars.values())
            for bar in axes.bar(centres, share, width, **style):
                bar.set_hatch_linewidth(0.4)
            if len(limits) == 2:
                axes.vlines(centres, limits[0], limits[1], color="black", linewidth=0.7)
    for axes in grid:
        axes.set_xticks(positions, [f"$H_{{{label[1:]}}}$" for label in data["hypothesis"].values])
        axes.set_ylim(0, 1.04)
        axes.grid(False, axis="x")
    _style.legend(figure, entries)
    return figure


def plot_map(values: xr.DataArray, x: str, y: str) -> Figure:
    """One variable, such as `ds.pd.sel(detector="GIC-D")`, in colour over two dimensions."""
    if not isinstance(values, xr.DataArray):
        raise InputError("plot_map needs one variable, such as ds.pd.sel(detector='GIC-D').")
    values = along(along(values, x), y)
    if not {x, y} <= set(values.dims):
        raise InputError(f"x={x} and y={y} must both be dimensions. Use two of {', '.join(varying(values))}.")
    values = values.compute()
    split = varying(values, x, y)
    layout, across = list(combinations(values, split)), values.sizes[split[-1]] if split else 1
    figure, grid = _style.panels(
        [", ".join(labels) for labels, _ in layout], axis_label(x), axis_label(y), across=across
    )
    finite = values.values[np.isfinite(values.values)]
    low, high = (0, 1) if values.name in ("pd", "pcc") or not finite.size else (finite.min(), finite.max())
    for axes, (_, at) in zip(grid, layout, strict=True):
        cells = values.isel(at).transpose(..., y, x).values.reshape(values.sizes[y], values.sizes[x])
        image = axes.imshow(cells, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        axes.grid(False)
        for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
            ticks = list(range(0, values.sizes[name], -(-values.sizes[name] // 8)))
            labels = values[name].values[ticks].tolist()
            axis.set_ticks(
                ticks,
                [
                    _style.literal(item) if isinstance(item, str) else f"{item:g}".replace("-", "\N{MINUS SIGN}")
                    for item in labels
                ],
            )
    bar = figure.colorbar(image, ax=grid)
    bar.set_label(axis_label(str(values.name)), fontsize=_style.FONT)
    bar.ax.tick_params(labelsize=_style.FONT - 1)
    return figure
