"""`sweep detect`: from overrides and a file to an answer on the screen, in JSON or in files."""

import json
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from analysis.tables import WRITERS, align, export
from detectors._detect import Detection, detect
from detectors.catalogue import CATALOGUE, built_in
from detectors.inputs import AXES, InputError, Parser, choice, flag, number, optional, suggestion, text, whole
from sweep._catalogue import CONF
from sweep._progress import Progress
from sweep.config import FIELDS, split_override, unquote
from sweep.plan import angle_grid
from sweep.recordings import Layout, Recording, load


def _elements(key: str, value: Any) -> slice:
    if not (match := re.fullmatch(r"\[?(\d*):(\d*)(?::([1-9]\d*))?\]?", str(value).replace(" ", ""))):
        raise InputError(f"{key}={value} does not work. Use START:STOP, such as 0:16 for the first 16 elements.")
    return slice(*(int(part) if part else None for part in match.groups()))


def _output(*suffixes: str) -> Parser:
    def parse(key: str, value: Any) -> Path:
        path = Path(text(key, value)).expanduser()
        if path.suffix.lower() not in suffixes or not path.parent.is_dir():
            raise InputError(
                f"{key}={value} cannot be written. Use a {', '.join(suffixes)} file in a folder that exists."
            )
        return path

    return optional(parse)


PARSERS: dict[str, Parser] = {
    **dict.fromkeys(("primary", "secondary", "covariance"), optional(text)),
    **{key: AXES[FIELDS[key]].parse for key in ("target", "grid.start", "grid.stop", "grid.step")},
    **{key: AXES[key].parse for key in ("seed", "spacing", "search", "rho", "pfa")},
    "noise_power": optional(number(0, 1e300, strict=True)),
    "neighbours": optional(whole(1, 10_000)),
    "guard": whole(0, 10_000),
    "cell_axis": whole(-3, 2),
    "snapshots": optional(choice(("rows", "columns"))),
    "N": optional(whole(2, 100_000)),
    "elements": optional(_elements),
    "conjugate": flag,
    "max_order": optional(whole(0, 255)),
    "detector": choice(list(CATALOGUE)),
    "plot": _output(".png", ".pdf", ".svg"),
    "out": _output(*WRITERS),
}


def _options(overrides: Sequence[str]) -> dict[str, Any]:
    values = yaml.safe_load((CONF / "detect.yaml").read_text())
    values |= {f"grid.{key}": value for key, value in values.pop("grid").items()}
    for key, typed in map(split_override, overrides):
        if key not in PARSERS:
            hint = suggestion(key, PARSERS)
            raise InputError(f"{key}={typed}: there is no key {key}.{hint} `sweep detect --help` lists the keys.")
        values[key] = None if typed == "null" else unquote(typed)
    return {key: PARSERS[key](key, value) for key, value in values.items()}


def _decide(recording: Recording, options: dict[str, Any]) -> Detection:
    bars: list[Progress] = []

    def progress(done: int, total: int) -> None:
        bars[:] = bars or [Progress(total, total, "Calibrating: ")]
        bars[0].advance(done - bars[0].done, done - bars[0].done)
        bars[0].show()

    try:
        return detect(
            recording.primary,
            recording.secondary,
            covariance=recording.covariance,
            grid=angle_grid(options["grid.start"], options["grid.stop"], options["grid.step"]),
            progress=progress,
            **{
                key: options[key]
                for key in ("noise_power", "detector", "rho", "pfa", "search", "max_order", "target", "spacing", "seed")
            },
        )
    finally:
        for bar in bars:
            bar.close()


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    array = np.asarray(value)
    return (np.where(np.isfinite(array), array, None) if array.dtype.kind == "f" else array).tolist()  # type: ignore[call-overload]


def _as_json(answer: Detection, about: dict[str, Any]) -> str:
    data = {item.name: _plain(getattr(answer, item.name)) for item in fields(answer)}
    if answer.angles.ndim > 1:
        for name in ("angles", "powers_db", "phases_deg"):
            data[name] = [row[:order] for row, order in zip(data[name], data["order"], strict=True)]
    return json.dumps(data | about)


def _one_cell(answer: Detection) -> str:
    count = f"{answer.order or 'no'} echo{'' if answer.order == 1 else 'es'}"
    lines = [f"Target present, with {count}." if answer.detected else f"No target. The best fit has {count}."]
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


def _many_cells(answer: Detection) -> str:
    rows = [["cell", "target", "score", "echoes", "angles (deg)", "powers (dB)", "phases (deg)"]]
    for cell, declared in enumerate(answer.detected):
        parts = ((answer.angles, ".2f"), (answer.powers_db, ".1f"), (answer.phases_deg, ".0f"))
        echoes = [" ".join(format(value, form) for value in part[cell, : answer.order[cell]]) for part, form in parts]
        found = [str(answer.order[cell]), *echoes] if declared else [""] * 4
        rows.append([str(cell), "yes" if declared else "no", f"{answer.score[cell]:.6g}", *found])
    count = f"Targets in {answer.detected.sum()} of {len(answer.detected)} cells."
    return f"{count} Threshold {_threshold(answer)}.\n\n{align(rows, 0)}"


def detect_file(file: str, overrides: Sequence[str], as_json: bool) -> None:
    options = _options(overrides)
    inputs = [file, *(str(options[key]).rpartition(":")[0] or str(options[key]) for key in ("secondary", "covariance"))]
    if options["out"] and options["out"].resolve() in [Path(name).expanduser().resolve() for name in inputs]:
        raise InputError(f"out={options['out']} would overwrite a recording. Use another name.")
    recording = load(file, Layout(**{item.name: options[item.name] for item in fields(Layout)}))
    if (stride := (options["elements"] or slice(None)).step or 1) > 1:
        options["spacing"] *= stride
        recording.notes.append(f"The elements used are {options['spacing']:g} wavelengths apart.")
    answer = _decide(recording, options)
    N, L = recording.primary.shape[-2:]
    K = None if recording.secondary is None else recording.secondary.shape[-1]
    rule = built_in(options["detector"], rho=options["rho"])
    about = {"detector": str(rule), "search": options["search"], "pfa": options["pfa"], "N": N, "L": L, "K": K}
    if as_json:
        print(_as_json(answer, about | {"notes": recording.notes}))
    else:
        print(_many_cells(answer) if recording.primary.ndim > 2 else _one_cell(answer), end="\n\n")
        sizes = f"N = {N}, L = {L}, {f'K = {K}' if K else 'known interference'}"
        print(f"{rule}, {options['search']} search, Pfa {options['pfa']:g}; {sizes}.", *recording.notes, sep="\n")
    if options["out"]:
        export(answer.to_dataset().assign_attrs({key: value for key, value in about.items() if value}), options["out"])
    if options["plot"]:
        from analysis.figures import plot_beam, plot_range

        sector = options["grid.start"], options["grid.stop"]
        stack = recording.primary.ndim > 2
        figure = (
            plot_range(answer, sector)
            if stack
            else plot_beam(recording.primary, answer, options["target"], options["spacing"], sector)
        )
        figure.savefig(options["plot"])
