"""The scorecard as text and as a LaTeX table."""

import re

import xarray as xr

from analysis.metrics import LEGEND, card_entries, card_title
from analysis.tables._table import align

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "–": "--",
    "†": r"$^\dagger$",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "é": r"\'e",
}


def scorecard_text(card: xr.Dataset) -> str:
    tables = [f"Benchmark, {card.attrs['benchmark']}. {LEGEND.partition('. ')[2]}"]
    for name, rows in card_entries(card).items():
        cells = [
            [label, *(each.text + ("†" if each.broken else " ") for each in row)]
            for label, row in zip(card["detector"].values, rows, strict=True)
        ]
        tables.append(f"{card_title(card, name)}\n{align([['', *card['condition'].values], *cells], 1)}")
    return "\n\n".join(tables) + "\n"


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(mark, f"\\{mark}" if mark in "&%$#_{}" else mark) for mark in text)


def scorecard_latex(card: xr.Dataset) -> str:
    """A table for each measure, across both columns of a page. They need the package booktabs."""
    lines = []
    for name, rows in card_entries(card).items():
        heads = (
            r"\shortstack[r]{" + _escaped(each.replace("_", " ")).replace(" ", r"\\") + "}"
            for each in card["condition"].values
        )
        caption = _escaped(f"{card_title(card, name)}. coherent-sweep benchmark, {card.attrs['benchmark']}. {LEGEND}")
        lines += [r"\begin{table*}", r"\centering\footnotesize\setlength{\tabcolsep}{3pt}", rf"\caption{{{caption}}}"]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * card.sizes['condition']}}}",
            r"\toprule",
            " & ".join(["Detector", *heads]) + r" \\",
            r"\midrule",
        ]
        for label, row in zip(card["detector"].values, rows, strict=True):
            cells = (
                _escaped(f"{each.text}{f'±{each.interval}' * bool(each.interval)}{'†' * each.broken}") for each in row
            )
            lines.append(
                " & ".join([f"{{{_escaped(label)}}}", *(re.sub(r"-(?=\d)", "$-$", cell) for cell in cells)]) + r" \\"
            )
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table*}", ""]
    return "\n".join(lines)
