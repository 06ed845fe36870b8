"""What a packaged study's figure is: a slice of the summary, a drawing of it, and a caption that follows the slice.

A study takes overrides, so nothing here may assume the values in its file.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from analysis.labels import (
    echo_words,
    has_echoes,
    is_numeric,
    listed,
    members,
    number_lists,
    scene_words,
    settings_words,
    value_text,
    values_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Selection = Callable[[xr.Dataset], xr.Dataset]


def _everything(ds: xr.Dataset) -> xr.Dataset:
    return ds


class StudyFigure(NamedTuple):
    """One figure of a study.

    `name` and `caption` are templates, which `Wording` fills from the slice that `select` gives. A published figure's
    name begins with its number. `remark` gives a further sentence for the caption, where that depends on the data.
    """

    name: str
    caption: str
    draw: Callable[[xr.Dataset], Figure]
    select: Selection = _everything
    remark: Callable[[xr.Dataset], str] | None = None


class Study(NamedTuple):
    """A packaged study, with the title that the report gives it."""

    title: str
    figures: Sequence[StudyFigure]


def pick(*, sinr_window: tuple[float, float] | None = None, **wanted: Any) -> Selection:
    """A selection like `ds.sel(**wanted)`, which keeps every dimension and makes do with the values that were run.

    A number stands for the nearest one. Of labels that are all absent, a list stands for every label, and a single
    one for the first. `sinr_window` crops the SINRs, unless that leaves too few for a curve.
    """

    def select(ds: xr.Dataset) -> xr.Dataset:
        positions = {name: _positions(ds, name, values) for name, values in wanted.items() if name in ds.dims}
        if sinr_window and "sinr_db" in ds.dims:
            sinr = ds["sinr_db"].values
            inside = np.flatnonzero((sinr_window[0] <= sinr) & (sinr <= sinr_window[1]))
            if len(inside) >= 5:
                positions["sinr_db"] = inside.tolist()
        return ds.isel(positions)

    return select


def _positions(ds: xr.Dataset, name: str, wanted: Any) -> list[int]:
    present = values_of(ds, name)
    wanted_values = wanted if isinstance(wanted, list) else [wanted]
    if is_numeric(ds, name):
        return sorted({int(np.abs(np.subtract(present, value)).argmin()) for value in wanted_values})
    positions = [present.index(value) for value in wanted_values if value in present]
    if positions:
        return positions
    return list(range(len(present))) if isinstance(wanted, list) else [0]


class Wording:
    """The words for a template's fields, read from the `shown` slice of a `summary`.

    A field is a coordinate, which gives its values, or one of the properties below.
    """

    def __init__(self, shown: xr.Dataset, summary: xr.Dataset) -> None:
        self._shown, self._summary = shown, summary

    def __getitem__(self, field: str) -> str:
        if field in self._shown.coords:
            return listed(dict.fromkeys(map(value_text, values_of(self._shown, field))))
        if not hasattr(Wording, field):
            raise KeyError(field)
        return str(getattr(self, field))

    @property
    def scene(self) -> str:
        """Such as "one echo at 10°"."""
        return scene_words(self._shown)

    @property
    def settings(self) -> str:
        """A clause such as ", with K = 32 secondary snapshots and the cyclic search"."""
        words = settings_words(self._shown, self._summary)
        return f", with {listed(words)}" if words else ""

    @property
    def detectors(self) -> str:
        """Such as "GIC-D(80) and MUSIC"."""
        return listed(member.label for member in members(self._shown))

    @property
    def spread(self) -> str:
        """The most by which an echo leaves its nominal angle."""
        return value_text(max(values_of(self._shown, "delta_theta")))

    @property
    def echoes(self) -> str:
        """A sentence on the echoes of a scene whose name does not tell of them."""
        return f" The scene has {echo_words(self._shown)}." if has_echoes(self._shown) else ""

    @property
    def truth(self) -> str:
        """A sentence that names the right decision, where there is one for the whole figure."""
        counts = {len(angles) for angles in number_lists(self._shown, "angles")}
        if len(counts) > 1 or not all(values_of(self._shown, "signal")):
            return ""
        count = counts.pop()
        return f" H1,k is a target with k echoes, so the correct decision is H1,{count}."
