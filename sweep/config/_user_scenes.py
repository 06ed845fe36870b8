"""Decides which key or option fills each parameter of a scene that is a user's function.

In `def scene(rng, trials, signal, K, step_db=3)`, the engine fills `signal`, the config's key K fills `K`, and
`step_db` is an option, which users set as `scenario.step_db`.
"""

import inspect
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs import AXES, POSITIONAL_KINDS, VARIADIC_KINDS, InputError, open_parameters, show, suggestion
from sweep.code import load_target
from sweep.config._grammar import NumpyVector, unquote
from sweep.config._layers import Layer
from sweep.config._schema import DATA_KEYS, DERIVED, DOTTED, FIELDS, READS, SCENE_KEYS, STATE

_NO_DEFAULT = inspect.Parameter.empty
_UNRECORDABLE = object()  # stands for a default that a config cannot hold


class SetKeys(NamedTuple):
    """The keys outside any scenario that the user set, as they are typed."""

    anywhere: Collection[str]
    by_command: Collection[str]


class SceneSignature:
    """The parameters of a user's scene, with the keys that its scenario was given."""

    def __init__(self, keys: Layer, folders: Sequence[Path]) -> None:
        self.keys = dict(keys)
        target = self.keys.pop("_target_")
        name = self.keys.pop("name", None)
        self.label = str(name or _label_of(target))
        self.printed_reads = self.keys.pop(READS, None)  # where the scenario is one that `--cfg job` printed
        if isinstance(target, str):
            self.target: Any = unquote(str(target))
            function = load_target(f"scenario.{self.label}", self.target, folders)
        else:
            self.target = function = target
        self.defaults, self.takes_any_keyword = self._parameters(function)
        if "name" in self.defaults:
            raise InputError(
                f"scenario.name labels the scene {self.label}, so its parameter `name` needs another name."
            )

    def _parameters(self, function: Callable[..., Any]) -> tuple[dict[str, Any], bool]:
        """Give the default of each parameter after the generator and the trials, and whether it has **keywords."""
        try:
            parameters = list(open_parameters(function).values())
        except (TypeError, ValueError):
            raise InputError(f"scenario._target_={show(self.target)} is no function. Use module.function.") from None
        leading = {parameter.name for parameter in parameters[:2] if parameter.kind in POSITIONAL_KINDS}
        key_names = {*DATA_KEYS, *STATE} - {"N"}  # some people call the number of trials N
        if len(leading) < 2 or leading & key_names:
            raise InputError(
                f"The scene {self.label} must take the generator and the number of trials first, "
                f"as in def {self.label}(rng, trials, signal, …)."
            )
        named = [parameter for parameter in parameters[2:] if parameter.kind not in VARIADIC_KINDS]
        takes_any_keyword = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
        return {parameter.name: parameter.default for parameter in named}, takes_any_keyword

    @property
    def settable(self) -> list[str]:
        """The parameters that a user can give a value."""
        return [name for name in self.defaults if name not in (*STATE, *DERIVED)]

    def takes(self, name: str) -> bool:
        """Tell whether `scenario.NAME` means anything to this scene."""
        return name in SCENE_KEYS or name in self.settable or self.takes_any_keyword

    def number_options(self) -> set[str]:
        """Give the parameters that take one number, for which a list can only be an axis."""
        names = set()
        for name, default in self.defaults.items():
            is_number_key = name == "snr_db" or (name in DATA_KEYS and not AXES[name].lists)
            if is_number_key or isinstance(default, int | float):
                names.add(name)
        return names

    def completed(self, changes: Layer, set_keys: SetKeys, usual: Layer) -> Layer:
        """Give the scenario with a value for each parameter: the user's, else the function's own, else the config's.

        Args:
            changes: further keys for the scenario, from the study and the command.
            set_keys: the keys outside the scenario that the user set.
            usual: the defaults of any scenario.
        """
        keys, chosen = self._chosen(set_keys)
        keys |= {name: self._as_meant(name, value) for name, value in changes.items() if self.takes(name)}
        for name, value in keys.items():
            if not self.takes(name):
                raise self.unknown_option(name, value)
            if name in DATA_KEYS and DOTTED[name] in chosen:
                raise InputError(
                    f"{DOTTED[name]} is set, and so is scenario.{name} for the scene {self.label}. Use one."
                )

        reads = [name for name in self.defaults if self._is_filled_by_config(name, keys, chosen)]
        if self.takes_any_keyword:
            reads += [name for name in keys if name in DATA_KEYS and name not in self.defaults]
        for name in self.settable:
            if name in keys or name in reads:
                continue
            default = self._own_default(name, set_keys.anywhere)
            if default is not _UNRECORDABLE:  # the config records it, so that the summary shows it
                keys[name] = default
                if name in DATA_KEYS:
                    reads.append(name)
        return usual | keys | {"name": self.label, "_target_": self.target, READS: sorted(reads)}

    def _chosen(self, set_keys: SetKeys) -> tuple[Layer, set[str]]:
        """Give what the user chose: the scenario's keys with their values, and the dotted names of the other keys.

        A config that `--cfg job` printed spells out every key. Of those, only the ones that the scene read count as
        chosen, and the command may still overrule them.
        """
        keys = {name: self._as_meant(name, value) for name, value in self.keys.items()}
        if self.printed_reads is None:
            return keys, set(set_keys.anywhere)
        keys_read = keys_behind(self.printed_reads)
        for name in DATA_KEYS:
            if name not in keys_read or DOTTED[name] in set_keys.by_command:
                keys.pop(name, None)
        printed = {DOTTED[name] for name in keys_read if name not in keys}
        return keys, printed | set(set_keys.by_command)

    def _as_meant(self, name: str, value: Any) -> Any:
        """Keep a NumPy vector as an axis, unless the function's default shows that the option is itself a vector."""
        is_vector = isinstance(self.defaults.get(name), np.ndarray | list | tuple)
        return list(value) if is_vector and isinstance(value, NumpyVector) else value

    def _is_filled_by_config(self, name: str, keys: Layer, chosen: Collection[str]) -> bool:
        """Tell whether a parameter gets a key of the config, or what the engine knows, in place of its default."""
        default = self.defaults[name]
        if name in STATE:
            return True
        if name in DERIVED:
            return default is _NO_DEFAULT or not set(DERIVED[name].triggers).isdisjoint(chosen)
        if name not in DATA_KEYS:
            return False
        asks_for_config = default is _NO_DEFAULT or (name == "sinr_db" and default is None)
        return asks_for_config or name in keys or DOTTED[name] in chosen

    def _own_default(self, name: str, set_keys: Collection[str]) -> Any:
        """Give the default of a parameter that the user left alone, as a config holds it, or else _UNRECORDABLE."""
        if self.defaults[name] is _NO_DEFAULT:
            raise InputError(
                f"Nothing supplies the parameter `{name}` of the scene {self.label}."
                f"{suggestion(name, [*DATA_KEYS, *STATE])} Give it a value, as scenario.{name}=…, or a default."
            )
        default = _default_as_data(self.defaults[name])
        if name in DATA_KEYS and not _is_value_of(name, default):
            default = _UNRECORDABLE
        typed = DOTTED[name] if name in DATA_KEYS else f"scenario.{name}"
        twin = f"calibration.{typed.removeprefix('scenario.')}"
        if default is _UNRECORDABLE and twin in set_keys and twin not in FIELDS:
            raise InputError(
                f"{twin} needs {typed} to be set too, because a config cannot hold the default that the scene "
                f"{self.label} has for it."
            )
        return default

    def unknown_option(self, name: str, value: Any) -> InputError:
        """Make the error for `scenario.NAME`, where this scene has no such parameter."""
        elsewhere = f" For the sweep's own key, use {name}=." if name in FIELDS else ""
        return InputError(
            f"scenario.{name}={show(value)}: the scene {self.label} has no parameter {name}."
            f"{suggestion(name, self.settable)} It has {', '.join(self.settable) or 'none to set'}.{elsewhere}"
        )


