"""Figures that rank detectors: the benchmark's scorecard, and contours of Pd over mismatch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._chart import few_variants
from analysis.labels import MINUS, along, as_dataset, axis_label, has_settings, member_axes, members, varying
from analysis.metrics import INTERVAL_KEY, MARKS_KEY, Entry, card_entries, card_title, scorecard
from detectors.inputs import Array, InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CONTOURS = {0.1: ":", 0.5: "--", 0.9: "-"}  # Pd: line style
_ONE_SNAPSHOT_NAMES = {"GAMF": "AMF (GAMF)", "GASD": "ACE (GASD)"}


def plot_scorecard(ds: xr.Dataset) -> Figure:
    """Plot the benchmark's scorecard as a page of tables, darker where a detector is further from the best.

    Args:
        ds: the summary of `study=benchmark`. `scorecard` explains the measures.

    Returns:
        A Matplotlib figure as wide as a page. Red cells were bought with false alarms.

    Example:
        After `sweep study=benchmark`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/benchmark.zarr")
        >>> figure = analysis.plot_scorecard(ds.sel(detector=["GAMF", "GLRT-D"]))
    """
    card = scorecard(ds)
    tables = card_entries(card)
    detectors = [_style.literal(label) for label in card["detector"].values]
    conditions = [_style.literal(name).replace("_", "\n") for name in card["condition"].values]
    figure = _style.new_figure(_style.PAGE, 0.75 + len(tables) * (0.25 + 0.125 * len(detectors)))
    grid = figure.subplots(len(tables))
    for axes, (measure, entries) in zip(grid, tables.items(), strict=True):
        _draw_table(axes, measure, entries)
        axes.set_title(card_title(card, measure), fontsize=_style.FONT, loc="left", pad=3)
        axes.set_yticks(range(len(detectors)), detectors)
        axes.set_xticks(range(len(conditions)), conditions)
        axes.tick_params(length=0, labelsize=_style.FONT - 2, labeltop=axes is grid[0], labelbottom=axes is grid[-1])
    footer = f"Benchmark, {card.attrs['benchmark']}.\n{INTERVAL_KEY} {MARKS_KEY}"
    figure.supxlabel(footer, fontsize=_style.FONT - 2, wrap=True)
    return figure


def _draw_table(axes: Axes, measure: str, entries: list[list[Entry]]) -> None:
    values = np.zeros((len(entries), len(entries[0])))
    broken = np.zeros(values.shape, bool)
    for row, column in np.ndindex(values.shape):
        entry = entries[row][column]
        values[row, column], broken[row, column] = entry.value, entry.broken
        text = entry.in_full(" ").replace("-", MINUS)
        colour = "#a02000" if entry.broken else "black"
        axes.text(column, row, text, ha="center", va="center_baseline", fontsize=5.5, color=colour)
    # The ranges reach far beyond 1, so that even the darkest cell stays light enough to read.
    axes.imshow(_shortfall(measure, values, broken), cmap="Blues", vmin=0, vmax=2.6, aspect="auto")
    axes.imshow(np.where(broken, 1, np.nan), cmap="Reds", vmin=0, vmax=7, aspect="auto")


def _shortfall(measure: str, values: Array, broken: Array) -> Array:
    """From 0 for the best of a column to 1 for 10 dB, or ten times, worse. A broken rate is never the best."""
    if measure == "pcc_strong":
        return 1 - values
    is_sinr = measure.startswith("sinr")
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = values / 10 if is_sinr else np.log10(values)
    best = 0 if measure == "pfa_ratio" else np.fmin.reduce(np.where(broken, np.nan, decades), axis=0)
    return np.where(np.isnan(values) & is_sinr, 1, np.clip(decades - best, 0, 1))


def plot_selectivity(ds: xr.Dataset) -> Figure:
    """Plot contours of Pd over the SINR and the mismatch between the target and the look direction.

    The mismatch is cos² of the angle between the two after whitening. The higher a detector's contours end, the more
    selective it is. Only the main lobe is drawn, from the best match to where cos² rises again.

    Args:
        ds: the summary of a sweep over `sinr_db` and `scenario.target_offset`, with one value of every other key.

    Returns:
        A Matplotlib figure with a panel for each detector.

    Example:
        After `sweep study=selectivity`:

        >>> import analysis, xarray as xr
        >>> figure = analysis.plot_selectivity(xr.open_zarr("results/selectivity.zarr"))
    """
    ds = as_dataset(ds, "pd", "cos2_mismatch")
    other_axes = varying(ds["pd"], "sinr_db", "target_offset", *member_axes(ds))
    if other_axes:
        raise InputError(f"The contours need one value of {', '.join(other_axes)}. Use ds.sel(…) first.")
    ds = along(along(ds[["pd", "cos2_mismatch"]].compute(), "sinr_db"), "target_offset")
    if min(ds.sizes.get(name, 1) for name in ("sinr_db", "target_offset")) < 2:
        raise InputError("The contours need several values of sinr_db and of scenario.target_offset.")

    cos2 = ds["cos2_mismatch"].isel(sinr_db=0).values.ravel()
    lobe = _main_lobe(cos2)
    shown, notes = few_variants(members(ds))
    looks = _style.looks([member.label for member in shown])
    names = _ONE_SNAPSHOT_NAMES if has_settings(ds, {"L": 1}) else {}
    titles = [names.get(member.label, member.label) for member in shown]
    figure, grid = _style.panels(titles, axis_label("sinr_db"), axis_label("cos2_mismatch"), across=3)
    for axes, member in zip(grid, shown, strict=True):
        pd = ds["pd"].isel(member.place).transpose(..., "target_offset", "sinr_db").values
        pd = pd.reshape(len(cos2), -1)[lobe]
        if len(pd) > 1 and np.isfinite(pd).any():
            surface, colour = (ds["sinr_db"], cos2[lobe], pd), looks[member.label]["color"]
            axes.contourf(*surface, [0.9, 1.01], colors=[colour], alpha=0.15)
            axes.contour(*surface, list(_CONTOURS), colors=colour, linewidths=1, linestyles=list(_CONTOURS.values()))
        axes.set_ylim(0, 1)

    if len(cos2[lobe]) < len(cos2):
        notes.append("Offsets outside one side of the main lobe are left out.")
    for text in notes:
        _style.note(figure, text)
    keys = {f"Pd = {pd}": _style.line_key(color="black", linewidth=1, linestyle=dash) for pd, dash in _CONTOURS.items()}
    _style.legend(figure, keys)
    return figure


def _main_lobe(cos2: Array) -> slice:
    """The offsets from the peak of cos² to where it rises again."""
    peak = int(cos2.argmax())
    rises = np.diff(cos2[peak:], append=np.inf) > 0
    return slice(peak, peak + int(rises.argmax()) + 1)
