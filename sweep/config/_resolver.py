"""The value of a single key, with interpolations and arithmetic worked out wherever they have one value."""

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
from sweep.config._grammar import Sweep, Typed, primitive, read, refuse_colons, spliced, unquote
from sweep.config._layers import Layer, put
from sweep.config._schema import FIELDS, KEYS, SETTINGS, TEXT_KEYS

_WORDS = {"search": SEARCHES, "estimator": ESTIMATORS}  # what `glob` may pick from
_AXIS_CALL = re.compile(r"(range|linspace|logspace|choice|sort|interval)\s*\(")


class Resolver:
    """Works out the values of one scene's keys together with the sweep's."""

    def __init__(
        self,
        values: Mapping[str, Any],
        now: datetime.datetime,
        by_scene: Collection[str] = (),
        numbers: Collection[str] = (),
    ) -> None:
        """`by_scene` are the keys that may differ among the scenes. For the `numbers`, a list is an axis."""
        self.values = values
        self.now = now
        self.by_scene = by_scene
        self.numbers = numbers
        self._done: dict[str, Any] = {}
        self._trail: list[str] = []  # the keys that wait for the one being worked out

    def value(self, key: str) -> Any:
        """A key's value. One that follows an axis comes back as its Formula."""
        if key in self._trail:
            circle = " follows ".join([*self._trail[self._trail.index(key) :], key])
            raise InputError(f"These keys go round in a circle: {circle}. Give one of them a value.")
        if key not in self._done:
            self._trail.append(key)
            value = self._settle(key, self.values[key])
            self._trail.pop()
            if isinstance(value, Formula) and FIELDS.get(key) in SETTINGS:
                raise InputError(f"{key}={value} follows an axis, but holds for the whole sweep. Use one value.")
            self._done[key] = Sweep(value) if key in self.numbers and isinstance(value, list) else value
        return self._done[key]

    def data(self, key: str) -> Any:
        """A key's value as plain data, in which a formula is its text."""
        value = self.value(key)
        return value.text if isinstance(value, Formula) else value

    def _settle(self, key: str, value: Any) -> Any:
        """Work out the text within a value, however deeply it lies in lists and dictionaries."""
        if isinstance(value, str):
            return self._text(key, value)
        if isinstance(value, dict):
            settled = {name: _not_formula(key, self._settle(key, item)) for name, item in value.items()}
            if any(isinstance(item, Sweep) for item in settled.values()):
                raise InputError(f"{key} has an axis within it. Only a whole option can be swept.")
            return settled
        if isinstance(value, list):
            return type(value)(spliced(_not_formula(key, self._settle(key, item)) for item in value))
        return value

    def _text(self, key: str, text: str) -> Any:
        if text == "???":
            raise InputError(f"{key} is ???, which asks for a value. Give one, as {key}=….")
        if key in ("scenario.covariance", "array.positions") and _lists_files(key, text):
            return Sweep(self._interpolate(key, unquote(file.strip())) for file in text.split(","))
        if key in TEXT_KEYS or key.endswith("._target_") or (key == "array.positions" and _is_path(text)):
            return self._interpolate(key, text, allow_axes=True)
        if key not in FIELDS and not isinstance(text, Typed):  # an option's text in quotes
            return self._leaf(key, text) if Formula.of(text, bare=False) else self._interpolate(key, text)
        value = read(key, text, functools.partial(self._leaf, key))
        if isinstance(value, list):
            for item in _items(value):
                _not_formula(key, item)
        return value

    def _is_users(self, key: str) -> bool:
        """Whether a key is an option of a user's function, whose value may be any text."""
        if key.startswith("detectors."):
            return f"{key.rpartition('.')[0]}._target_" in self.values
        return key not in FIELDS

    def _formula(self, key: str, text: str) -> Formula | None:
        """The arithmetic that a text could be.

        A word in a user's option is no key without `${…}`, unless a scene's option holds an operator or is a number.
        """
        is_of_scene = not key.startswith("detectors.")
        looks_numeric = key in self.numbers or bool(re.search(r"[-+*/]", text))
        bare = not self._is_users(key) or (is_of_scene and looks_numeric)
        formula = Formula.of(_with_absolute_references(key, text), bare)
        return None if _is_word(key, text) else formula

    def _leaf(self, key: str, text: str) -> Any:
        """The value of one piece of text between commas and brackets."""
        is_users, formula = self._is_users(key), self._formula(key, text)
        unknown = [name for name in formula.keys if name not in self.values] if formula else []
        if formula and not unknown:
            return self._evaluate(key, formula)
        if "${" in text:
            value = self._interpolate(key, text)
            reads_again = isinstance(value, str) and not is_users
            return read(key, value, functools.partial(primitive, key)) if reads_again else value
        if is_users:
            return _option_value(key, text)
        if unknown and re.search(r"[*/+(]", text):
            raise InputError(f"{key}={text}: there is no key {unknown[0]}.{suggestion(unknown[0], self.values)}")
        refuse_colons(key, text)
        return primitive(key, text, _WORDS.get(key, ()))

    def _evaluate(self, key: str, formula: Formula) -> Any:
        """A formula's value; or the formula itself, where it follows an axis."""
        varying = [name for name in formula.keys if self._varies(key, name)]  # each is checked for circles
        if varying:
            return formula
        return formula.at(key, lambda name: alternatives(name, self.value(name))[0], _checked)

    def _varies(self, key: str, name: str) -> bool:
        """Whether the key `name` has several values, as `key` sees it."""
        in_one_scene = name.startswith("scenario.") and key.startswith("scenario.")
        value = self.value(name)
        is_axis = isinstance(value, Formula) or len(alternatives(name, value)) > 1
        return is_axis or (name in self.by_scene and not in_one_scene)

    def _interpolate(self, key: str, text: str, allow_axes: bool = False) -> Any:
        """Let OmegaConf work out `${…}`. With `allow_axes`, an axis may stand in the text, as it may in a name."""
        text = re.sub(r"\$\{now:([^{}]*)\}", lambda form: self.now.strftime(unquote(form[1])), str(text))
        if "${" not in text:
            return text
        text = _with_absolute_references(key, text)
        references = REFERENCE.findall(text) + re.findall(r"oc\.select:\s*([\w.]+)", text)
        context = Layer()
        for name in self.values:
            if not any(_overlap(name, reference) for reference in references):
                continue
            if not allow_axes and self._varies(key, name):
                raise InputError(f"{key}={text} cannot follow the axis {name}. Use arithmetic alone, or zip=.")
            put(context, name, json.loads(json.dumps(self.value(name), default=str)))
        try:
            resolved: Any = OmegaConf.to_container(OmegaConf.create(context | {"_value_": text}), resolve=True)
        except OmegaConfBaseException as error:
            raise InputError(f"{key}={text} cannot be resolved: {str(error).splitlines()[0].rstrip('.')}.") from None
        return resolved["_value_"]


