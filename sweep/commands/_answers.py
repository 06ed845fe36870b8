"""What `sweep detect` prints."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from analysis.labels import verdict
from analysis.tables import align
from detectors.api import Detection


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    array = np.asarray(value)
    return (np.where(np.isfinite(array), array, None) if array.dtype.kind == "f" else array).tolist()  # type: ignore[call-overload]


def as_json(answer: Detection, about: dict[str, Any]) -> str:
    data = {item.name: _finite(getattr(answer, item.name)) for item in fields(answer)}
    if answer.angles.ndim > 1:
        for name in ("angles", "powers_db", "phases_deg"):
            data[name] = [row[:order] for row, order in zip(data[name], data["order"], strict=True)]
    return json.dumps(data | about)


def one_cell(answer: Detection) -> str:
    count = f"{answer.order or 'no'} echo{'' if answer.order == 1 else 'es'}"
    lines = [verdict(answer) + ("" if answer.detected else f" The best fit has {count}.")]
    lines.append(f"Score {answer.score:.6g}, against the threshold {_threshold(answer)}.")
    if answer.order:
        echoes = enumerate(zip(answer.angles, answer.powers_db, answer.phases_deg, strict=True), 1)
        rows = [[str(echo), f"{angle:.2f}", f"{power:.1f}", f"{phase:.0f}"] for echo, (angle, power, phase) in echoes]
        lines += ["", align([["echo", "angle (deg)", "power (dB)", "phase (deg)"], *rows], 0)]
        lines.append("Powers and phases are relative to the target.")
    rows = [
        [str(order), f"{eigenvalue:.6g}", f"{evidence:.6g}", "<- chosen" if order == answer.order else ""]
        for order, (eigenvalue, evidence) in enumerate(zip(answer.eigenvalue, answer.evidence, strict=True))
    ]
    return "\n".join([*lines, "", align([["order", "eigenvalue", "evidence", ""], *rows], 0)])


def _threshold(answer: Detection) -> str:
    return f"{answer.threshold:.4g} (95% interval {answer.threshold_low:.4g} to {answer.threshold_high:.4g})"


def many_cells(answer: Detection, row: str) -> str:
    rows = [[row, "target", "score", "echoes", "angles (deg)", "powers (dB)", "phases (deg)"]]
    for cell, declared in enumerate(answer.detected):
        parts = ((answer.angles, ".2f"), (answer.powers_db, ".1f"), (answer.phases_deg, ".0f"))
        echoes = [" ".join(format(value, form) for value in part[cell, : answer.order[cell]]) for part, form in parts]
        found = [str(answer.order[cell]), *echoes] if declared else [""] * 4
        rows.append(
            [
                str(cell),
                ("doubtful" if answer.doubtful[cell] else "yes") if declared else "no",
                f"{answer.score[cell]:.6g}",
                *found,
            ]
        )
    doubtful = (answer.detected & answer.doubtful).sum()
    count = (
        f"Targets in {answer.detected.sum()} of {len(answer.detected)} {row}s"
        + f", {doubtful} of them doubtful" * bool(doubtful)
        + "."
    )
    return f"{count} Threshold {_threshold(answer)}.\n\n{align(rows, 0)}"


def cautions(answer: Detection) -> str:
    return "".join(f"Warning: {each}\n" for each in answer.warnings)
