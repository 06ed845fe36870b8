"""The class of every figure. Importing it imports Matplotlib."""

import io
import math
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from analysis.figures._style import FONT

ROW_HEIGHT = 0.16  # of the legend, in inches

Keys = dict[str, Artist]  # some entries of a legend, by label


class JournalFigure(Figure):
    """A figure that shows itself in notebooks without pyplot, and saves at print resolution with editable fonts.

    Attributes:
        key_groups: the entries of the legend. Each group starts a new row.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.key_groups: list[Keys] = []
        self._legend_rows = 0

    def legend(self, *arguments: Any, **options: Any) -> Any:
        """Draw the legend below the panels anew, with any labelled lines that have been added to them.

        The figure grows to make room for it. With arguments, this is Matplotlib's own method.
        """
        if arguments or options:
            return super().legend(*arguments, **options)
        added: Keys = {}
        for axes in self.axes:
            keys, labels = axes.get_legend_handles_labels()
            added.update(zip(labels, keys, strict=True))
        groups = [group for group in (*self.key_groups, added) if group]
        return self._draw_legend(groups) if groups else None

    def _draw_legend(self, groups: list[Keys]) -> Legend:
        width, height = self.get_size_inches()
        columns = _fitting_columns(groups, width)
        self.set_size_inches(width, height + ROW_HEIGHT * (len(columns[0]) - self._legend_rows))
        self._legend_rows = len(columns[0])

        entries = [entry for column in columns for entry in column]
        if len(groups) == 1:
            entries = list(groups[0].items())  # which need no blanks to keep their rows
        self.legends.clear()
        return super().legend(
            [key for _, key in entries],
            [label for label, _ in entries],
            loc="outside lower center",
            ncols=len(columns),
            fontsize=FONT - 1,
            frameon=False,
            columnspacing=1.2,
            handlelength=2.4,
        )

    def savefig(self, fname: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "savefig.dpi": 300}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()


def _entry_width(label: str) -> float:
    """The width in inches of an entry of the legend, with its line and the space around that."""
    points, _, _ = text_to_path.get_text_width_height_descent(label, FontProperties(size=FONT - 1), ismath=False)
    return (points + 4.4 * (FONT - 1)) / 72


def _columns(groups: list[Keys], count: int) -> list[list[tuple[str, Artist]]]:
    """Deal the entries into at most `count` columns. Blank entries fill up the rows of each group."""
    columns: list[list[tuple[str, Artist]]] = [[] for _ in range(count)]
    blank = ("", Line2D([], [], linestyle=""))
    for group in groups:
        rows = math.ceil(len(group) / count)
        entries = [*group.items(), *[blank] * (rows * count - len(group))]
        for number, column in enumerate(columns):
            column += entries[number * rows : (number + 1) * rows]
    return [column for column in columns if any(label for label, _ in column)]


def _fitting_columns(groups: list[Keys], width: float) -> list[list[tuple[str, Artist]]]:
    """Deal the entries into as many columns as fit in `width` inches."""
    widths = {label: _entry_width(label) for group in groups for label in group}
    for count in range(max(map(len, groups)), 1, -1):
        columns = _columns(groups, count)
        if sum(max(widths.get(label, 0) for label, _ in column) for column in columns) <= width:
            return columns
    return _columns(groups, 1)
