"""The tables that end a run. Each has a column for every detector and a row for every other setting."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from analysis.labels import (
    LEVELS,
    Member,
    Place,
    at_one_level,
    axis_label,
    estimate_text,
    meaning,
    member_axes,
    members,
    output_variables,
    outputs_of,
    places,
    scenes_with,
    settings_at,
    swept_axis,
    values_of,
    varying,
    with_limits,
    without_repeats,
)
from analysis.metrics import crossing
from detectors.catalogue import CATALOGUE

MAX_ROWS = 60
MAX_WIDTH = 120  # characters; further columns continue in a block below
GAP = "  "

_ECHO_HINT = (
    "The scene one_echo has an echo beside the target, which can keep a classical detector from Pd 0.9.\n"
    "For the target alone, add scenario=target.\n"
)


def summary_tables(ds: xr.Dataset, max_rows: int = MAX_ROWS) -> str:
    """A summary's main results as text: detection, false alarms, and the detectors' own outputs."""
    tables = []
    if "pd" in ds:
        with_target, without_target = scenes_with(ds, signal=True), scenes_with(ds, signal=False)
        if with_target is not None:
            tables.append(_detection_table(with_target, max_rows))
            if _echo_blinds_classical_detectors(with_target):
                tables.append(_ECHO_HINT)
        if without_target is not None:
            tables.append(_pd_table("False-alarm rate measured", at_one_level(without_target), ".2e", max_rows))
    if "pfa_true" in ds:
        tables.append(_interval_table(at_one_level(ds), "pfa_true", max_rows))
    for output in outputs_of(ds):
        tables.extend(_output_tables(ds, output, max_rows))
    return "\n".join(tables)


def _detection_table(ds: xr.Dataset, max_rows: int) -> str:
    """Tabulate the SINR or SNR needed for Pd 0.9 where that is the swept axis, and else Pd itself."""
    x = swept_axis(ds["pd"])
    if x in LEVELS:
        return _required_level_table(ds.sortby(x), x, max_rows)
    title = "Pd"
    for level in LEVELS:
        if level in ds.coords and ds[level].size == 1:
            advice = f"sweep {level} to get the {meaning(level).short} needed for Pd 0.9"
            title = f"Pd at {ds[level].item():g} dB ({advice})"
    return _pd_table(title, ds, ".3f", max_rows)


def _required_level_table(ds: xr.Dataset, level: str, max_rows: int) -> str:
    """Tabulate the value of `level`, the SINR or the SNR, at which each detector reaches Pd 0.9."""
    levels, pd = ds[level].values, ds["pd"].variable

    def cell(place: Place) -> str:
        curve = pd.isel(place).values.ravel()
        if np.isnan(curve).all():
            return "-"
        needed = float(crossing(curve, levels, 0.9))
        if math.isfinite(needed):
            return f"{needed:.1f}"
        return f"<{levels[0]:g}" if curve[0] >= 0.9 else f">{levels[-1]:g}"

    name = meaning(level).short
    title = f"{name} in dB needed for Pd 0.9 (< or >: outside the {name}s swept)"
    return _table(title, ds["pd"], _columns(ds, "pd"), cell, max_rows, within_cell=level)


def _pd_table(title: str, ds: xr.Dataset, form: str, max_rows: int) -> str:
    """Tabulate `pd` in a format such as ".3f". Without a target, it is the false-alarm rate."""

    def cell(place: Place) -> str:
        value = ds["pd"].variable.isel(place).values.item()
        return "-" if math.isnan(value) else format(value, form)

    return _table(title, ds["pd"], _columns(ds, "pd"), cell, max_rows)


def _interval_table(ds: xr.Dataset, name: str, max_rows: int) -> str:
    """Tabulate a variable with its limits, for the detectors that have it."""
    variables = [ds.variables[key] for key in with_limits(ds, name)]

    def cell(place: Place) -> str:
        return estimate_text(*(variable.isel(place).values.item() for variable in variables))

    title = f"{axis_label(name, outputs_of(ds))}, with 95% intervals"
    return _table(title, ds[name], _columns(ds, name), cell, max_rows)


def _columns(ds: xr.Dataset, name: str) -> list[Member]:
    """The detectors that give this variable. In an unfinished run any of them may yet do so."""
    every_member = members(ds[name])
    with_values = [member for member in every_member if ds.variables[name].isel(member.place).notnull().any()]
    return with_values if with_values and "unfinished" not in ds.attrs else every_member


def _output_tables(ds: xr.Dataset, output: str, max_rows: int) -> Iterator[str]:
    """Tabulate one of the detectors' own outputs, and say how many trials gave no value of it."""
    for name in output_variables(ds, output):
        yield _interval_table(without_repeats(ds, name), name, max_rows)
    if f"{output}_missing" in ds:
        has_values = ds[output].notnull().any([name for name in ds[output].dims if name != "detector"])
        missing = ds[f"{output}_missing"].where(has_values).fillna(0).max().item()
        if missing:
            yield f"Up to {missing:,.0f} trials of a point gave no {output}, and are left out of these values.\n"


