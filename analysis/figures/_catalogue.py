"""Which figures a summary gets: those of its study, or else those that suit its variables and axes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import xarray as xr

from analysis.figures import _style
from analysis.figures._curves import plot_curves, plot_pcc, plot_pd, plot_pfa, plot_rmse
from analysis.figures._field_studies import FIELD_STUDIES
from analysis.figures._further_studies import FURTHER_STUDIES
from analysis.figures._paper_studies import PAPER_STUDIES
from analysis.figures._study import StudyFigure, Wording
from analysis.labels import (
    at_one_level,
    labels_at,
    listed,
    meaning,
    member_axes,
    output_variables,
    outputs_of,
    scenes_with,
    swept_axis,
    varying,
    without_repeats,
)
from detectors.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STUDIES = PAPER_STUDIES | FURTHER_STUDIES | FIELD_STUDIES
MAX_AUTOMATIC_PANELS = 12


class Drawing(NamedTuple):
    """A figure that is yet to be drawn. `draw` raises InputError where the summary lacks what it shows."""

    name: str  # of its files
    caption: str
    draw: Callable[[], Figure]
    narrowed: tuple[str, ...] = ()  # the summary's dimensions of which it shows only a part


def study_drawings(name: str, ds: xr.Dataset) -> list[Drawing]:
    """The figures of the packaged study that the summary `name` comes from. Any other summary has none."""
    study = STUDIES.get(ds.attrs["study"])
    prefix = "" if name == ds.attrs["study"] else f"{name}-"
    return [_study_drawing(prefix, figure, ds) for figure in study.figures] if study else []


def _study_drawing(prefix: str, figure: StudyFigure, ds: xr.Dataset) -> Drawing:
    def refuse(error: KeyError) -> Figure:
        raise InputError(f"The figure {figure.name} needs {error}, which this run lacks.")

    def draw() -> Figure:
        try:
            return figure.draw(shown)
        except KeyError as error:
            return refuse(error)

    shown = figure.select(ds)
    wording = Wording(shown, ds)
    try:
        name = _file_name(figure.name.format_map(wording))
        caption = figure.caption.format_map(wording)
        if figure.remark:
            caption = f"{caption} {figure.remark(shown)}".strip()
    except KeyError as error:
        return Drawing(prefix + _file_name(figure.name), "", partial(refuse, error))
    narrowed = tuple(str(axis) for axis, size in ds.sizes.items() if shown.sizes.get(axis, 1) < size)
    return Drawing(prefix + name, caption, draw, narrowed)


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "-", text)


def run_drawings(name: str, ds: xr.Dataset) -> list[Drawing]:
    """The figures that every run saves: Pd or else false alarms, and the detectors' own outputs."""
    drawings = []
    if "pd" in ds:
        with_target = scenes_with(ds, signal=True)
        if with_target is None:
            drawings.append(_automatic(f"{name}-pd", at_one_level(ds), "pd", plot_pfa, "false_alarms"))
        else:
            drawings.append(_automatic(f"{name}-pd", with_target, "pd", plot_pd))
    for output in outputs_of(ds):
        for variable in output_variables(ds, output):
            file = f"{name}-{_file_name(variable)}"
            drawings.append(
                _automatic(file, without_repeats(ds, variable), variable, partial(plot_curves, name=variable))
            )
    return drawings


def general_drawings(name: str, ds: xr.Dataset) -> list[Drawing]:
    """The report's figures of a summary that has none of its own: those of the run, and what else it holds."""
    drawings = run_drawings(name, ds)
    with_target, without_target = scenes_with(ds, signal=True), scenes_with(ds, signal=False)
    if "pd" in ds and with_target is not None and without_target is not None:
        drawings.append(_automatic(f"{name}-pfa", at_one_level(without_target), "pd", plot_pfa, "false_alarms"))
    if "pfa_true" in ds and with_target is not None:
        drawings.append(_automatic(f"{name}-pfa_true", at_one_level(with_target), "pfa_true", plot_pfa))
    if "pcc" in ds and with_target is not None and with_target["pcc"].notnull().any():
        drawings.append(_automatic(f"{name}-pcc", with_target, "pcc", plot_pcc))
    if "rmse" in ds and ds["rmse"].notnull().any():
        has_angles = ds["rmse"].notnull().any([axis for axis in ds["rmse"].dims if axis != "scenario"])
        drawings.append(_automatic(f"{name}-rmse", ds.isel(scenario=has_angles.values), "rmse", plot_rmse))
    return drawings


def _automatic(file: str, ds: xr.Dataset, variable: str, plot: Callable[..., Figure], shown_as: str = "") -> Drawing:
    """A variable against the swept axis. Axes that would make too many panels are cut to their first value."""
    values = ds[variable]
    x = swept_axis(values)
    can_dash = x != "search" and values.sizes.get("search", 1) <= len(_style.DASHES)
    dashes = "search" if can_dash else None

    split = sorted(varying(values, x, dashes, *member_axes(values)), key=values.sizes.__getitem__)
    first_only: dict[str, int] = {}
    while math.prod(values.sizes[axis] for axis in split) > MAX_AUTOMATIC_PANELS:
        first_only[split.pop()] = 0

    def draw() -> Figure:
        figure = plot(ds.isel({axis: [0] for axis in first_only}), x=x, dashes=dashes)
        if first_only:
            _style.note(figure, f"Only {listed(labels_at(ds, first_only))}. The summary has the other values.")
        return figure

    outputs = outputs_of(ds)
    subject = meaning(shown_as or variable, outputs).long_name
    relation = "of each detector" if x == "detector" else f"against {meaning(x, outputs).short}"
    return Drawing(file, f"The {subject} {relation}.", draw)
