"""Works out the value of a single key: its ranges, its interpolations and its arithmetic.

With N=16, K=2*N resolves to 32. With N=8,16 it has no one value, so it stays a Formula, which the plan works out at
each point.
"""

import datetime
import functools
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from detectors.inputs import ESTIMATORS, SEARCHES, InputError, suggestion
from sweep.config._axes import alternatives
from sweep.config._formulas import REFERENCE, Formula
from sweep.config._grammar import BareText, Sweep, read_item, read_value, refuse_colons, splice_sweeps, unquote
from sweep.config._layers import Layer, put
from sweep.config._schema import FIELDS, KEYS, SETTINGS, TEXT_KEYS

_GLOB_CHOICES = {"search": SEARCHES, "estimator": ESTIMATORS}  # what `glob` may pick from
_AXIS_CALL = re.compile(r"(range|linspace|logspace|choice|sort|interval)\s*\(")
_NOW = re.compile(r"\$\{now:([^{}]*)\}")  # Hydra's ${now:%Y-%m-%d}, with the format as its group
_SELECTED_KEY = re.compile(r"oc\.select:\s*([\w.]+)")  # the key in OmegaConf's ${oc.select:key,default}


class Resolver:
    """Works out the values of one scene's keys together with the sweep's."""

    def __init__(
        self,
        values: Mapping[str, Any],
        now: datetime.datetime,
        keys_by_scene: Collection[str] = (),
        number_keys: Collection[str] = (),
    ) -> None:
        """Begin with nothing resolved.

        Args:
            values: the unresolved value of every dotted key.
            now: the time for `${now:…}`.
            keys_by_scene: the keys that may differ among the scenes. To a key of the whole sweep, each is an axis.
            number_keys: the options that take one number, for which a list can only be an axis.
        """
        self.values = values
        self.now = now
        self.keys_by_scene = keys_by_scene
        self.number_keys = number_keys
        self._resolved: dict[str, Any] = {}
        self._waiting: list[str] = []  # the keys being worked out, each of which waits for the next

    def value(self, key: str) -> Any:
        """Give a key's value. One that follows an axis comes back as its Formula."""
        if key in self._waiting:
            circle = " follows ".join([*self._waiting[self._waiting.index(key) :], key])
            raise InputError(f"These keys go round in a circle: {circle}. Give one of them a value.")
        if key not in self._resolved:
            self._waiting.append(key)
            value = self._resolve_value(key, self.values[key])
            self._waiting.pop()
            if isinstance(value, Formula) and FIELDS.get(key) in SETTINGS:
                raise InputError(f"{key}={value} follows an axis, but holds for the whole sweep. Use one value.")
            if key in self.number_keys and isinstance(value, list):
                value = Sweep(value)
            self._resolved[key] = value
        return self._resolved[key]

    def data(self, key: str) -> Any:
        """Give a key's value as plain data, in which a formula is its text."""
        value = self.value(key)
        return value.text if isinstance(value, Formula) else value

    def _resolve_value(self, key: str, value: Any) -> Any:
        """Work out the text within a value, however deeply it lies in lists and dictionaries."""
        if isinstance(value, str):
            return self._resolve_text(key, value)
        if isinstance(value, dict):
            entries = {name: _not_formula(key, self._resolve_value(key, item)) for name, item in value.items()}
            if any(isinstance(item, Sweep) for item in entries.values()):
                raise InputError(f"{key} has an axis within it. Only a whole option can be swept.")
            return entries
        if isinstance(value, list):
            items = [_not_formula(key, self._resolve_value(key, item)) for item in value]
            return type(value)(splice_sweeps(items))  # a Sweep stays a Sweep
        return value

    def _resolve_text(self, key: str, text: str) -> Any:
        """Work out a text. Names and paths are only interpolated, and all else is read by the grammar."""
        if text == "???":
            raise InputError(f"{key} is ???, which asks for a value. Give one, as {key}=….")
        if key in ("scenario.covariance", "array.positions") and _lists_files(key, text):
            return Sweep(self._interpolate(key, unquote(file.strip())) for file in text.split(","))
        if key in TEXT_KEYS or key.endswith("._target_") or (key == "array.positions" and _is_path(text)):
            return self._interpolate(key, text, allow_axes=True)
        if key not in FIELDS and not isinstance(text, BareText):  # an option's text in quotes
            if Formula.of(text, bare=False):
                return self._resolve_item(key, text)
            return self._interpolate(key, text)
        value = read_value(key, text, functools.partial(self._resolve_item, key))
        if isinstance(value, list):
            for item in _nested_items(value):
                _not_formula(key, item)
        return value

    def _is_users_option(self, key: str) -> bool:
        """Tell whether a key is an option of a user's function, whose value may be any text."""
        if key.startswith("detectors."):
            detector, _, _ = key.rpartition(".")
            return f"{detector}._target_" in self.values
        return key not in FIELDS

    def _formula(self, key: str, text: str) -> Formula | None:
        """Give the arithmetic that a text could be, whether or not the keys in it exist."""
        if _is_literal_value(key, text):
            return None
        return Formula.of(_with_absolute_references(key, text), bare=self._allows_bare_keys(key, text))

    def _allows_bare_keys(self, key: str, text: str) -> bool:
        """Tell whether a word such as N in this text means a key, even without `${…}`.

        In a user's option, a word may be just text. A detector's option therefore always needs `${…}`. A scene's
        does too, unless it takes a number or its text holds an operator.
        """
        if not self._is_users_option(key):
            return True
        if key.startswith("detectors."):
            return False
        return key in self.number_keys or bool(re.search(r"[-+*/]", text))

    def _resolve_item(self, key: str, text: str) -> Any:
        """Work out one item between commas and brackets: a formula, an interpolation, or a value of the grammar."""
        formula = self._formula(key, text)
        unknown_keys = [name for name in formula.keys if name not in self.values] if formula else []
        if formula and not unknown_keys:
            return self._evaluate(key, formula)

        is_users = self._is_users_option(key)
        if "${" in text:
            value = self._interpolate(key, text)
            if isinstance(value, str) and not is_users:  # as from ${oc.env:SIZES}, which may give "32,64"
                return read_value(key, value, functools.partial(read_item, key))
            return value
        if is_users:
            return _read_option_item(key, text)

        # A word such as `cyclic` is a formula of an unknown key too. Only an operator shows that one was meant.
        if unknown_keys and re.search(r"[*/+(]", text):
            hint = suggestion(unknown_keys[0], self.values)
            raise InputError(f"{key}={text}: there is no key {unknown_keys[0]}.{hint}")
        refuse_colons(key, text)
        return read_item(key, text, _GLOB_CHOICES.get(key, ()))

    def _evaluate(self, key: str, formula: Formula) -> Any:
        """Give a formula's value, or the formula itself where it follows an axis."""
        varying = [name for name in formula.keys if self._varies(key, name)]  # not `any`: each may close a circle
        if varying:
            return formula
        return formula.at(key, lambda name: alternatives(name, self.value(name))[0], _checked)

    def _varies(self, key: str, name: str) -> bool:
        """Tell whether the key `name` has several values, as `key` sees it. A scene's key sees only its own scene."""
        in_one_scene = name.startswith("scenario.") and key.startswith("scenario.")
        value = self.value(name)
        is_axis = isinstance(value, Formula) or len(alternatives(name, value)) > 1
        return is_axis or (name in self.keys_by_scene and not in_one_scene)

    def _interpolate(self, key: str, text: str, allow_axes: bool = False) -> Any:
        """Let OmegaConf work out `${…}`. With `allow_axes`, an axis may stand in the text, as it may in a name."""
        text = _NOW.sub(lambda match: self.now.strftime(unquote(match[1])), str(text))
        if "${" not in text:
            return text
        text = _with_absolute_references(key, text)
        references = REFERENCE.findall(text) + _SELECTED_KEY.findall(text)
        context = Layer()  # only the keys that the text refers to, since resolving others could close a false circle
        for name in self.values:
            if not any(_is_meant_by(name, reference) for reference in references):
                continue
            if not allow_axes and self._varies(key, name):
                raise InputError(f"{key}={text} cannot follow the axis {name}. Use arithmetic alone, or zip=.")
            value = json.loads(json.dumps(self.value(name), default=str))  # OmegaConf takes only plain types
            put(context, name, value)
        try:
            resolved: Any = OmegaConf.to_container(OmegaConf.create(context | {"_value_": text}), resolve=True)
        except OmegaConfBaseException as error:
            raise InputError(f"{key}={text} cannot be resolved: {str(error).splitlines()[0].rstrip('.')}.") from None
        return resolved["_value_"]