def _echo_blinds_classical_detectors(ds: xr.Dataset) -> bool:
    """Whether the user has probably met the default scene's echo by accident, and sees a detector fail for it."""
    if values_of(ds, "scenario") != ["one_echo"] or "angles" not in ds.coords or values_of(ds, "angles") != [10]:
        return False
    built_in = [CATALOGUE[label] for label in values_of(ds, "detector") if label in CATALOGUE]
    if not built_in or any(detector.searches for detector in built_in):
        return False
    best_pd = ds["pd"].max([level for level in LEVELS if level in ds.dims])
    return bool((best_pd < 0.9).any())


def _table(
    title: str,
    values: xr.DataArray,
    columns: Sequence[Member],
    cell: Callable[[Place], str],
    max_rows: int,
    within_cell: str | None = None,
) -> str:
    """A table with a row for each place of `values`, in which the swept axis moves fastest.

    `within_cell` is a dimension that `cell` reduces to one number, so that it makes no rows.
    """
    x = swept_axis(values)
    swept = varying(values, "scenario", within_cell, *member_axes(values))
    swept.sort(key=lambda name: name == x)  # which moves x to the end, and leaves the others in their order
    dimensions = ["scenario", *swept] if "scenario" in values.dims else swept
    shown = list(itertools.islice(places(values, dimensions), max_rows))

    # Each row has its settings on the left, in `keys`, and its results in `cells`. The first row is the header.
    keys = [list(settings_at(values, shown[0]))]
    cells = [[member.label for member in columns]]
    for place in shown:
        keys.append([_key_text(value) for value in settings_at(values, place).values()])
        cells.append([cell(place | member.place) for member in columns])

    text = title + "\n" + "\n\n".join(_blocks(keys, cells)) + "\n"
    hidden = math.prod(values.sizes[name] for name in dimensions) - len(shown)
    if hidden:
        text += f"and {hidden:,} more rows in the summary\n"
    return text


def _key_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _blocks(keys: Sequence[list[str]], cells: Sequence[list[str]]) -> Iterator[str]:
    """Cut a table that is too wide into blocks. Each repeats the `keys`, beside as many columns of `cells` as fit."""
    room = MAX_WIDTH - sum(width + len(GAP) for width in _widths(keys))
    widths = [width + len(GAP) for width in _widths(cells)]
    start = 0
    while start < len(widths):
        stop = start + 1
        while stop < len(widths) and sum(widths[start : stop + 1]) <= room:
            stop += 1
        rows = [key + row[start:stop] for key, row in zip(keys, cells, strict=True)]
        yield align(rows, left=len(keys[0]))
        start = stop


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def align(rows: Sequence[Sequence[str]], left: int) -> str:
    """Rows of text in columns, the first `left` of them flush left and the rest flush right."""
    widths = _widths(rows)
    lines = []
    for row in rows:
        cells = [
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append(GAP.join(cells).rstrip())
    return "\n".join(lines)
