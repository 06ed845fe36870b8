"""Figures of what the detector found in a recording."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.figures import _style
from analysis.labels import answer_sentence
from detectors.api import Detection
from detectors.inputs import Array
from detectors.model import Geometry

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

_ECHO_COLOUR = _style.look("GIC-D")["color"]
_REFERENCE_COLOUR = "#0072b2"  # of the look direction and the threshold
_SOURCE_COLOUR = "#009e73"
_WARNING_COLOUR = "#b03000"


def plot_beam(primary: Array, answer: Detection, target: float, array: Geometry, sector: tuple[float, float]) -> Figure:
    """Draw the conventional beam pattern of (N, L) snapshots, with the target, its echoes and other sources marked."""
    sources = _source_angles(answer)
    sources = sources[np.isfinite(sources)]
    margin = 180 if answer.doubtful else 10  # the cause of a doubt may lie anywhere
    marked = [*sector, target, *sources]
    angles = np.linspace(max(min(marked) - margin, -90), min(max(marked) + margin, 90), 721)
    magnitudes = np.linalg.norm(array.steering(angles).conj().T @ primary, axis=1)
    pattern_db = 20 * np.log10(np.maximum(magnitudes / magnitudes.max(), 1e-2))

    title = answer_sentence(answer).rstrip(".")
    figure, (axes,) = _style.panels([title], "Angle from broadside (degrees)", "Beam power over its peak (dB)")
    entries: dict[str, Artist] = {"beamformer": axes.plot(angles, pattern_db, color="black", linewidth=1)[0]}
    entries["look direction"] = axes.axvline(target, color=_REFERENCE_COLOUR, linewidth=1, linestyle=":")
    if answer.detected:
        for angle in answer.angles:
            entries["estimated echo"] = axes.axvline(angle, color=_ECHO_COLOUR, linewidth=1, linestyle="--")
    for angle in sources:
        entries["other source"] = axes.axvline(angle, color=_SOURCE_COLOUR, linewidth=1, linestyle="-.")
    _style.legend(figure, entries)
    _add_warnings(figure, answer)
    return figure


def plot_range(answer: Detection, sector: tuple[float, float], frame: int | None = None) -> Figure:
    """Draw each cell's score against the threshold, above the angles found. `frame` makes the cells times."""
    places = np.arange(len(answer.score), dtype=float)
    if frame:
        places = (places + 0.5) * frame
    detected, sources = answer.detected, _source_angles(answer)
    axis_label = "Time (snapshots)" if frame else "Range cell"
    figure, (scores, angles) = _style.panels(["", ""], axis_label, "Score", across=1, sharey=False)
    dots: dict[str, Any] = {"color": _ECHO_COLOUR, "marker": "o", "markersize": 3.5, "linestyle": ""}

    entries: dict[str, Artist] = {"score": scores.plot(places, answer.score, color="black", linewidth=0.8)[0]}
    entries["threshold"] = scores.axhline(answer.threshold, color=_REFERENCE_COLOUR, linewidth=1, linestyle="--")
    entries["target"] = scores.plot(places[detected], answer.score[detected], **dots)[0]
    scores.set_yscale("symlog", linthresh=max(answer.threshold / 10, 1e-3))
    scores.set_ylim(bottom=0)

    angles.plot(np.repeat(places[detected], answer.angles.shape[1]), answer.angles[detected].ravel(), **dots)
    is_source = np.isfinite(sources)
    if is_source.any():
        crosses: dict[str, Any] = dots | {"color": _SOURCE_COLOUR, "marker": "x"}
        entries["other source"] = angles.plot(places[is_source.nonzero()[0]], sources[is_source], **crosses)[0]
    shown = [*sector, *sources[is_source]]
    angles.set_ylim(min(shown) - 2, max(shown) + 2)
    angles.set_ylabel("Angle (degrees)" if is_source.any() else "Echo angle (degrees)", fontsize=_style.FONT)
    _style.legend(figure, entries)
    _add_warnings(figure, answer)
    return figure


def _source_angles(answer: Detection) -> Array:
    return np.empty(0) if answer.source_angles is None else answer.source_angles


def _add_warnings(figure: Figure, answer: Detection) -> None:
    """Write the warnings above the figure, and make it taller by as much."""
    if not answer.warnings:
        return
    lines = []
    for warning in answer.warnings:
        lines += textwrap.wrap(f"Warning: {warning}", 72, subsequent_indent="  ")
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.11 * len(lines))
    text = "\n".join(lines)
    figure.suptitle(text, x=0.02, ha="left", fontsize=_style.FONT - 2, color=_WARNING_COLOUR, parse_math=False)
