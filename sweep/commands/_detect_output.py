"""What `sweep detect` prints."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from analysis.labels import answer_sentence
from analysis.tables import align
from detectors.api import Detection
from detectors.inputs import Array

_ECHO_FORMATS = {"angles": ".2f", "powers_db": ".1f", "phases_deg": ".0f"}


class Setup(NamedTuple):
    """How an answer was reached."""

    detector: str
    search: str
    pfa: float
    N: int
    L: int
    K: int | None

    def __str__(self) -> str:
        secondary = f"K = {self.K}" if self.K else "no secondary data"
        return f"{self.detector}, {self.search} search, Pfa {self.pfa:g}; N = {self.N}, L = {self.L}, {secondary}."


def as_json(answer: Detection, setup: Setup, notes: Sequence[str]) -> str:
    """Write the answer as one JSON object. In a stack, each cell lists its own echoes, without padding."""
    values = {field.name: getattr(answer, field.name) for field in fields(answer)}
    data = {name: _as_plain_data(value) for name, value in values.items() if value is not None}
    for name in ("source_angles", "source_powers_db"):
        if name in data:
            data[name] = _sources_as_lists(values[name])
    if answer.angles.ndim > 1:
        for name in _ECHO_FORMATS:
            data[name] = [row[:order] for row, order in zip(data[name], data["order"], strict=True)]
    return json.dumps(data | setup._asdict() | {"notes": notes})


def as_text(answer: Detection, setup: Setup, notes: Sequence[str], noun: str) -> str:
    """Write the answer for a reader: the verdict, any warnings, the details, and last what was assumed."""
    if np.ndim(answer.score):
        headline, details = _stack_headline(answer, noun), ["", _stack_table(answer, noun)]
    else:
        headline, details = _cell_headline(answer), _cell_details(answer)
    warnings = [f"Warning: {warning}" for warning in answer.warnings]
    return "\n".join([headline, *warnings, *details, "", str(setup), *notes])


def _as_plain_data(value: Any) -> Any:
    """Give lists and Python's numbers, with None for NaN and infinity, which JSON lacks."""
    array = np.asarray(value)
    if array.dtype.kind == "f":
        is_finite = np.isfinite(array)
        array = array.astype(object)
        array[~is_finite] = None
    return array.tolist()


def _sources_as_lists(values: Array) -> list[Any]:
    """Give (…, sources, parts) values as lists without their padding."""
    if values.ndim > 2:
        return [_sources_as_lists(cell) for cell in values]
    return [parts[np.isfinite(parts)].tolist() for parts in values if np.isfinite(parts).any()]


def _threshold(answer: Detection) -> str:
    return f"{answer.threshold:.4g} (95% interval {answer.threshold_low:.4g} to {answer.threshold_high:.4g})"


def _cell_headline(answer: Detection) -> str:
    if answer.detected:
        return answer_sentence(answer)
    echoes = "1 echo" if answer.order == 1 else f"{answer.order or 'no'} echoes"
    return f"{answer_sentence(answer)} The best fit has {echoes}."


def _cell_details(answer: Detection) -> list[str]:
    lines = [f"Score {answer.score:.6g}, against the threshold {_threshold(answer)}."]
    if answer.order:
        lines += ["", _echo_table(answer), "Powers and phases are relative to the target."]
    if answer.source_angles is not None and answer.source_powers_db is not None:
        lines += ["", *_source_lines(answer.source_angles, answer.source_powers_db)]
    return [*lines, "", _order_table(answer)]


def _source_lines(angles: Array, powers_db: Array) -> list[str]:
    if not len(angles):
        return ["No other source was found."]
    rows = [["other source", "angle (deg)", "power (dB)"]]
    for source, part in np.argwhere(np.isfinite(angles)):
        rows.append([str(source + 1), f"{angles[source, part]:.2f}", f"{powers_db[source, part]:.1f}"])
    lines = [align(rows, 0), "These are independent of the target. Powers are relative to an element's interference."]
    if angles.shape[1] > 1:
        lines.append("Lines with the same number are coherent with each other.")
    return lines


def _echo_table(answer: Detection) -> str:
    rows = [["echo", "angle (deg)", "power (dB)", "phase (deg)"]]
    for echo in range(answer.order):
        values = [format(getattr(answer, name)[echo], form) for name, form in _ECHO_FORMATS.items()]
        rows.append([str(echo + 1), *values])
    return align(rows, 0)


def _order_table(answer: Detection) -> str:
    rows = [["order", "eigenvalue", "evidence", ""]]
    for order, (eigenvalue, evidence) in enumerate(zip(answer.eigenvalue, answer.evidence, strict=True)):
        rows.append([str(order), f"{eigenvalue:.6g}", f"{evidence:.6g}", "<- chosen" if order == answer.order else ""])
    return align(rows, 0)


def _stack_headline(answer: Detection, noun: str) -> str:
    count = f"Targets in {answer.detected.sum()} of {len(answer.detected)} {noun}s"
    doubtful = (answer.detected & answer.doubtful).sum()
    if doubtful:
        count += f", {doubtful} of them doubtful"
    return f"{count}. Threshold {_threshold(answer)}."


def _stack_table(answer: Detection, noun: str) -> str:
    rows = [[noun, "target", "score", "echoes", "angles (deg)", "powers (dB)", "phases (deg)"]]
    for cell, score in enumerate(answer.score):
        if answer.detected[cell]:
            decision = "doubtful" if answer.doubtful[cell] else "yes"
            order = answer.order[cell]
            echoes = [_listed(getattr(answer, name)[cell, :order], form) for name, form in _ECHO_FORMATS.items()]
            rows.append([str(cell), decision, f"{score:.6g}", str(order), *echoes])
        else:
            rows.append([str(cell), "no", f"{score:.6g}", "", "", "", ""])
    if answer.source_angles is not None:
        rows[0].append("other sources (deg)")
        for row, sources in zip(rows[1:], _sources_as_lists(answer.source_angles), strict=True):
            row.append("; ".join(_listed(parts, ".2f") for parts in sources))
    return align(rows, 0)


def _listed(values: Iterable[float], form: str) -> str:
    return " ".join(format(value, form) for value in values)
