"""A scene that is a user's function: which key or option fills each of its parameters."""

import inspect
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import AXES, InputError, open_parameters, show, suggestion
from sweep.code import load_target
from sweep.config._grammar import unquote
from sweep.config._layers import Layer
from sweep.config._schema import DATA_KEYS, DERIVED, DOTTED, FIELDS, READS, SCENE_KEYS, STATE

_NO_DEFAULT = inspect.Parameter.empty
_OPAQUE = object()  # stands for a default that a config cannot hold
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class UserScene:
    """A user's function, with the keys that its scenario was given."""

    def __init__(self, keys: Layer, folders: Sequence[Path]) -> None:
        self.keys = dict(keys)
        target = self.keys.pop("_target_")
        self.label = str(self.keys.pop("name", None) or _name_of(target))
        self.is_resolved = self.keys.pop(READS, None) is not None  # as `--cfg job` prints it
        if isinstance(target, str):
            self.target: Any = unquote(str(target))
            function = load_target(f"scenario.{self.label}", self.target, folders)
        else:
            self.target = function = target
        self.parameters, self.takes_any = self._signature(function)

    def _signature(self, function: Callable[..., Any]) -> tuple[dict[str, Any], bool]:
        """The default of each parameter after the generator and the trials, and whether it takes any keyword."""
        try:
            parameters = list(open_parameters(function).values())
        except (TypeError, ValueError):
            raise InputError(f"scenario._target_={show(self.target)} is no function. Use module.function.") from None
        leading = [parameter.name for parameter in parameters[:2] if parameter.kind in _POSITIONAL]
        if len(leading) < 2 or set(leading) & {*DATA_KEYS, *STATE} - {"N"}:
            raise InputError(
                f"The scene {self.label} must take the generator and the number of trials first, "
                f"as in def {self.label}(rng, trials, signal, …)."
            )
        named = [parameter for parameter in parameters[2:] if parameter.kind not in _VARIADIC]
        takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
        return {parameter.name: parameter.default for parameter in named}, takes_any

    def takes(self, name: str) -> bool:
        """Whether `scenario.NAME` means anything to it."""
        return name in SCENE_KEYS or (name in self.parameters and name not in (*STATE, *DERIVED)) or self.takes_any

    def number_options(self) -> set[str]:
        """The parameters that take one number, for which a list can only be an axis."""
        return {
            name
            for name, default in self.parameters.items()
            if isinstance(default, int | float) or name == "snr_db" or (name in DATA_KEYS and not AXES[name].lists)
        }

    def completed(self, changes: Layer, set_keys: Collection[str], usual: Layer) -> Layer:
        """Its scenario, with a value for each parameter: the user's, else the function's own, else the config's.

        `set_keys` are the keys outside any scenario that the user set, and `usual` has the defaults of a scenario.
        """
        keys = self.keys | {name: value for name, value in changes.items() if self.takes(name)}
        for name, value in keys.items():
            self._check_key(name, value, set_keys)
        reads = []
        for name, default in self.parameters.items():
            default = _plain_default(default)
            if name in STATE:
                reads.append(name)
            elif name in DERIVED:
                if default is _NO_DEFAULT or not set(DERIVED[name].triggers).isdisjoint(set_keys):
                    reads.append(name)
            elif name in DATA_KEYS:
                if name in keys or DOTTED[name] in set_keys or default is _NO_DEFAULT:
                    reads.append(name)
                elif _is_value_of(name, default):
                    keys[name] = default
                    reads.append(name)
                elif name == "sinr_db" and default is None:
                    reads.append(name)
            elif name not in keys:
                keys |= self._own_default(name, default)
        if self.takes_any:
            reads += [name for name in keys if name in DATA_KEYS and name not in self.parameters]
        return usual | keys | {"name": self.label, "_target_": self.target, READS: reads}

    def _check_key(self, name: str, value: Any, set_keys: Collection[str]) -> None:
        if not self.takes(name):
            raise self.unknown_option(name, value)
        if name in DATA_KEYS and DOTTED[name] in set_keys and not self.is_resolved:
            raise InputError(f"{DOTTED[name]} is set, and so is scenario.{name} for the scene {self.label}. Use one.")

    def unknown_option(self, name: str, value: Any) -> InputError:
        options = [name for name in self.parameters if name not in (*STATE, *DERIVED)]
        elsewhere = f" For the sweep's own key, use {name}=." if name in FIELDS else ""
        return InputError(
            f"scenario.{name}={show(value)}: the scene {self.label} has no parameter {name}."
            f"{suggestion(name, options)} It has {', '.join(options) or 'none to set'}.{elsewhere}"
        )

    def _own_default(self, name: str, default: Any) -> Layer:
        """An option that the user left alone is recorded at its default, if a config can hold that."""
        if default is _NO_DEFAULT:
            raise InputError(
                f"Nothing supplies the parameter `{name}` of the scene {self.label}."
                f"{suggestion(name, [*DATA_KEYS, *STATE])} Give it a value, as scenario.{name}=…, or a default."
            )
        return {} if default is _OPAQUE else {name: default}


def _plain_default(default: Any) -> Any:
    if default is _NO_DEFAULT:
        return default
    if isinstance(default, np.integer | np.floating | np.bool_):
        return default.item()
    if isinstance(default, dict) or (isinstance(default, str) and "${" in default):
        return _OPAQUE
    try:
        return json.loads(json.dumps(default))
    except (TypeError, ValueError):
        return _OPAQUE


def _is_value_of(name: str, default: Any) -> bool:
    """Whether a function's default is a value that the config's key of that name could have."""
    if default is _OPAQUE or default is None:
        return False
    try:
        AXES[name].parse(name, default)
    except InputError:
        return False
    return True


def _name_of(target: Any) -> str:
    if isinstance(target, str):
        return unquote(target).replace(":", ".").rpartition(".")[2]
    function = getattr(target, "func", target)  # of functools.partial
    name = getattr(function, "__name__", type(function).__name__)
    return "custom" if name == "<lambda>" else name


def lift_common_keys(scenes: Sequence[Layer]) -> Mapping[str, Any]:
    """Take from the scenes each key of the whole sweep, such as K, on which all that read it agree. Return those."""
    lifted = {}
    for name in set(DATA_KEYS) - set(SCENE_KEYS):
        readers = [scene for scene in scenes if READS not in scene or name in keys_behind(scene[READS])]
        if readers and all(name in scene and scene[name] == readers[0][name] for scene in readers):
            lifted[DOTTED[name]] = readers[0][name]
            for scene in readers:
                del scene[name]
    return lifted


def keys_behind(parameters: Collection[str]) -> set[str]:
    """The keys that these parameters of a function read."""
    keys = {name for name in parameters if name in AXES}
    return keys.union(*(DERIVED[name].keys for name in parameters if name in DERIVED))
