"""One checked sweep, from plain data and back."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from detectors.catalogue import CATALOGUE, USUAL_DETECTORS, options_of
from detectors.inputs import AXES, OPTIONS, InputError, Parser, Point, choice, keys_of, suggestion, text
from sweep.config._formulas import Formula
from sweep.config._grammar import MAX_AXIS, Sweep
from sweep.config._schema import CHOICES, DOTTED, FIELDS, KEYS, SETTINGS, TEXT_KEYS, Settings, check_key

Axes = dict[str, tuple[Any, ...]]  # a key that follows others has its Formula for its one value
CHOICE = "_choice_"  # {_choice_: [a, b]} is an axis where [a, b] would be one value


class Option(NamedTuple):
    label: str
    name: str

    def __str__(self) -> str:
        return f"detectors.{self.label}.{self.name}"


@dataclass(frozen=True)
class Config:
    axes: Axes
    scenarios: dict[str, Axes]  # each one's own keys
    settings: Settings
    labels: tuple[str, ...]  # of the detectors that run
    detectors: dict[str, dict[str, Any]]  # the options that have one value
    swept: dict[str, Option]  # the others, by the name of their axis
    zips: tuple[tuple[str, ...], ...]  # each begins with the axis that the rest lie along
    study: str | None = None
    command: str = "sweep"
    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)  # given as such, by label
    folders: tuple[Path, ...] = ()  # where the user's modules may be

    def dotted(self, name: str) -> str:
        return str(self.swept.get(name) or DOTTED.get(name, name))

    def parser(self, name: str) -> Parser:
        return _option_parser(self.swept[name], self.detectors) if name in self.swept else AXES[name].parse

    def as_data(self) -> dict[str, Any]:
        """The resolved config, as `parse` reads it and as a study file holds it."""
        data = _nest(self.axes | {name: (value,) for name, value in vars(self.settings).items()})
        data["scenario"] = [{"name": name} | _nest(axes)["scenario"] for name, axes in self.scenarios.items()]
        data["zip"] = [[self.dotted(name) for name in group] for group in self.zips]
        data["detector"], data["detectors"] = list(self.labels), copy.deepcopy(self.detectors)
        for name, option in self.swept.items():
            values = _plain(self.axes[name])
            data["detectors"][option.label][option.name] = {CHOICE: values} if len(values) > 1 else values[0]
        return data


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return value.text if isinstance(value, Formula) else "inf" if value == math.inf else value


def _nest(axes: Axes) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for dotted, name in FIELDS.items():
        if name in axes:
            values, (group, _, leaf) = _plain(axes[name]), dotted.rpartition(".")
            several = {CHOICE: values} if name == "array_positions" else values
            (nested.setdefault(group, {}) if group else nested)[leaf] = values[0] if len(values) == 1 else several
    return nested


def alternatives(dotted: str, value: Any) -> list[Any]:
    """The values along a key's axis, as given."""
    if isinstance(value, dict) and value.keys() == {CHOICE}:
        return list(value[CHOICE])
    if isinstance(value, Sweep):
        return value
    if not isinstance(value, list) or dotted not in FIELDS or FIELDS[dotted] in SETTINGS:
        return [value]
    rows = [item for item in value if isinstance(item, list)]
    pairs = dotted == "array.positions" and all(len(row) == 2 and np.ndim(row[0]) == 0 for row in rows)
    return value if not KEYS[FIELDS[dotted]].lists or (rows and not pairs) else [value]


def _axis(dotted: str, given: list[Any], parse: Parser, zipped: bool) -> tuple[Any, ...]:
    """Unless they are zipped, repeats are dropped and numbers ascend."""
    if not given:
        raise InputError(f"{dotted}=[] is empty. Use at least one value.")
    if len(given) > MAX_AXIS:
        raise InputError(f"{dotted} has {len(given):,} values, and the limit is {MAX_AXIS:,}. Use fewer.")
    if formula := _formula(dotted, given[0]) if len(given) == 1 else None:
        return (formula,)
    values = [parse(dotted, item) for item in given]
    numeric = all(
        isinstance(item, int | float) or (isinstance(item, tuple) and len(item) == 1 and isinstance(item[0], float))
        for item in values
    )
    return tuple(values if zipped else sorted(set(values)) if numeric else dict.fromkeys(values))


def _formula(dotted: str, value: Any) -> Formula | None:
    return Formula.of(value, bare=False) if isinstance(value, str) and dotted not in TEXT_KEYS else None


def _frozen(dotted: str, value: Any) -> Any:
    if isinstance(value, dict):
        raise InputError(f"{dotted} sweeps dictionaries. Use an option for each of their keys.")
    return tuple(_frozen(dotted, item) for item in value) if isinstance(value, list) else value


def _option_parser(option: Option, detectors: Mapping[str, Mapping[str, Any]]) -> Parser:
    return _frozen if "_target_" in detectors[option.label] else OPTIONS[option.name].parse


