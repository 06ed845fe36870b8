"""One checked sweep."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from detectors.inputs import AXES, OPTIONS, Parser
from sweep.config._axes import Axes, key_data, option_data, parse_fixed_option, parse_swept_option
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
    """A checked sweep: the values along every axis, and what holds for the whole of it.

    An axis has two names. Here it goes by its field name, such as `grid_step`. Users type its dotted name, `grid.step`,
    which `dotted` gives. A scene's option `step_db` is the axis `scenario_step_db`.

    An axis may have a *twin*, which gives the value at which the thresholds are set. The twin of `cnr_db` is
    `calibration_cnr_db`, and that of `scenario_step_db` is `calibration_step_db`.
    """

    axes: Axes
    scenarios: dict[str, Axes]  # the keys of each, which win over `axes`
    settings: Settings
    labels: tuple[str, ...]  # of the detectors that run
    detectors: dict[str, dict[str, Any]]  # the options that have one value
    swept: dict[str, Option]  # the others, by the name of their axis
    zips: tuple[tuple[str, ...], ...]  # each begins with the axis that the rest lie along
    scene_functions: dict[str, SceneFunction]  # by scenario
    scene_options: dict[str, str]  # for the axis of each option of a user's scene, the parameter that it fills
    calibrated: dict[str, str]  # the twin of each axis that has one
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
        """Give the axis whose twin this one is, or None if it is no twin."""
        return next((original for original, twin in self.calibrated.items() if twin == name), None)

    def dotted(self, name: str) -> str:
        """Give an axis's name as users type it."""
        if name in self.swept:
            return str(self.swept[name])
        if name in self.scene_options:
            return f"scenario.{self.scene_options[name]}"
        original = self._original(name)
        if original:
            return f"calibration.{self.dotted(original).removeprefix('scenario.')}"
        return DOTTED.get(name, name)

    def parser(self, name: str) -> Parser:
        """Give the function that checks one value of an axis."""
        if name in self.swept:
            label, option = self.swept[name]
            return parse_swept_option if "_target_" in self.detectors[label] else OPTIONS[option].parse
        if name in AXES:
            return AXES[name].parse
        original = self._original(name)
        return self.parser(original) if original else parse_fixed_option

    def formula_keys(self, name: str) -> set[str]:
        """Give the dotted keys that an axis follows by arithmetic, in any scenario. For K=2*N, that is N."""
        keys: set[str] = set()
        for axes in (self.axes, *self.scenarios.values()):
            if name in axes and isinstance(axes[name][0], Formula):
                keys.update(axes[name][0].keys)
        return keys

    def as_data(self) -> dict[str, Any]:
        """Give the config as plain data, in the form that `parse` reads and that a study file holds."""
        settings_as_axes = {name: (value,) for name, value in vars(self.settings).items()}
        data = _grouped_keys(self.axes | settings_as_axes)
        for name in self.calibrated.values():
            if name not in AXES:  # the twins that are keys of our own are there already
                key = self.dotted(name).removeprefix("calibration.")
                data["calibration"][key] = option_data(self.axes[name])
        data["scenario"] = [self._scenario_data(label) for label in self.scenarios]
        data["zip"] = [[self.dotted(name) for name in group] for group in self.zips]
        data["detector"] = list(self.labels)
        data["detectors"] = copy.deepcopy(self.detectors)
        for name, option in self.swept.items():
            data["detectors"][option.label][option.name] = option_data(self.axes[name])
        return data

    def _scenario_data(self, label: str) -> dict[str, Any]:
        axes = self.scenarios[label]
        data = {"name": label} | _grouped_keys(axes)["scenario"]
        function = self.scene_functions.get(label)
        if function:
            data |= {"_target_": function.target, READS: list(function.reads)}
            for name, values in axes.items():
                if name not in SCENE_KEYS:
                    parameter = self.scene_options.get(name, name)
                    data[parameter] = option_data(values)
        return data


def _grouped_keys(axes: Axes) -> dict[str, Any]:
    """Write those of the axes that are our own keys as a file holds them: `grid_step` as {"grid": {"step": …}}."""
    nested: dict[str, Any] = {}
    for dotted, name in FIELDS.items():
        if name in axes:
            group, _, leaf = dotted.rpartition(".")
            place = nested.setdefault(group, {}) if group else nested
            place[leaf] = key_data(name, axes[name])
    return nested
