"""Which figures a summary gets: those of its study, or else those that suit its axes."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from analysis.figures._curves import plot_pcc, plot_pd, plot_pfa, plot_rmse
from analysis.figures._studies import FIGURES
from analysis.figures._style import DASHES
from analysis.labels import choices, value_label, varying

MAX_PANELS = 12


class Drawing(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Figure]


def _general(name: str, ds: xr.Dataset, kind: str, caption: str, plot: Callable[..., Figure]) -> Drawing:
    """Against SINR or the longest axis; where the rest would make too many panels, their first values."""
    axes = varying(ds["pd"], *choices(ds), "scenario", "search", *(["sinr_db"] if plot is plot_pfa else []))
    x = "sinr_db" if "sinr_db" in axes or not axes else max(axes, key=ds.sizes.__getitem__)
    dashes = "search" if ds.sizes.get("search", 1) <= len(DASHES) else None
    split, fixed = (
        varying(ds["pd"], x, *ds[x].dims, *choices(ds), dashes, *(["sinr_db"] if plot is plot_pfa else [])),
        [],
    )
    while math.prod(ds.sizes[axis] for axis in split) > MAX_PANELS:
        split.remove(axis := max(split, key=ds.sizes.__getitem__))
        ds = ds.isel({axis: [0]})
        fixed.append(value_label(axis, ds[axis].item()))

    def draw() -> Figure:
        figure = plot(ds, x, dashes=dashes)
        if fixed:
            figure.suptitle("Only " + ", ".join(fixed), fontsize=8, parse_math=False)
        return figure

    return Drawing(f"{name}-{kind}", caption, draw)


def overview(name: str, ds: xr.Dataset) -> Drawing:
    """The figure that every run saves."""
    if not ds["signal"].any():
        return _general(name, ds, "pd", "False-alarm rate.", plot_pfa)
    return _general(name, ds.isel(scenario=ds["signal"].values), "pd", "Probability of detection.", plot_pd)


def study_drawings(name: str, ds: xr.Dataset) -> list[Drawing]:
    """Drawing one raises InputError or KeyError where the study's overrides leave it impossible."""
    own = (figure for figure in FIGURES if figure.study == ds.attrs["study"])
    return [
        Drawing(title if name == study else f"{name}-{title}", caption, functools.partial(draw, ds))
        for study, title, caption, draw in own
    ]


def general_drawings(name: str, ds: xr.Dataset) -> list[Drawing]:
    targets, drawings = ds.isel(scenario=ds["signal"].values), [overview(name, ds)]
    if targets.sizes["scenario"]:
        drawings.append(_general(name, targets, "pcc", "Probability of correct classification.", plot_pcc))
    if (located := ds["rmse"].notnull().any([axis for axis in ds["rmse"].dims if axis != "scenario"])).any():
        drawings.append(_general(name, ds.isel(scenario=located.values), "rmse", "Angle error.", plot_rmse))
    return drawings
