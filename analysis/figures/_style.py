"""How every figure looks: a journal's column, one mark for a detector, the legend below the data."""

import io
import math
import zlib
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from detectors.inputs import InputError

MARK = "coherent-sweep"  # in the metadata of every file that we may overwrite
MAX_PANELS = 24
COLUMN, PAGE = 3.5, 7.16  # inches
FONT = 8

# Okabe and Ito's colours, which colour-blind readers can tell apart. In grey the markers do that.
_LOOKS = {
    "GAMF": ("#000000", "s"),
    "GASD": ("#8c8c8c", "x"),
    "AIC-D": ("#0072b2", "^"),
    "BIC-D": ("#009e73", "D"),
    "GIC-D": ("#d55e00", "o"),
    "GIC-D(80)": ("#d55e00", "o"),
    "GIC-D(60)": ("#8a3800", ">"),
    "GIC-D(40)": ("#cc79a7", "<"),
    "GIC-D(20)": ("#e69f00", "v"),
    "MUSIC": ("#6a3d9a", "P"),
    "GLRT-D": ("#b2182b", "*"),
    "GLRT-D, persymmetric": ("#cc79a7", "p"),
    "GLRT-D, toeplitz": ("#6a3d9a", "h"),
    "SCALE-D": ("#56b4e9", "d"),
    "TEXTURE-D": ("#7f7f00", "X"),
    "Kelly": ("#005a5a", "1"),
    "Rao": ("#e69f00", "2"),
    "ABORT": ("#0072b2", "3"),
    "W-ABORT": ("#cc79a7", "4"),
    "known covariance": ("#8c8c8c", "."),
}
_SPARE = [
    (colour, marker) for marker in "P*hXpd+" for colour in ("#6a3d9a", "#56b4e9", "#7f7f00", "#b2182b", "#005a5a")
]
DASHES = ("-", "--", ":", "-.")


def look(label: str, variant: int = 0) -> dict[str, Any]:
    """A detector's colour and marker. They go by its name, so they are the same in every figure."""
    name = label if label.startswith("GIC-D") else label.partition("(")[0]
    spare = zlib.crc32(name.encode()) + (name != label) * 6 * variant  # a step of 6 changes colour and marker
    colour, marker = _LOOKS.get(name if not variant else label) or _SPARE[spare % len(_SPARE)]
    return {
        "color": colour,
        "marker": marker,
        "markersize": 3.6,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
        "linewidth": 1,
    }


def literal(text: str) -> str:
    """Users' names are not mathematics."""
    return text.replace("$", r"\$")


class JournalFigure(Figure):
    """Shows itself in notebooks without pyplot, and saves at print resolution with editable fonts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "savefig.dpi": 300}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png", 150)


def render(figure: Figure, kind: str, dpi: int = 200, stamp: str = "") -> bytes:
    buffer = io.BytesIO()
    metadata = (
        {"Software": f"{MARK} {stamp}"} if kind == "png" else {"Creator": f"{MARK} {stamp}", "CreationDate": None}
    )
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def panels(titles: Sequence[str], x: str, y: str, *, across: int = 2, sharey: bool = True) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide, and several are a page wide."""
    if len(titles) > MAX_PANELS:
        raise InputError(
            f"The figure would have {len(titles)} panels, over the limit of {MAX_PANELS}. Use ds.sel(…) first."
        )
    columns = min(len(titles), across if across in (1, 3) else 2)
    rows = math.ceil(len(titles) / columns)
    height = 0.45 + rows * (2.25 if columns < 3 else 1.9)
    figure = JournalFigure(figsize=(COLUMN if columns == 1 else PAGE, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False).ravel().tolist()
    for place, (axes, title) in enumerate(zip(grid, titles, strict=False)):
        axes.set_title(literal(title), fontsize=FONT, pad=5, y=1, wrap=True)
        axes.tick_params(which="both", labelsize=FONT - 1, direction="in")
        axes.grid(color="#dddddd", linewidth=0.4)
        axes.set_axisbelow(True)
        if place + columns >= len(titles):
            axes.set_xlabel(x, fontsize=FONT)
            axes.tick_params(labelbottom=True)
        if place % columns == 0:
            axes.set_ylabel(y, fontsize=FONT)
    for axes in grid[len(titles) :]:
        axes.remove()
    return figure, grid[: len(titles)]


def legend(figure: Figure, entries: dict[str, Artist]) -> None:
    """Below the panels, which the figure grows to make room for."""
    if entries:
        width, height = figure.get_size_inches()
        fit = max(1, int(width / (0.5 + 0.062 * max(map(len, entries)))))
        rows = math.ceil(len(entries) / fit)
        figure.set_size_inches(width, height + 0.16 * rows)
        labels = [literal(label) for label in entries]
        options: dict[str, Any] = {"fontsize": FONT - 1, "frameon": False, "columnspacing": 1.2, "handlelength": 2.4}
        figure.legend(
            list(entries.values()), labels, loc="outside lower center", ncols=math.ceil(len(entries) / rows), **options
        )
