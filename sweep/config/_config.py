"""One checked sweep."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from detectors.inputs import AXES, OPTIONS, Parser
from sweep.config._axes import Axes, any_value, key_data, option_data, swept_value
from sweep.config._formulas import Formula
from sweep.config._schema import DOTTED, FIELDS, READS, SCENE_KEYS, Settings


class Option(NamedTuple):
    """An option of a detector."""

    label: str
    name: str

    def __str__(self) -> str:
        return f"detectors.{self.label}.{self.name}"


class SceneFunction(NamedTuple):
    """A scenario that is a user's function."""

    target: str
    reads: tuple[str, ...]  # its parameters that the config fills, other than its options


@dataclass(frozen=True)
class Config:
    """A checked sweep. An axis goes by its field name, such as `grid_step`, and is typed as `grid.step`.

    A scene's option `step_db` is the axis `scenario_step_db`, and its value for the thresholds `calibration_step_db`.
    """

    axes: Axes
    scenarios: dict[str, Axes]  # the keys of each, which win over `axes`
    settings: Settings
    labels: tuple[str, ...]  # of the detectors that run
    detectors: dict[str, dict[str, Any]]  # the options that have one value
    swept: dict[str, Option]  # the others, by the name of their axis
    zips: tuple[tuple[str, ...], ...]  # each begins with the axis that the rest lie along
    scene_functions: dict[str, SceneFunction]  # by scenario
    scene_options: dict[str, str]  # the parameter of each, by axis
    calibrated: dict[str, str]  # for an axis, the one that gives its value for the thresholds
    study: str | None = None
    command: str = "sweep"
    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)  # by label, or by scenario.LABEL
    folders: tuple[Path, ...] = ()  # where the user's modules may be
    typed: frozenset[str] = frozenset()  # the keys that the command itself set

    @property
    def has_paper_scene(self) -> bool:
        return len(self.scene_functions) < len(self.scenarios)

    @property
    def names(self) -> list[str]:
        """Every axis, whether it has one value or several."""
        return list(dict.fromkeys([*AXES, *self.scene_options, *self.calibrated.values(), *self.swept]))

    def _original(self, name: str) -> str | None:
        """The axis whose value for the thresholds this one gives, if it does."""
        return next((original for original, twin in self.calibrated.items() if twin == name), None)

    def dotted(self, name: str) -> str:
        """An axis as it is typed."""
        if name in self.swept:
            return str(self.swept[name])
        if name in self.scene_options:
            return f"scenario.{self.scene_options[name]}"
        if original := self._original(name):
            return f"calibration.{self.dotted(original).removeprefix('scenario.')}"
        return DOTTED.get(name, name)

    def parser(self, name: str) -> Parser:
        if name in self.swept:
            label, option = self.swept[name]
            return swept_value if "_target_" in self.detectors[label] else OPTIONS[option].parse
        if name in AXES:
            return AXES[name].parse
        original = self._original(name)
        return self.parser(original) if original else any_value

    def formula_keys(self, name: str) -> set[str]:
        """The keys, as typed, that an axis follows by arithmetic in any scenario."""
        firsts = (axes[name][0] for axes in (self.axes, *self.scenarios.values()) if name in axes)
        return {key for first in firsts if isinstance(first, Formula) for key in first.keys}

    def as_data(self) -> dict[str, Any]:
        """The resolved config, as `parse` reads it and as a study file holds it."""
        data = _nest(self.axes | {name: (value,) for name, value in vars(self.settings).items()})
        for name in self.calibrated.values():
            if name not in AXES:
                data["calibration"][self.dotted(name).removeprefix("calibration.")] = option_data(self.axes[name])
        data["scenario"] = [self._scenario_data(label) for label in self.scenarios]
        data["zip"] = [[self.dotted(name) for name in group] for group in self.zips]
        data["detector"] = list(self.labels)
        data["detectors"] = copy.deepcopy(self.detectors)
        for name, option in self.swept.items():
            data["detectors"][option.label][option.name] = option_data(self.axes[name])
        return data

    def _scenario_data(self, label: str) -> dict[str, Any]:
        axes = self.scenarios[label]
        data = {"name": label} | _nest(axes)["scenario"]
        if function := self.scene_functions.get(label):
            data |= {"_target_": function.target, READS: list(function.reads)}
            others = (name for name in axes if name not in SCENE_KEYS)
            data |= {self.scene_options.get(name, name): option_data(axes[name]) for name in others}
        return data


def _nest(axes: Axes) -> dict[str, Any]:
    """Our own keys among the axes, in their groups."""
    nested: dict[str, Any] = {}
    for dotted, name in FIELDS.items():
        if name in axes:
            group, _, leaf = dotted.rpartition(".")
            place = nested.setdefault(group, {}) if group else nested
            place[leaf] = key_data(name, axes[name])
    return nested