def _option_value(key: str, text: str) -> Any:
    """A user's option takes as plain text whatever is no value of the grammar, and does not look meant as one."""
    try:
        return primitive(key, text)
    except InputError:
        if _AXIS_CALL.match(text):
            raise
        return str(text)


def _not_formula(key: str, item: Any) -> Any:
    """An item of a list, an axis or a dictionary, which cannot follow an axis by itself."""
    if isinstance(item, Formula):
        raise InputError(f"{key}: {item} follows an axis, so it must be the key's whole value. Use zip= to pair lists.")
    return item


def _checked(key: str, value: Any) -> Any:
    """The value as it is, once the key's parser has accepted it."""
    if key in FIELDS:
        KEYS[FIELDS[key]].parse(key, value)
    return value


def _items(values: list[Any]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, list):
            yield from _items(value)
        else:
            yield value


def _overlap(key: str, reference: str) -> bool:
    """Whether a reference means this key, its group, or a part of its value."""
    return key == reference or key.startswith(f"{reference}.") or reference.startswith((f"{key}.", f"{key}["))


def _with_absolute_references(key: str, text: str) -> str:
    """Spell out each relative reference, in which every leading dot goes up one group."""

    def absolute(reference: re.Match[str]) -> str:
        name = reference[1].lstrip(".")
        dots = len(reference[1]) - len(name)
        groups = key.split(".")[:-dots] if dots else []
        return "${" + ".".join([*groups, name]) + "}"

    return REFERENCE.sub(absolute, text)


def _is_word(key: str, text: str) -> bool:
    """Whether the text is a value of the key as it stands, such as `inf`."""
    try:
        KEYS[FIELDS[key]].parse(key, text)
    except (InputError, KeyError):
        return False
    return True


def _lists_files(key: str, text: str) -> bool:
    """Whether a text is several names with commas between them. A file's own name may have a comma too."""
    if "," not in text or "${" in text or _is_file(text) or _is_file(text.rpartition(":")[0]):
        return False
    return key == "scenario.covariance" or all(_is_path(name.strip()) for name in text.split(","))


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(unquote(text)))


def _is_path(text: str) -> bool:
    """Whether a text names a file, or looks meant to, where it could also be numbers."""
    has_list_marks = re.search(r"[][(,]", text)
    has_folder_or_ending = re.search(r"[/:]|\.[A-Za-z]\w*['\"]?$", text)
    return _is_file(text) or bool(has_folder_or_ending and not has_list_marks)
