"""The scorecard's titles and entries, which its text, its LaTeX table and its figure share."""

import math
from typing import NamedTuple

import xarray as xr

from analysis.metrics._scorecard import MEASURES

INTERVAL_KEY = "± is half the 95% interval."
MARKS_KEY = "† marks a false-alarm rate well above the one asked for. – is never, or no estimate."


class Entry(NamedTuple):
    """One cell of the scorecard."""

    value: float
    text: str
    margin: str  # half the width of its interval, or empty
    broken: bool  # whether the false-alarm rate was surely too high there, which flatters a detector's Pd

    def in_full(self, gap: str = "") -> str:
        """The value, its margin and its mark, with `gap` between them."""
        parts = [self.text]
        if self.margin:
            parts.append(f"±{self.margin}")
        if self.broken:
            parts.append("†")
        return gap.join(parts)


def card_title(card: xr.Dataset, measure: str) -> str:
    """The heading of one measure's table."""
    long_name, units = MEASURES[measure]
    title = long_name[0].upper() + long_name[1:]
    if measure in ("pcc_strong", "rmse_ratio"):
        title += f" at {card.attrs['strong_sinr_db']:g} dB"
    return f"{title} ({units})" if units else title


def card_entries(card: xr.Dataset) -> dict[str, list[list[Entry]]]:
    """Every entry, by measure, detector and condition."""
    columns = range(card.sizes["condition"])
    tables = {}
    for measure in MEASURES:
        rows = []
        for row in range(card.sizes["detector"]):
            rows.append([_entry(card, measure, (row, column)) for column in columns])
        tables[measure] = rows
    return tables


def _entry(card: xr.Dataset, measure: str, cell: tuple[int, int]) -> Entry:
    """Make the entry at a (detector, condition). An SINR that lies below the sweep reads as "<" and its lowest one."""
    value, low, high = (float(card.variables[measure + ending].values[cell]) for ending in ("", "_low", "_high"))
    is_sinr = measure.startswith("sinr")
    broken = (is_sinr or measure == "pfa_ratio") and bool(card.variables["pfa_broken"].values[cell])
    if math.isnan(value):
        if is_sinr and card.variables[f"{measure}_below"].values[cell]:
            return Entry(value, f"<{card.attrs['lowest_sinr_db']:g}", "", broken)
        return Entry(value, "–", "", False)
    decimals = _decimals(measure, value)
    margin = f"{(high - low) / 2:.{decimals}f}" if math.isfinite(high - low) else ""
    return Entry(value, f"{value:z.{decimals}f}", margin, broken)


def _decimals(measure: str, value: float) -> int:
    if measure.startswith("sinr"):
        return 1
    if measure == "cost" or value >= 100:
        return 0
    return 1 if value >= 10 else 2
