"""The table that ends a run."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from analysis.labels import choices, members, value_at, varying, with_followers
from analysis.metrics import crossing
from detectors.inputs import Array

MAX_ROWS = 60


def align(rows: Sequence[Sequence[str]], left: int) -> str:
    """Columns of text, the first `left` flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _needed(sinr: Array, pd: Array) -> str:
    if np.isnan(pd).all():
        return "-"
    found = float(crossing(pd, sinr, 0.9))
    return f"{found:.1f}" if math.isfinite(found) else f"<{sinr[0]:g}" if pd[0] >= 0.9 else f">{sinr[-1]:g}"


def _table(title: str, ds: xr.Dataset, cell: Callable[[Array], str]) -> str:
    names = list(dict.fromkeys(["scenario", *varying(ds["pd"], "sinr_db", *choices(ds))]))
    keys = {each: name for name in names for each in with_followers(ds, name)}
    columns, rows, pd = members(ds), [], ds["pd"].variable
    for places in itertools.islice(np.ndindex(*(ds.sizes[name] for name in names)), MAX_ROWS):
        at = dict(zip(names, places, strict=True))
        labels = [value_at(ds, each, at[name]) for each, name in keys.items()]
        rows.append([f"{label:g}" if isinstance(label, float) else str(label) for label in labels])
        rows[-1] += [cell(pd.isel(at | column.place).values.ravel()) for column in columns]
    hidden = math.prod(ds.sizes[name] for name in names) - len(rows)
    table = align([[*keys, *(column.label for column in columns)], *rows], len(keys))
    return f"{title}\n{table}\n" + f"and {hidden:,} more rows in the summary\n" * bool(hidden)


def sinr_table(ds: xr.Dataset) -> str:
    """The SINR that each detector needs for Pd 0.9; without a target or an SINR axis, the rates themselves."""
    quiet = ~ds["signal"].values
    targets, noise, tables = ds.isel(scenario=~quiet), ds.isel(scenario=quiet), []
    if not quiet.all() and ds.sizes.get("sinr_db", 1) > 1:
        title = "SINR in dB needed for Pd 0.9 (< or >: outside the SINRs swept)"
        tables.append(
            _table(title, targets.sortby("sinr_db"), functools.partial(_needed, np.sort(ds["sinr_db"].values)))
        )
    elif not quiet.all():
        title = (
            "Pd"
            if ds["sinr_db"].size > 1
            else f"Pd at {ds['sinr_db'].item():g} dB (sweep sinr_db to get the SINR needed for Pd 0.9)"
        )
        tables.append(_table(title, targets, lambda curve: f"{curve[0]:.3f}"))
    if quiet.any():
        tables.append(_table("False-alarm rate measured", noise, lambda curve: f"{curve[0]:.2e}"))
    return "\n".join(tables)
