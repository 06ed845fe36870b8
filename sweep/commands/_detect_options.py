"""The keys of `sweep detect`: their defaults, which conf/detect.yaml holds, and their checks."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from analysis.tables import WRITERS
from detectors.catalogue import CATALOGUE
from detectors.inputs import (
    AXES,
    OPTIONS,
    InputError,
    Parser,
    choice,
    flag,
    number,
    optional,
    suggestion,
    text,
    whole_number,
)
from sweep._catalogue import CONF
from sweep.config import read_value, split_override, unquote
from sweep.recordings import parse_dtype, read_positions

Options = dict[str, Any]  # by key as it is typed, such as grid.step


def _elements(key: str, value: Any) -> slice:
    bounds = re.fullmatch(r"\[?(\d*):(\d*)(?::([1-9]\d*))?\]?", str(value).replace(" ", ""))
    if not bounds:
        raise InputError(f"{key}={value} does not work. Use START:STOP, such as 0:16 for the first 16 elements.")
    return slice(*(int(bound) if bound else None for bound in bounds.groups()))


def _output(*suffixes: str) -> Parser:
    def parse(key: str, value: Any) -> Path:
        path = Path(text(key, value)).expanduser()
        if path.suffix.lower() not in suffixes or not path.parent.is_dir():
            raise InputError(
                f"{key}={value} cannot be written. Use a {', '.join(suffixes)} file in a folder that exists."
            )
        return path

    return parse


def _is_list(value: str) -> bool:
    return bool(re.search(r"[][,]", value)) and not os.path.isfile(value)


def _positions(key: str, value: str) -> Any:
    positions = read_value(key, value, str) if _is_list(value) else read_positions(key, value)
    return AXES["array_positions"].parse(key, positions)


PARSERS: dict[str, Parser] = {
    "primary": optional(text),
    "imaginary": optional(text),
    "secondary": optional(text),
    "secondary_imaginary": optional(text),
    "noise_power": optional(number(0, 1e300, strict=True)),
    "covariance": optional(text),
    "neighbours": optional(whole_number(1, 10_000)),
    "guard": optional(whole_number(0, 10_000)),
    "cell_axis": whole_number(-3, 2),
    "snapshots": optional(choice(("rows", "columns"))),
    "N": optional(whole_number(2, 100_000)),
    "dtype": optional(parse_dtype),
    "elements": optional(_elements),
    "frame": optional(whole_number(1, 1e9)),
    "spacing": AXES["spacing"].parse,
    "array.positions": optional(_positions),
    "tolerance.gain_db": AXES["tolerance_gain_db"].parse,
    "tolerance.phase_deg": AXES["tolerance_phase_deg"].parse,
    "conjugate": flag,
    "target": AXES["target"].parse,
    "grid.start": AXES["grid_start"].parse,
    "grid.stop": AXES["grid_stop"].parse,
    "grid.step": AXES["grid_step"].parse,
    "max_order": optional(whole_number(0, 255)),
    "search": AXES["search"].parse,
    "detector": choice(list(CATALOGUE)),
    "rho": AXES["rho"].parse,
    "penalty": optional(OPTIONS["penalty"].parse),
    "guard_deg": optional(OPTIONS["guard"].parse),
    "estimator": AXES["estimator"].parse,
    "pfa": AXES["pfa"].parse,
    "seed": AXES["seed"].parse,
    "plot": optional(_output(".png", ".pdf", ".svg")),
    "out": optional(_output(*WRITERS)),
}


def parse_options(overrides: Sequence[str]) -> Options:
    """Give the checked value of every key, from the defaults and the user's KEY=VALUE words."""
    values = _defaults()
    for key, typed in map(split_override, overrides):
        if key not in PARSERS:
            hint = suggestion(key, PARSERS)
            raise InputError(f"{key}={typed}: there is no key {key}.{hint} `sweep detect --help` lists the keys.")
        values[key] = None if typed == "null" else unquote(typed)
    options = {key: PARSERS[key](key, value) for key, value in values.items()}
    positions = values["array.positions"]
    options["positions_file"] = positions if positions and not _is_list(positions) else None  # which is an input too
    return options


def _defaults() -> Options:
    defaults: Options = {}
    for key, value in yaml.safe_load((CONF / "detect.yaml").read_text()).items():
        if isinstance(value, dict):
            defaults |= {f"{key}.{member}": default for member, default in value.items()}
        else:
            defaults[key] = value
    return defaults
