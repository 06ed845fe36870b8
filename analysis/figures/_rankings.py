"""Figures that rank detectors: the benchmark's scorecard, and contours of Pd over mismatch."""

from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.figures import _style
from analysis.labels import along, as_dataset, axis_label, choices, members, varying
from analysis.metrics import LEGEND, card_entries, card_title, scorecard
from detectors.inputs import Array, InputError


def plot_scorecard(ds: xr.Dataset) -> Figure:
    """The summary of `study=benchmark` as a page of tables, darker where a detector is further from the best."""
    card = scorecard(ds)
    entries, (rows, columns) = card_entries(card), card["sinr_pd"].shape
    figure = _style.JournalFigure(
        figsize=(_style.PAGE, 0.75 + len(entries) * (0.25 + 0.125 * rows)), layout="constrained"
    )
    for place, (axes, (name, table)) in enumerate(zip(figure.subplots(len(entries)), entries.items(), strict=True)):
        values, broken = (
            np.array([[getattr(each, part) for each in row] for row in table]) for part in ("value", "broken")
        )
        axes.imshow(_shortfall(name, values, broken), cmap="Blues", vmin=0, vmax=2.6, aspect="auto")
        axes.imshow(np.where(broken, 1, np.nan), cmap="Reds", vmin=0, vmax=7, aspect="auto")
        for (row, column), _ in np.ndenumerate(values):
            each = table[row][column]
            text = (
                each.text.replace("-", "\N{MINUS SIGN}")
                + f" ±{each.interval}" * bool(each.interval)
                + " †" * each.broken
            )
            axes.text(
                column,
                row,
                text,
                ha="center",
                va="center_baseline",
                fontsize=5.5,
                color="#a02000" if each.broken else "black",
            )
        axes.set_title(card_title(card, name), fontsize=_style.FONT, loc="left", pad=3)
        axes.set_yticks(range(rows), map(_style.literal, card["detector"].values))
        heads = [_style.literal(each).replace("_", "\n") for each in card["condition"].values]
        axes.set_xticks(range(columns), heads if place in (0, len(entries) - 1) else [""] * columns)
        axes.tick_params(length=0, labelsize=_style.FONT - 2, labeltop=place == 0, labelbottom=place > 0)
    figure.supxlabel(f"Benchmark, {card.attrs['benchmark']}.\n{LEGEND}", fontsize=_style.FONT - 2, wrap=True)
    return figure


def _shortfall(name: str, values: Array, broken: Array) -> Array:
    """From 0 for the best of a column to 1 for 10 dB, or ten times, worse. A broken rate is never the best."""
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = values / 10 if name.startswith("sinr") else np.log10(values)
    if name == "pcc_strong":
        return 1 - values
    best = 0 if name == "pfa_ratio" else np.fmin.reduce(np.where(broken, np.nan, levels), axis=0)
    return np.where(np.isnan(values) & name.startswith("sinr"), 1, np.clip(levels - best, 0, 1))


def plot_selectivity(ds: xr.Dataset) -> Figure:
    """Contours of Pd over SINR and cos² of the whitened mismatch, from a sweep over `scenario.target_offset`."""
    data = as_dataset(ds, "pd", "cos2_mismatch")
    if extra := varying(data["pd"], "sinr_db", "target_offset", *choices(data)):
        raise InputError(f"The contours need one value of {', '.join(extra)}. Use ds.sel(…) first.")
    data = along(along(data[["pd", "cos2_mismatch"]].compute(), "sinr_db"), "target_offset")
    if min(data.sizes.get(name, 1) for name in ("sinr_db", "target_offset")) < 2:
        raise InputError("The contours need several values of sinr_db and of scenario.target_offset.")
    likeness = data["cos2_mismatch"].isel(sinr_db=0).values.ravel()
    lobe = slice(int(likeness.argmax()), None)  # the main lobe, from its peak to where cos² rises again
    lobe = slice(lobe.start, lobe.start + int(np.argmax(np.diff(likeness[lobe], append=2) > 0)) + 1)
    detectors, levels = members(data), {0.1: ":", 0.5: "--", 0.9: "-"}
    names = {"GAMF": "AMF (GAMF)", "GASD": "ACE (GASD)"} if data["L"].max() == 1 else {}
    titles = [names.get(each.label, each.label) for each in detectors]
    figure, grid = _style.panels(titles, axis_label("sinr_db"), axis_label("cos2_mismatch"), across=3)
    for axes, (label, place, variant) in zip(grid, detectors, strict=True):
        pd = data["pd"].isel(place).transpose(..., "target_offset", "sinr_db").values.reshape(len(likeness), -1)[lobe]
        colour = _style.look(label, variant)["color"]
        if len(pd) > 1 and np.isfinite(pd).any():
            axes.contourf(data["sinr_db"], likeness[lobe], pd, [0.9, 1.01], colors=[colour], alpha=0.15)
            axes.contour(
                data["sinr_db"],
                likeness[lobe],
                pd,
                list(levels),
                colors=colour,
                linewidths=1,
                linestyles=list(levels.values()),
            )
        axes.set_ylim(0, 1)
    _style.legend(
        figure,
        {
            f"Pd = {level}": Line2D([], [], color="black", linewidth=1, linestyle=cast(Any, line))
            for level, line in levels.items()
        },
    )
    return figure
