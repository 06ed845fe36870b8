"""The typed config: every key, with the values that it accepts. conf/ has the defaults."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from detectors.catalogue import CATALOGUE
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
from sweep.config._values import Sweep, read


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


def _detectors(name: str, value: Any) -> dict[str, dict[str, Any]]:
    for label, options in (value if isinstance(value, dict) else {"LABEL": value}).items():
        if not isinstance(options, dict) or not isinstance(options.get("_target_"), str):
            raise InputError(f"{name}.{label} names no function. Use +{name}.{label}._target_=module.function.")
        if label in CATALOGUE:
            raise InputError(f"{name}.{label} has the label of a built-in detector. Use another.")
    return {str(label): options for label, options in value.items()}


@dataclass(frozen=True)
class Settings:
    """The keys that hold for a whole sweep."""

    trials: int = key(whole(1, 1e10))
    calibration_trials: int | None = key(optional(whole(1, 1e12)), group="calibration")
    calibration_method: str = key(choice(("auto", "counting", "splitting")), group="calibration")
    precision: float | None = key(optional(number(0, 0.5, strict=True)))
    extras: tuple[str, ...] = key(each(choice(("convergence", "p_maximum", "cost"))), lists=True)
    detectors: dict[str, dict[str, Any]] = key(_detectors)
    workers: int | None = key(optional(whole(1, 100_000)))
    address: str | None = key(optional(text))
    out: str = key(text)
    name: str = key(_file_name)


PLACEMENT = {"out": ".", "workers": None, "address": None}  # they change no result, and are not recorded
SETTINGS = keys_of(Settings)
KEYS = AXES | SETTINGS
DOTTED = {name: f"{key.group}.{name.removeprefix(f'{key.group}_')}".lstrip(".") for name, key in KEYS.items()}
FIELDS = {dotted: name for name, dotted in DOTTED.items()}
TEXT_KEYS = ("out", "name", "address", "scenario.covariance", "scenario.name")
Axes = dict[str, tuple[Any, ...]]


@dataclass(frozen=True)
class Config:
    """One checked sweep."""

    axes: Axes
    scenarios: dict[str, Axes]  # each one's own keys
    settings: Settings
    study: str | None = None
    command: str = "sweep"

    def as_data(self) -> dict[str, Any]:
        """The resolved config, as `parse` reads it and as a study file holds it."""
        data = _nest(self.axes) | {
            "scenario": [{"name": name} | _nest(axes)["scenario"] for name, axes in self.scenarios.items()]
        }
        for name, value in _nest({name: (value,) for name, value in vars(self.settings).items()}).items():
            data[name] = data[name] | value if name in data else value
        return data


def _nest(axes: Axes) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for dotted, name in FIELDS.items():
        if name in axes:
            values = [list(value) if isinstance(value, tuple) else value for value in axes[name]]
            group, _, leaf = dotted.rpartition(".")
            (nested.setdefault(group, {}) if group else nested)[leaf] = values[0] if len(values) == 1 else values
    return nested


def check_key(name: str, value: Any) -> None:
    if name not in (*FIELDS, "scenario", "scenario.name", "study") and not name.startswith("detectors."):
        hint = suggestion(name, [*FIELDS, "scenario", "study"])
        raise InputError(f"{name}={show(value)}: there is no key {name}.{hint} `sweep --help` lists the keys.")


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        if isinstance(value, dict) and name != "detectors":
            yield from flatten(value, f"{prefix}{name}.")
        else:
            check_key(f"{prefix}{name}", value)
            yield f"{prefix}{name}", value


def as_axis(name: str, value: Any) -> Any:
    """Alternatives for a key whose values are lists become a list of lists."""
    if isinstance(value, Sweep) and name.startswith("scenario.") and KEYS[FIELDS[name]].lists:
        return [item if isinstance(item, list) else [item] for item in value]
    return list(value) if isinstance(value, Sweep) else value


def _axis(name: str, value: Any) -> tuple[Any, ...]:
    """The distinct values of a key; numbers ascend, and the rest keep their order."""
    key = KEYS[FIELDS[name]]
    if isinstance(value, str) and name not in TEXT_KEYS:
        if key.lists and re.fullmatch(r"[^(\[]*,.*", value):
            raise InputError(f"{name}: {value} could be one list or an axis. Use [a, b] or [[a], [b]].")
        value = as_axis(name, read(name, value))
    several = isinstance(value, list) and (not key.lists or any(isinstance(item, list) for item in value))
    values = list(dict.fromkeys(key.parse(name, item) for item in (value if several else [value])))
    if not values:
        raise InputError(f"{name}=[] is empty. Use at least one value.")
    numeric = all(isinstance(item, int | float) or (isinstance(item, tuple) and len(item) == 1) for item in values)
    return tuple(sorted(values) if numeric else values)


def parse(data: Mapping[str, Any], study: str | None = None, command: str = "sweep") -> Config:
    """Check a complete config, whose `scenario` is a list of complete scenarios."""
    axes: Axes = {}
    settings = {}
    for name, value in flatten({name: value for name, value in data.items() if name != "scenario"}):
        if FIELDS[name] in SETTINGS:
            settings[FIELDS[name]] = SETTINGS[FIELDS[name]].parse(name, value)
        else:
            axes[FIELDS[name]] = _axis(name, value)
    scenarios: dict[str, Axes] = {}
    for scenario in data["scenario"]:
        keys = dict(flatten(scenario, "scenario."))
        label = text("scenario.name", keys.pop("scenario.name"))
        own = {FIELDS[name]: _axis(name, value) for name, value in keys.items()}
        if len(own["signal"]) > 1:
            raise InputError("scenario.signal cannot be an axis. Use scenario=noise,target.")
        if scenarios.setdefault(label, own) != own:
            raise InputError(f"Two different scenarios are named {label}. Give each a name of its own.")
    return Config(axes, scenarios, Settings(**settings), study, command)
