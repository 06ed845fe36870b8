"""The scorecard as text and as LaTeX tables."""

import re

import xarray as xr

from analysis.metrics import INTERVAL_KEY, MARKS_KEY, Entry, card_entries, card_title
from analysis.tables._table import align

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "–": "--",
    "\N{MINUS SIGN}": "$-$",
    "†": r"$^\dagger$",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "°": r"$^\circ$",
    "Δ": r"$\Delta$",
    "θ": r"$\theta$",
    "ρ": r"$\rho$",
    "é": r"\'e",
}


def scorecard_text(card: xr.Dataset) -> str:
    """Write the scorecard as a table for each measure. The intervals are left out, so that it fits a terminal."""
    tables = [f"Benchmark, {card.attrs['benchmark']}. {MARKS_KEY}"]
    for measure, entries in card_entries(card).items():
        rows = [["", *card["condition"].values]]
        for label, row in zip(card["detector"].values, entries, strict=True):
            rows.append([label, *(entry.text + ("†" if entry.broken else " ") for entry in row)])
        tables.append(f"{card_title(card, measure)}\n{align(rows, 1)}")
    return "\n\n".join(tables) + "\n"


def scorecard_latex(card: xr.Dataset) -> str:
    """Write the scorecard as a LaTeX table for each measure, across both columns of a page. They need booktabs."""
    return "\n".join(_latex_table(card, measure, entries) for measure, entries in card_entries(card).items())


def _latex_table(card: xr.Dataset, measure: str, entries: list[list[Entry]]) -> str:
    source = f"coherent-sweep benchmark, {card.attrs['benchmark']}"
    caption = _escaped(f"{card_title(card, measure)}. {source}. {INTERVAL_KEY} {MARKS_KEY}")
    lines = [
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'r' * card.sizes['condition']}}}",
        r"\toprule",
        " & ".join(["Detector", *map(_heading, card["condition"].values)]) + r" \\",
        r"\midrule",
    ]
    for label, row in zip(card["detector"].values, entries, strict=True):
        detector = "{" + _escaped(label) + "}"  # without braces, a leading [ or * would belong to the \\ before it
        lines.append(" & ".join([detector, *map(_latex_cell, row)]) + r" \\")
    lines += [r"\bottomrule", r"\end{tabular}", r"\end{table*}", ""]
    return "\n".join(lines)


def _latex_cell(entry: Entry) -> str:
    """Write an entry with its margin and its mark, and with a true minus sign before a negative number."""
    return re.sub(r"-(?=\d)", "$-$", _escaped(entry.in_full()))


def _heading(condition: str) -> str:
    """A condition's name with each word on a line of its own."""
    words = _escaped(condition.replace("_", " ")).split()
    return r"\shortstack[r]{" + r"\\".join(words) + "}"


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
