"""The keys that hold for a whole sweep, and the names under which every key is typed."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from detectors.inputs import (
    AXES,
    InputError,
    choice,
    key,
    keys_of,
    list_of,
    number,
    optional,
    show,
    suggestion,
    text,
    whole_number,
)

EXTRAS = ("convergence", "p_maximum", "cost", "pfa_true", "detector_cost")
_MAX_NAME_BYTES = 150  # of a summary's name, which begins the longer names of its files


def _parse_summary_name(name: str, value: Any) -> str:
    value = text(name, value).removesuffix(".zarr")
    has_slash_or_control = re.search(r"[/\\\x00-\x1f]", value)
    is_empty_or_hidden = not value or value.startswith(".")
    is_reserved = value.lower() in ("trials", "zarr.json")
    if has_slash_or_control or is_empty_or_hidden or is_reserved or len(value.encode()) > _MAX_NAME_BYTES:
        raise InputError(
            f"{name}={value} cannot name a summary. Use a short name other than 'trials', with no slash "
            "or leading dot; out= sets the folder."
        )
    return str(value)


@dataclass(frozen=True)
class Settings:
    """The keys that take one value for the whole sweep."""

    trials: int = key(whole_number(1, 1e10))
    calibration_trials: int | None = key(optional(whole_number(1, 1e12)), group="calibration")
    calibration_method: str = key(choice(("auto", "counting", "splitting")), group="calibration")
    precision: float | None = key(optional(number(0, 0.5, strict=True)))
    extras: tuple[str, ...] = key(list_of(choice(EXTRAS)), lists=True)
    workers: int | None = key(optional(whole_number(0, 100_000)))
    address: str | None = key(optional(text))
    timeout: float | None = key(optional(number(1, 1e7)))
    out: str = key(text)
    name: str = key(_parse_summary_name)


# Where a sweep runs. These keys change no result, so a record holds these values in place of the real ones.
PLACEMENT = {"out": ".", "workers": None, "address": None, "timeout": None}
SETTINGS = keys_of(Settings)
KEYS = AXES | SETTINGS
DOTTED = {name: entry.dotted(name) for name, entry in KEYS.items()}  # from a field's name to the key as it is typed
FIELDS = {dotted: name for name, dotted in DOTTED.items()}  # and back
CHOICES = ("scenario", "study", "studies", "detector", "zip")  # their values are names
TEXT_KEYS = ("out", "name", "address", "scenario.covariance", "scenario.name")  # never read as numbers or lists
GROUPS = {entry.group for entry in KEYS.values()} - {""}

SCENE_KEYS = tuple(name for name, entry in AXES.items() if entry.group == "scenario")
# The keys that describe the data. A parameter of a user's scene gets the key of its name.
DATA_KEYS = (
    *("N", "L", "K", "sinr_db", "delta_theta", "cnr_db", "rho_c", "target", "spacing"),
    *("texture_shape", "texture_per", "cell_power_db"),
    *(name for name, entry in AXES.items() if entry.group in ("grid", "array", "scenario") and name != "signal"),
)
# As they are typed, the keys that set the thresholds at another value of one of those.
CALIBRATED_KEYS = {
    f"calibration.{DOTTED[name].removeprefix('scenario.')}": name for name in DATA_KEYS if name != "sinr_db"
}
STATE = ("signal", "calibration", "first_trial")  # the parameters of a user's scene that the engine fills
READS = "_reads_"  # in a resolved scenario, the function's parameters that the config fills


class Derived(NamedTuple):
    """A parameter of a user's function that is worked out from several keys."""

    keys: tuple[str, ...]
    triggers: tuple[str, ...]  # setting one of these, as typed, overrules the function's own default


DERIVED = {
    "grid": Derived(("grid_start", "grid_stop", "grid_step"), ("grid.start", "grid.stop", "grid.step")),
    "positions": Derived(("N", "spacing", "array_positions"), ("array.positions",)),
}


def check_key(name: str, value: Any, further: Collection[str] = ()) -> None:
    """Refuse a key that is neither ours nor among the `further` ones."""
    if name not in (*FIELDS, *CHOICES, "scenario.name", *further):
        hint = suggestion(name, [*FIELDS, *CHOICES, "detectors.GLRT-D.penalty", "detectors.MIXED-D.guard", *further])
        raise InputError(f"{name}={show(value)}: there is no key {name}.{hint} `sweep --help` lists the keys.")


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give nested keys as dotted ones, each with its value, and refuse any that does not exist.

    {"grid": {"step": 2}} gives ("grid.step", 2). The keys under `calibration` are checked later, because they may be
    the twins of a scene's options.
    """
    for name, value in data.items():
        dotted = f"{prefix}{name}"
        is_checked_later = prefix.startswith("calibration.") and name not in GROUPS
        if isinstance(value, dict) and dotted not in FIELDS and not is_checked_later:
            yield from flatten(value, f"{dotted}.")
            continue
        if not is_checked_later:
            check_key(dotted, value)
        yield dotted, value
