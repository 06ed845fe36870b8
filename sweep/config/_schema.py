"""The keys that hold for a whole sweep, and the names under which every key is typed."""

import re
from dataclasses import dataclass
from typing import Any

from detectors.inputs import (
    AXES,
    InputError,
    choice,
    each,
    key,
    keys_of,
    number,
    optional,
    show,
    suggestion,
    text,
    whole,
)

EXTRAS = ("convergence", "p_maximum", "cost", "pfa_true", "detector_cost")


def _file_name(name: str, value: Any) -> str:
    value = text(name, value).removesuffix(".zarr")
    if (
        re.search(r"[/\\\x00-\x1f]|^\.|^$", value)
        or len(value.encode()) > 150
        or value.lower() in ("trials", "zarr.json")
    ):
        raise InputError(
            f"{name}={value} cannot name a summary. Use a short name other than 'trials', with no slash "
            "or leading dot; out= sets the folder."
        )
    return str(value)


@dataclass(frozen=True)
class Settings:
    trials: int = key(whole(1, 1e10))
    calibration_trials: int | None = key(optional(whole(1, 1e12)), group="calibration")
    calibration_method: str = key(choice(("auto", "counting", "splitting")), group="calibration")
    precision: float | None = key(optional(number(0, 0.5, strict=True)))
    extras: tuple[str, ...] = key(each(choice(EXTRAS)), lists=True)
    workers: int | None = key(optional(whole(0, 100_000)))
    address: str | None = key(optional(text))
    timeout: float | None = key(optional(number(1, 1e7)))
    out: str = key(text)
    name: str = key(_file_name)


PLACEMENT = {
    "out": ".",
    "workers": None,
    "address": None,
    "timeout": None,
}  # they change no result, and are not recorded
SETTINGS = keys_of(Settings)
KEYS = AXES | SETTINGS
DOTTED = {name: f"{own.group}.{name.removeprefix(f'{own.group}_')}".lstrip(".") for name, own in KEYS.items()}
FIELDS = {dotted: name for name, dotted in DOTTED.items()}
CHOICES = ("scenario", "study", "studies", "detector", "zip")  # their values are names
TEXT_KEYS = ("out", "name", "address", "scenario.covariance", "scenario.name")


def check_key(name: str, value: Any) -> None:
    if name not in (*FIELDS, *CHOICES, "scenario.name"):
        hint = suggestion(name, [*FIELDS, *CHOICES, "detectors.GLRT-D.penalty"])
        raise InputError(f"{name}={show(value)}: there is no key {name}.{hint} `sweep --help` lists the keys.")
