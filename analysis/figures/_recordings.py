"""Figures of what the detector found in a recording."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from analysis.figures import _style
from detectors._detect import Detection
from detectors.inputs import Array
from detectors.model import steering

_FOUND = _style.look("GIC-D")["color"]


def plot_beam(primary: Array, answer: Detection, target: float, spacing: float, sector: tuple[float, float]) -> Figure:
    """The conventional beam pattern of (N, L) snapshots, with the target and the estimated echoes marked."""
    angles = np.linspace(max(min(sector[0], target) - 10, -90), min(max(sector[1], target) + 10, 90), 721)
    power = np.linalg.norm(steering(angles, len(primary), spacing).conj().T @ primary, axis=1)
    verdict = f"Target with {answer.order} echo{'' if answer.order == 1 else 'es'}" if answer.detected else "No target"
    figure, (axes,) = _style.panels([verdict], "Angle from broadside (degrees)", "Beam power over its peak (dB)")
    pattern = 20 * np.log10(np.maximum(power / power.max(), 1e-2))
    entries: dict[str, Artist] = {"beamformer": axes.plot(angles, pattern, color="black", linewidth=1)[0]}
    entries["look direction"] = axes.axvline(target, color="#0072b2", linewidth=1, linestyle=":")
    for angle in answer.angles if answer.detected else ():
        entries["estimated echo"] = axes.axvline(angle, color=_FOUND, linewidth=1, linestyle="--")
    _style.legend(figure, entries)
    return figure


def plot_range(answer: Detection, sector: tuple[float, float]) -> Figure:
    """The score of each cell against the threshold, above the echo angles of the cells with a target."""
    figure, (scores, echoes) = _style.panels(["", ""], "Range cell", "Score", across=1, sharey=False)
    cells, found = np.arange(len(answer.score)), answer.detected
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
    return figure
