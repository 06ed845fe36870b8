"""How every figure looks: a journal's column, a colour and marker for each detector, the legend below the data.

Matplotlib is imported only where a figure is made, because a run whose figures are up to date would spend a third of
a second on it for nothing.
"""

from __future__ import annotations

import itertools
import math
import textwrap
import zlib
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from detectors.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

MAX_PANELS = 24
COLUMN, PAGE = 3.5, 7.16  # widths in inches
FONT = 8
DASHES = ("-", "--", ":", "-.")

# Most colours are from palettes for colour-blind readers. In grey the markers tell the curves apart.
_KNOWN_LOOKS = {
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
    "MIXED-D": ("#0099dd", "D"),
    "Kelly": ("#117733", "^"),
    "AMF": ("#332288", "s"),
    "ACE": ("#ee3377", "o"),
    "ED": ("#997700", "+"),
    "Rao": ("#ddaa33", "2"),
    "ABORT": ("#4477aa", "3"),
    "W-ABORT": ("#aa4499", "4"),
    "known covariance": ("#8c8c8c", "."),
}
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#aa4499",
    "#e69f00",
    "#332288",
    "#b2182b",
    "#56b4e9",
    "#7f7f00",
    "#555555",
)
_FURTHER_COLOURS = tuple(f"#{red}{green}{blue}" for red, green, blue in itertools.product(("11", "66", "bb"), repeat=3))
_MARKERS = "os^Dv<>PXphd*+x"
_LOOK_ALIKE = ("oDph", "^v<>")  # markers that are hard to tell apart at their size
_DISTINCT = 135  # the distance in RGB from which two thin lines differ at a glance


def _distance(colour: str, others: Collection[str]) -> float:
    """How far a colour is, in RGB, from the nearest of some others."""
    distances = (math.dist(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:])) for other in others)
    return min(distances, default=math.inf)


def _starting_at(options: Sequence[str], start: int) -> list[str]:
    return [options[(start + step) % len(options)] for step in range(len(options))]


def _free_look(label: str, taken: Collection[tuple[str, str]]) -> tuple[str, str]:
    """A colour and a marker for a label, as near as the `taken` ones allow to those that it has when alone."""
    detector = label.partition("(")[0]
    start = zlib.crc32(detector.encode())
    colours, markers = _starting_at(_COLOURS, start), _starting_at(_MARKERS[:7], start // len(_COLOURS))
    markers += _MARKERS[7:]
    taken_colours = {colour for colour, _ in taken}
    taken_markers = [marker for _, marker in taken]

    usual_colour, usual_marker = _KNOWN_LOOKS.get(label) or _KNOWN_LOOKS.get(detector) or ("", markers[0])
    distinct = [colour for colour in colours if _distance(colour, taken_colours) >= _DISTINCT]
    if usual_colour and usual_colour not in taken_colours:
        colour = usual_colour
    elif distinct:
        colour = distinct[0]
    else:
        colour = max([*colours, *_FURTHER_COLOURS], key=lambda colour: _distance(colour, taken_colours))
    if usual_colour and usual_marker not in taken_markers:
        return colour, usual_marker
    confusing = "".join(family for family in _LOOK_ALIKE if set(family) & set(taken_markers))
    return colour, min(markers, key=lambda marker: (taken_markers.count(marker), marker in confusing))


def looks(labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The line style of each label of one figure. No two share a colour or a marker, as long as those last.

    A look goes by the label, so a detector keeps it from figure to figure. Where two would clash, a built-in one wins.
    """
    chosen: dict[str, tuple[str, str]] = {}
    for label in sorted(
        labels, key=lambda label: (label not in _KNOWN_LOOKS, label.partition("(")[0] not in _KNOWN_LOOKS)
    ):
        chosen[label] = _free_look(label, list(chosen.values()))
    common = {"markersize": 3.6, "markerfacecolor": "white", "markeredgewidth": 0.8, "linewidth": 1}
    return {label: common | {"color": colour, "marker": marker} for label, (colour, marker) in chosen.items()}


def look(label: str) -> dict[str, Any]:
    """The line style of a detector that is alone in its figure."""
    return looks([label])[label]


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    from analysis.figures._journal import JournalFigure

    return JournalFigure(figsize=(width, height), layout="constrained")


def panels(titles: Sequence[str], x: str, y: str, *, across: int = 2, sharey: bool = True) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title, and `x` and `y` as the labels of their axes.

    The panels stand in one column or in three if `across` says so, and else in two. One column of panels is as wide as
    a journal's column, and more are as wide as its page.
    """
    if len(titles) > MAX_PANELS:
        raise InputError(
            f"The figure would have {len(titles)} panels, over the limit of {MAX_PANELS}. Use ds.sel(…) first."
        )
    columns = min(len(titles), across if across in (1, 3) else 2)
    rows = math.ceil(len(titles) / columns)
    row_height = 2.25 if columns < 3 else 1.9
    figure = new_figure(COLUMN if columns == 1 else PAGE, 0.45 + rows * row_height)
    grid = figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False).ravel().tolist()
    for number, (axes, title) in enumerate(zip(grid, titles, strict=False)):
        axes.set_title(literal(title), fontsize=FONT, pad=5, y=1, wrap=True)
        axes.tick_params(which="both", labelsize=FONT - 1, direction="in")
        axes.grid(color="#dddddd", linewidth=0.4)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set_fontsize(FONT - 1)
        if number + columns >= len(titles):
            axes.set_xlabel(literal(x), fontsize=FONT)
            axes.tick_params(labelbottom=True)
        if number % columns == 0:
            axes.set_ylabel(literal(y), fontsize=FONT)
    for axes in grid[len(titles) :]:
        axes.remove()
    return figure, grid[: len(titles)]


def line_key(**style: Any) -> Artist:
    """A line for the legend alone."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **style)


def legend(figure: Figure, *groups: dict[str, Artist]) -> None:
    """Put the legend below the panels. Each group of keys, by label, starts a new row."""
    from analysis.figures._journal import JournalFigure

    assert isinstance(figure, JournalFigure)
    figure.key_groups = [{literal(label): key for label, key in group.items()} for group in groups]
    figure.legend()


def colour_bar(figure: Figure, image: AxesImage, grid: list[Axes], label: str) -> None:
    """Put the scale of an image beside some panels."""
    bar = figure.colorbar(image, ax=grid)
    bar.set_label(literal(label), fontsize=FONT)
    bar.ax.tick_params(labelsize=FONT - 1)


def note(figure: Figure, text: str) -> None:
    """Add a sentence above the panels, which says what the figure leaves out. The figure grows to make room for it."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(text, int(18 * width))
    figure.set_size_inches(width, height + 0.12 * len(lines))
    all_lines = [*figure.get_suptitle().splitlines(), *lines]
    figure.suptitle("\n".join(all_lines), fontsize=FONT - 1, color="#444444", parse_math=False)