def _default_as_data(default: Any) -> Any:
    """Give a function's default as a config holds it, or _UNRECORDABLE if it would not come back the same.

    A dictionary would be taken for further keys, and a text with ${…} would be interpolated.
    """
    if isinstance(default, np.integer | np.floating | np.bool_):
        return default.item()
    if isinstance(default, dict) or (isinstance(default, str) and "${" in default):
        return _UNRECORDABLE
    try:
        return json.loads(json.dumps(default))
    except (TypeError, ValueError):
        return _UNRECORDABLE


def _is_value_of(name: str, default: Any) -> bool:
    """Tell whether a function's default is a value that the config's key of that name could have."""
    if default is _UNRECORDABLE or default is None:
        return False
    try:
        AXES[name].parse(name, default)
    except InputError:
        return False
    return True


def _label_of(target: Any) -> str:
    """Give the label of a scene that has no name, which is the name of its function."""
    if isinstance(target, str):
        return unquote(target).replace(":", ".").rpartition(".")[2]
    function = getattr(target, "func", target)  # of functools.partial
    name = getattr(function, "__name__", type(function).__name__)
    return "custom" if name == "<lambda>" else name


def lift_common_keys(scenes: Sequence[Layer]) -> Mapping[str, Any]:
    """Move a key such as K from the scenes to the whole sweep, if all the scenes that read it agree on its value.

    It is removed from those scenes. The keys that were moved are returned, with their values.
    """
    lifted = {}
    for name in set(DATA_KEYS) - set(SCENE_KEYS):
        # A scene without READS is the paper's, which reads every key.
        readers = [scene for scene in scenes if READS not in scene or name in keys_behind(scene[READS])]
        if readers and all(name in scene and scene[name] == readers[0][name] for scene in readers):
            lifted[DOTTED[name]] = readers[0][name]
            for scene in readers:
                del scene[name]
    return lifted


def keys_behind(parameters: Collection[str]) -> set[str]:
    """Give the keys that these parameters of a function read. `grid` reads three, from `grid_start` to `grid_step`."""
    keys = {name for name in parameters if name in AXES}
    return keys.union(*(DERIVED[name].keys for name in parameters if name in DERIVED))
