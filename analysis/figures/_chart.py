"""A figure while it is being drawn: its panels, its detectors, and its legend."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.labels import MAX_VARIANTS, Member, Place, listed, places, settings_at, value_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

MAX_NAMED = 8  # variants that a note names as left out

_ESTIMATES = {
    "sample": "sample covariance",
    "persymmetric": "persymmetric estimate",
    "toeplitz": "Toeplitz estimate",
    "tyler": "Tyler's estimate",
}


def place_label(data: xr.Dataset, place: Place) -> str:
    """What a panel or a line style stands for, such as "K = 32, Tyler's estimate"."""
    labels = []
    for name, value in settings_at(data, place).items():
        is_estimate = name == "estimator" and value in _ESTIMATES
        labels.append(_ESTIMATES[value] if is_estimate else value_label(name, value))
    return ", ".join(labels)


class Chart:
    """A figure with a panel for each combination of values along the dimensions in `split`.

    Attributes:
        panels: each panel's axes, with its place in the data.
        entries: the legend's keys for the detectors and for any reference lines, by label.
        line_styles: its keys for the line styles, which get a row of their own.
    """

    def __init__(self, data: xr.Dataset, split: Sequence[str], x_label: str, y_label: str) -> None:
        panel_places = list(places(data, split))
        titles = [place_label(data, place) for place in panel_places]
        across = data.sizes[split[-1]] if split else 1
        self.figure, grid = _style.panels(titles, x_label, y_label, across=across)
        self.panels = list(zip(grid, panel_places, strict=True))
        self.entries: dict[str, Artist] = {}
        self.line_styles: dict[str, Artist] = {}

    def finish(self) -> Figure:
        """Add the legend, and hand over the figure."""
        _style.legend(self.figure, self.entries, self.line_styles)
        return self.figure


def few_variants(every_member: Sequence[Member]) -> tuple[list[Member], list[str]]:
    """The members that a figure has room for, and a sentence for each detector that says which it leaves out.

    Of a detector with many variants, it takes some that are evenly spaced, with the first and the last.
    """
    shown, notes = [], []
    for detector, group in itertools.groupby(every_member, lambda member: member.detector):
        variants = list(group)
        kept = set(np.linspace(0, len(variants) - 1, MAX_VARIANTS).round().astype(int).tolist())
        shown += [member for number, member in enumerate(variants) if number in kept]
        left_out = [member.label for number, member in enumerate(variants) if number not in kept]
        if len(left_out) > MAX_NAMED:
            notes.append(f"Only {len(kept)} of the {len(variants)} variants of {detector} are shown.")
        elif left_out:
            notes.append(f"Only {len(kept)} of the {len(variants)} variants are shown, without {listed(left_out)}.")
    return shown, notes
