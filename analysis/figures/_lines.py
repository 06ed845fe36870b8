"""Drawing one variable as a curve for each detector. Every figure of curves is built on this."""

from __future__ import annotations

import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._chart import Chart, few_variants, place_label
from analysis.labels import (
    BOUND,
    Member,
    Place,
    along,
    as_dataset,
    axis_label,
    is_numeric,
    member_axes,
    members,
    option_axes,
    outputs_of,
    places,
    swept_axis,
    value_text,
    values_of,
    varying,
    with_limits,
)
from detectors.inputs import Array, InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROBABILITIES = ("pd", "pcc", "p_maximum")
_RATES = ("false_alarms", "pfa_true")  # their curves lie so close that bands would hide each other
_MARKERS = "os^D"  # for the dashed curves of a variable that belongs to no detector


class Curves(Chart):
    """A chart of the variable `name` against `x`. `plot_curves` describes most of the arguments.

    Where the points are not `joined`, each has a marker and a bar, so that other lines can be drawn through them.

    Attributes:
        ds: the data, in the order in which it is drawn.
        members: the detectors that are drawn.
        looks: the line style of each detector, by label.
    """

    def __init__(
        self,
        data: xr.Dataset | xr.DataArray,
        name: str,
        x: str | None = None,
        *,
        dashes: str | None = None,
        log: bool = False,
        joined: bool = True,
        x_label: str | None = None,
        y_label: str | None = None,
    ) -> None:
        ds = as_dataset(data, name)
        self.name, self.x = name, x or swept_axis(ds[name], dashes)
        along(ds[name], self.x)  # refuses an axis that only other variables have
        self.ds = along(ds, self.x)
        self.values = self.ds[with_limits(ds, name)].compute()
        self.dashed = self._dashed_dimensions(dashes)
        split = varying(self.values, self.x, *member_axes(self.values), *self.dashed)
        outputs = outputs_of(ds)
        x_label = x_label or axis_label(self.x, outputs, self.ds[self.x].attrs.get("units", ""))
        y_label = y_label or axis_label(name, outputs, ds[name].attrs.get("units", ""))
        super().__init__(self.values, split, x_label, y_label)
        self.joined = joined and is_numeric(self.values, self.x)

        self._choose_members()
        self.log = log and bool((self.values[name] > 0).any())
        for axes, place in self.panels:
            self._draw_panel(axes, place)
        if self.log:
            self._end_logarithmic_axis()

    def _choose_members(self) -> None:
        """Set `members` and `looks`, and enter them in the legend."""
        every_member = members(self.values, None if self.x == "detector" else self.x)
        self.members, notes = few_variants([member for member in every_member if self._has_values(member)])
        for text in notes:
            _style.note(self.figure, text)
        # Detectors without this variable keep their looks, so that each looks alike in all figures of the summary.
        usual_members, _ = few_variants(every_member)
        self.looks = _style.looks(list(dict.fromkeys(member.label for member in usual_members + self.members)))
        if not self.joined and not self.dashed:
            self.looks = {label: look | {"linestyle": ""} for label, look in self.looks.items()}
        if self.x != "detector" and not self._has_lone_dashed_member:
            self.entries |= {member.label: _style.line_key(**self.looks[member.label]) for member in self.members}

    @property
    def _has_lone_dashed_member(self) -> bool:
        """Whether all curves are one detector's. A key for that detector would then look like one more curve."""
        return bool(self.dashed) and len(self.members) == 1

    def _enter_line_style(self, line: Place, plain: dict[str, Any]) -> None:
        label = place_label(self.values, line)
        key = plain | {"marker": ""} if self.members else plain
        if self._has_lone_dashed_member:
            detector = self.members[0].label
            label, key = f"{detector}, {label}", key | {"color": self.looks[detector]["color"]}
        self.line_styles[label] = _style.line_key(**key)

    def _end_logarithmic_axis(self) -> None:
        """Let intervals that reach far down run off the figure, and say if any value has no place on it."""
        lowest = self.values.get(f"{self.name}_low", self.values[self.name])
        if (lowest < self._log_floor).any():
            self.figure.axes[0].set_ylim(bottom=self._log_floor)
        if (self.values[self.name] <= 0).any():
            _style.note(self.figure, "Values of 0 or less are left out.")

    def _dashed_dimensions(self, dashes: str | None) -> list[str]:
        """The dimension whose values differ by line style, in a list that is empty if there is none."""
        if dashes in self.ds.coords and self.ds[dashes].ndim == 1:
            dashes = str(self.ds[dashes].dims[0])  # a key that follows another stands for that one
        count = self.values.sizes.get(dashes, 1)
        if dashes is None or count == 1:
            return []
        if dashes in (self.x, *member_axes(self.values)):
            warnings.warn(f"dashes={dashes} is shown already, as x or by colour, so it adds nothing.", stacklevel=1)
            return []
        if count > len(_style.DASHES):
            raise InputError(f"dashes={dashes} has {count} values, and there are four line styles. Use fewer.")
        return [dashes]

    def _has_values(self, member: Member) -> bool:
        return bool(self.values.variables[self.name].isel(member.place).notnull().any())

    def _draw_panel(self, axes: Axes, panel: Place) -> None:
        self._set_scales(axes)
        for number, line in enumerate(places(self.values, self.dashed)):
            plain = _style.look("GAMF") | {"marker": _MARKERS[number], "linestyle": _style.DASHES[number]}
            for order, member in enumerate(self.members):
                positions = [member.label] if self.x == "detector" else values_of(self.values, self.x)
                style = plain | self.looks[member.label]
                self._draw_curve(axes, positions, panel | line | member.place, order + number, style)
            if "detector" not in self.values.coords:
                self._draw_curve(axes, values_of(self.values, self.x), panel | line, number, plain)
            if line:
                self._enter_line_style(line, plain)
        if self.name == "rmse" and "crb" in self.ds and self.x in self.ds["crb"].dims:
            self._draw_bound(axes, panel)

    def _draw_curve(self, axes: Axes, positions: list[Any], place: Place, order: int, style: dict[str, Any]) -> None:
        """One curve and its interval. `order` staggers the markers, so that curves that coincide show."""
        from matplotlib.transforms import ScaledTranslation

        curve, *limits = (self._values_at(str(key), place) for key in self.values.data_vars)
        is_text = not is_numeric(self.values, self.x)
        if is_text:
            positions = [_style.literal(value_text(position)) for position in positions]
        every = self._marker_step(place)
        (line,) = axes.plot(positions, curve, markevery=(order % every, every), **style)
        if is_text and self.x != "detector":  # between categories, a step sideways changes no value
            shift_points = 1.2 * (order - (len(self.members) - 1) / 2)
            line.set_transform(axes.transData + ScaledTranslation(shift_points / 72, 0, self.figure.dpi_scale_trans))
        if not limits:
            return

        low, high = limits
        if self.joined and len(positions) > 1 and self.name not in _RATES:
            axes.fill_between(positions, low, high, color=style["color"], alpha=0.15, linewidth=0)
            return
        bars = axes.vlines(positions, low, high, color=style["color"], linewidth=0.6, zorder=1.8)
        bars.set_transform(line.get_transform())

    def _marker_step(self, place: Place) -> int:
        """How many points lie from one marker of a curve to the next. Curves that coincide take turns."""
        if not self.joined or self.name in _RATES:  # each bar needs its marker
            return 1
        curve = self._values_at(self.name, place)
        if not 5 <= len(curve) < 15:
            return max(1, round(len(curve) / 10))
        others = (self._values_at(self.name, place | member.place) for member in self.members)
        tolerance = 0 if self.log else 0.02 * np.nanmax(np.abs(curve), initial=0)
        alike = sum(np.allclose(curve, other, rtol=0.02, atol=tolerance) for other in others)  # itself included
        return 2 if alike > 1 else 1

    def _values_at(self, name: str, place: Place) -> Array:
        values = self.values.variables[name].isel(place).values.ravel()
        if not self.log:
            return values
        if name == self.name:
            return np.where(values > 0, values, np.nan)
        return np.maximum(values, self._log_floor)

    @functools.cached_property
    def _log_floor(self) -> float:
        """Where a logarithmic axis ends if an interval reaches further down, perhaps to 0."""
        values = self.values[self.name].values
        return float(values[values > 0].min()) / 5

    def _draw_bound(self, axes: Axes, panel: Place) -> None:
        """The Cramér–Rao bound, with a line of its own for each line style along which it changes."""
        bounds = [
            self.ds["crb"].isel(panel | line, missing_dims="ignore").values.ravel()
            for line in places(self.values, self.dashed)
        ]
        if all(np.array_equal(bound, bounds[0], equal_nan=True) for bound in bounds):
            bounds = bounds[:1]
        style: dict[str, Any] = {"color": "black", "linewidth": 2.2, "alpha": 0.35}
        for bound, dash in zip(bounds, _style.DASHES, strict=False):
            if np.isfinite(bound).any():
                axes.plot(values_of(self.values, self.x), bound, linestyle=dash, **style)
                self.entries[BOUND] = _style.line_key(**style)

    def _set_scales(self, axes: Axes) -> None:
        from matplotlib.ticker import LogLocator, MaxNLocator, ScalarFormatter

        positions = self.values[self.x].values
        may_be_logarithmic = self.x in ("pfa", *option_axes(self.values))
        if not is_numeric(self.values, self.x):
            axes.margins(x=0.15)
            if sum(len(str(position)) for position in positions.ravel()) > 30 or len(self.members) > 6:
                axes.tick_params(axis="x", labelrotation=45)
        elif may_be_logarithmic and 0 < 10 * positions.min() <= positions.max():
            axes.set_xscale("log")
            if self.x == "rho":
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axes.xaxis.set_major_formatter(ScalarFormatter())
        else:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=positions.dtype.kind == "i", steps=[1, 2, 5, 10]))

        if self.log:
            axes.set_yscale("log")
        elif self.name in _PROBABILITIES:
            axes.set_ylim(-0.02, 1.02)