def _detectors(given: Mapping[str, Any], zipped: set[str]) -> tuple[dict[str, dict[str, Any]], dict[str, Option], Axes]:
    fixed: dict[str, dict[str, Any]] = {}
    swept, axes = dict[str, Option](), Axes()
    for label, options in given.items():
        own = "_target_" in options
        if own and (label in USUAL_DETECTORS or not isinstance(options["_target_"], str)):
            why = (
                "has the label of a built-in detector. Use another"
                if label in USUAL_DETECTORS
                else "must name one function"
            )
            raise InputError(f"detectors.{label} {why}.")
        if not own and label not in CATALOGUE:
            raise InputError(
                f"detectors.{label} names no function.{suggestion(label, CATALOGUE)} "
                f"For your own, use +detectors.{label}._target_=module.function."
            )
        fixed[label] = {"_target_": options["_target_"]} if own else {}
        for name, value in options.items():
            option, axis = Option(label, name), f"{label}_{name}"
            if not own and name not in options_of(label):
                raise InputError(
                    f"{option}: {label} has no option {name}. It has {', '.join(options_of(label)) or 'none'}."
                )
            given_values = value if isinstance(value, list) and not own else alternatives(str(option), value)
            if len(given_values) == 1 and not _formula(str(option), given_values[0]):
                fixed[label][name] = given_values[0] if own else OPTIONS[name].parse(str(option), given_values[0])
            elif axis in (*KEYS, *swept) or "/" in axis:
                raise InputError(f"{option} cannot be an axis named {axis}. Use another label.")
            else:
                swept[axis] = option
                axes[axis] = _axis(str(option), given_values, _option_parser(option, fixed), str(option) in zipped)
    return fixed, swept, axes


def _labels(chosen: Any, detectors: Mapping[str, Any]) -> tuple[str, ...]:
    known = list(dict.fromkeys([*detectors, *CATALOGUE]))
    if chosen is None:
        return tuple(dict.fromkeys([*USUAL_DETECTORS, *detectors]))
    if not chosen:
        raise InputError(f"detector=[] is empty. Use some of {', '.join(known)}.")
    return tuple(dict.fromkeys(label if label in known else choice(known)("detector", label) for label in chosen))


def _zips(
    groups: list[list[str]], names: Mapping[str, str], axes: Axes, scenarios: dict[str, Axes]
) -> Iterator[tuple[str, ...]]:
    """Each group with the axis first that labels it: scenario, or else the first without repeats that needs trials."""
    for group in filter(None, groups):
        typed = f"zip={','.join(group)}"
        if len(group) < 2 or any(sum(each.count(key) for each in groups) > 1 for key in group):
            raise InputError(f"{typed} does not work. Use two or more keys, each in one zip only.")
        if unknown := [key for key in group if key not in names]:
            raise InputError(
                f"{typed}: {unknown[0]} is not an axis.{suggestion(unknown[0], names)} Give it several values."
            )
        columns = {
            key: {(axes | own | {"scenario": tuple(scenarios)})[names[key]] for own in scenarios.values()}
            for key in group
        }
        if len({len(values) for ways in columns.values() for values in ways}) > 1:
            sizes = ", ".join(f"{key} has {' or '.join({str(len(v)) for v in ways})}" for key, ways in columns.items())
            raise InputError(f"{typed} needs as many values for each key, but {sizes}.")
        leaders = [key for key, (values, *others) in columns.items() if len(set(values)) == len(values) and not others]
        if not leaders:
            raise InputError(
                f"{typed}: every key repeats a value, so none can label the dimension. Use distinct values for one."
            )
        leader = min(leaders, key=lambda key: (key != "scenario", names[key] not in (*keys_of(Point), "scenario")))
        yield tuple(names[key] for key in dict.fromkeys([leader, *group]))


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        if isinstance(value, dict) and f"{prefix}{name}" not in FIELDS:
            yield from flatten(value, f"{prefix}{name}.")
        else:
            check_key(f"{prefix}{name}", value)
            yield f"{prefix}{name}", value


def parse(data: Mapping[str, Any], **origin: Any) -> Config:
    """Check a resolved config, whose `scenario` is a list of complete scenarios."""
    groups = data["zip"]
    zipped = {key for group in groups for key in group}

    def axes_of(values: Mapping[str, Any]) -> Axes:
        return {
            FIELDS[key]: _axis(key, alternatives(key, value), AXES[FIELDS[key]].parse, key in zipped)
            for key, value in values.items()
            if FIELDS.get(key) in AXES
        }

    flat = dict(flatten({name: value for name, value in data.items() if name not in (*CHOICES, "detectors")}))
    settings = Settings(**{name: own.parse(DOTTED[name], flat[DOTTED[name]]) for name, own in SETTINGS.items()})
    detectors, swept, options = _detectors(data["detectors"], zipped)
    axes, labels = axes_of(flat) | options, _labels(data["detector"], detectors)
    scenarios: dict[str, Axes] = {}
    for scenario in data["scenario"]:
        label, own = text("scenario.name", scenario["name"]), axes_of(dict(flatten(scenario, "scenario.")))
        if len(own["signal"]) > 1 or isinstance(own["signal"][0], Formula):
            raise InputError("scenario.signal cannot be an axis. Use scenario=noise,target.")
        if scenarios.setdefault(label, own) != own:
            raise InputError(f"Two different scenarios are named {label}. Give each a name of its own.")
    names = {DOTTED[name]: name for name in AXES} | {str(option): name for name, option in swept.items()}
    zips = tuple(_zips(groups, names | {"scenario": "scenario"}, axes, scenarios))
    return Config(axes, scenarios, settings, labels, detectors, swept, zips, **origin)
