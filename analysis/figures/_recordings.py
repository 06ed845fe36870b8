"""Figures of what the detector found in a recording."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from analysis.figures import _style
from analysis.labels import verdict
from detectors.api import Detection
from detectors.inputs import Array
from detectors.model import Geometry

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

_FOUND = _style.look("GIC-D")["color"]


def _caution(figure: Figure, answer: Detection) -> None:
    if answer.warnings:
        text = "\n".join(textwrap.fill(f"Warning: {each}", 72, subsequent_indent="  ") for each in answer.warnings)
        width, height = figure.get_size_inches()
        figure.set_size_inches(width, height + 0.11 * (text.count("\n") + 1))
        figure.suptitle(text, x=0.02, ha="left", fontsize=_style.FONT - 2, color="#b03000", parse_math=False)


def plot_beam(primary: Array, answer: Detection, target: float, array: Geometry, sector: tuple[float, float]) -> Figure:
    """The conventional beam pattern of (N, L) snapshots, with the target and the estimated echoes marked."""
    beyond = 180 if answer.doubtful else 10  # the cause may lie anywhere
    angles = np.linspace(max(min(sector[0], target) - beyond, -90), min(max(sector[1], target) + beyond, 90), 721)
    power = np.linalg.norm(array.steering(angles).conj().T @ primary, axis=1)
    figure, (axes,) = _style.panels(
        [verdict(answer).rstrip(".")], "Angle from broadside (degrees)", "Beam power over its peak (dB)"
    )
    pattern = 20 * np.log10(np.maximum(power / power.max(), 1e-2))
    entries: dict[str, Artist] = {"beamformer": axes.plot(angles, pattern, color="black", linewidth=1)[0]}
    entries["look direction"] = axes.axvline(target, color="#0072b2", linewidth=1, linestyle=":")
    for angle in answer.angles if answer.detected else ():
        entries["estimated echo"] = axes.axvline(angle, color=_FOUND, linewidth=1, linestyle="--")
    _style.legend(figure, entries)
    _caution(figure, answer)
    return figure


def plot_range(answer: Detection, sector: tuple[float, float], frame: int | None = None) -> Figure:
    """The score of each cell, or `frame`, against the threshold, above the echo angles of those with a target."""
    figure, (scores, echoes) = _style.panels(
        ["", ""], "Time (snapshots)" if frame else "Range cell", "Score", across=1, sharey=False
    )
    cells, found = np.arange(len(answer.score)) * (frame or 1) + (frame or 0) / 2, answer.detected
    marks = {"color": _FOUND, "marker": "o", "markersize": 3.5, "linestyle": ""}
    entries: dict[str, Artist] = {"score": scores.plot(cells, answer.score, color="black", linewidth=0.8)[0]}
    entries["threshold"] = scores.axhline(answer.threshold, color="#0072b2", linewidth=1, linestyle="--")
    entries["target"] = scores.plot(cells[found], answer.score[found], **marks)[0]
    scores.set_yscale("symlog", linthresh=max(answer.threshold / 10, 1e-3))
    scores.set_ylim(bottom=0)
    echoes.plot(np.repeat(cells[found], answer.angles.shape[1]), answer.angles[found].ravel(), **marks)
    echoes.set_ylabel("Echo angle (degrees)", fontsize=_style.FONT)
    echoes.set_ylim(sector[0] - 2, sector[1] + 2)
    _style.legend(figure, entries)
    _caution(figure, answer)
    return figure
