"""`sweep detect`: from overrides and a file to an answer on the screen, in JSON or in files."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import yaml

from analysis.figures import plot_beam, plot_range
from analysis.tables import WRITERS, export
from detectors.api import Detection, detect
from detectors.catalogue import CATALOGUE, Detector, built_in
from detectors.inputs import AXES, OPTIONS, InputError, Parser, choice, flag, number, optional, suggestion, text, whole
from detectors.model import Geometry
from sweep._catalogue import CONF
from sweep._progress import Progress
from sweep.commands._answers import as_json, cautions, many_cells, one_cell
from sweep.commands._calibrations import Calibrations
from sweep.config import FIELDS, read, split_override, unquote
from sweep.plan import angle_grid
from sweep.recordings import Layout, Recording, load, read_positions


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


def _positions(key: str, value: str) -> Any:
    typed = (
        read(key, value, str)
        if re.search(r"[][,]", value) and not Path(value).is_file()
        else read_positions(key, value)
    )
    return AXES["array_positions"].parse(key, typed)


PARSERS: dict[str, Parser] = {
    **dict.fromkeys(("primary", "imaginary", "secondary", "secondary_imaginary", "covariance"), optional(text)),
    **{
        key: AXES[FIELDS[key]].parse
        for key in ("target", "grid.start", "grid.stop", "grid.step", "tolerance.gain_db", "tolerance.phase_deg")
    },
    **{key: AXES[key].parse for key in ("seed", "spacing", "search", "rho", "pfa", "estimator")},
    "array.positions": optional(_positions),
    "penalty": optional(OPTIONS["penalty"].parse),
    "frame": optional(whole(1, 1e9)),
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
    values |= {
        f"{group}.{key}": value for group in ("grid", "array", "tolerance") for key, value in values.pop(group).items()
    }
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
            positions=options["array.positions"],
            tolerance_gain_db=options["tolerance.gain_db"],
            tolerance_phase_deg=options["tolerance.phase_deg"],
            calibrations=Calibrations(),
            **{key: options[key] for key in ("penalty", "estimator")},
            **{
                key: options[key]
                for key in ("noise_power", "detector", "rho", "pfa", "search", "max_order", "target", "spacing", "seed")
            },
        )
    finally:
        for bar in bars:
            bar.close()


def _load(file: str, options: dict[str, Any], rule: Detector) -> Recording:
    """Also cuts the array in `options` down to the elements used."""
    references = (str(options[key]) for key in ("imaginary", "secondary", "secondary_imaginary", "covariance"))
    inputs = [file, *(reference.rpartition(":")[0] or reference for reference in references)]
    if options["out"] and options["out"].resolve() in [Path(name).expanduser().resolve() for name in inputs]:
        raise InputError(f"out={options['out']} would overwrite a recording. Use another name.")
    positions, used = options["array.positions"], options["elements"] or slice(None)
    if positions:
        options["N"], options["array.positions"] = (
            Geometry.of(options["N"], options["spacing"], positions).N,
            positions[used],
        )
    recording = load(
        file, Layout(**{item.name: options[item.name] for item in fields(Layout)}), "level" in rule.survives
    )
    if (used.step or 1) > 1 and not positions:
        options["spacing"] *= used.step
        recording.notes.append(f"The elements used are {options['spacing']:g} wavelengths apart.")
    return recording


def detect_file(file: str, overrides: Sequence[str], in_json: bool) -> None:
    options = _options(overrides)
    rule = built_in(options["detector"], options["rho"], penalty=options["penalty"])
    recording, row = _load(file, options, rule), "frame" if options["frame"] else "cell"
    answer = _decide(recording, options)
    own = (each.replace(" (Cell", f" ({row.title()}") for each in answer.warnings)
    answer = replace(answer, warnings=(*recording.warnings, *own))
    N, L = recording.primary.shape[-2:]
    K = None if recording.secondary is None else recording.secondary.shape[-1]
    about = {"detector": str(rule), "search": options["search"], "pfa": options["pfa"], "N": N, "L": L, "K": K}
    if in_json:
        print(as_json(answer, about | {"notes": recording.notes}))
    else:
        first, _, rest = (many_cells(answer, row) if recording.primary.ndim > 2 else one_cell(answer)).partition("\n")
        print(f"{first}\n{cautions(answer)}{rest}\n")
        sizes = f"N = {N}, L = {L}, {f'K = {K}' if K else 'no secondary data'}"
        print(f"{rule}, {options['search']} search, Pfa {options['pfa']:g}; {sizes}.", *recording.notes, sep="\n")
    if options["out"]:
        export(answer.to_dataset().assign_attrs({key: value for key, value in about.items() if value}), options["out"])
    if options["plot"]:
        sector, array = (
            (options["grid.start"], options["grid.stop"]),
            Geometry.of(N, options["spacing"], options["array.positions"]),
        )
        if recording.primary.ndim > 2:
            plot_range(answer, sector, options["frame"]).savefig(options["plot"])
        else:
            plot_beam(recording.primary, answer, options["target"], array, sector).savefig(options["plot"])