def _read_option_item(key: str, text: str) -> Any:
    """Read an item of a user's option. What the grammar cannot read is text, unless it looks meant as an axis."""
    try:
        return read_item(key, text)
    except InputError:
        if _AXIS_CALL.match(text):
            raise
        return str(text)


def _not_formula(key: str, item: Any) -> Any:
    """Pass on an item of a list, an axis or a dictionary, and refuse it if it follows an axis by itself."""
    if isinstance(item, Formula):
        raise InputError(f"{key}: {item} follows an axis, so it must be the key's whole value. Use zip= to pair lists.")
    return item


def _checked(key: str, value: Any) -> Any:
    """Pass on a value unchanged, once the key's parser has accepted it."""
    if key in FIELDS:
        KEYS[FIELDS[key]].parse(key, value)
    return value


def _nested_items(values: list[Any]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, list):
            yield from _nested_items(value)
        else:
            yield value


def _is_meant_by(key: str, reference: str) -> bool:
    """Tell whether a reference means this key, its group, or a part of its value."""
    return key == reference or key.startswith(f"{reference}.") or reference.startswith((f"{key}.", f"{key}["))


def _with_absolute_references(key: str, text: str) -> str:
    """Spell out each relative reference, in which every leading dot goes up one group.

    In the value of `grid.stop`, ${.start} becomes ${grid.start}, and ${..N} becomes ${N}.
    """

    def absolute(reference: re.Match[str]) -> str:
        name = reference[1].lstrip(".")
        dots = len(reference[1]) - len(name)
        groups = key.split(".")[:-dots] if dots else []
        return "${" + ".".join([*groups, name]) + "}"

    return REFERENCE.sub(absolute, text)


def _is_literal_value(key: str, text: str) -> bool:
    """Tell whether the text is a value of the key as it stands, such as `inf`."""
    try:
        KEYS[FIELDS[key]].parse(key, text)
    except (InputError, KeyError):
        return False
    return True


def _lists_files(key: str, text: str) -> bool:
    """Tell whether a text is several files with commas between them. A file's own name may have a comma too."""
    if "," not in text or "${" in text:
        return False
    without_variable, _, _ = text.rpartition(":")  # of FILE:variable
    if _is_file(text) or _is_file(without_variable):
        return False
    return key == "scenario.covariance" or all(_is_path(name.strip()) for name in text.split(","))


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(unquote(text)))


def _is_path(text: str) -> bool:
    """Tell whether a text names a file, or looks meant to, where it could also be numbers."""
    has_list_marks = re.search(r"[][(,]", text)
    has_folder_or_ending = re.search(r"[/:]|\.[A-Za-z]\w*['\"]?$", text)  # .csv is an ending, and .5 is none
    return _is_file(text) or bool(has_folder_or_ending and not has_list_marks)
