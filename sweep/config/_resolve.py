"""From typed text to plain data, with interpolations and arithmetic worked out wherever they have one value."""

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
        self.values, self.now, self.by_scene, self.numbers = values, now, by_scene, numbers
        self.done: dict[str, Any] = {}
        self.trail: list[str] = []

    def __call__(self, key: str) -> Any:
        """A key that follows an axis comes back as its Formula."""
        if key in self.trail:
            circle = " follows ".join([*self.trail[self.trail.index(key) :], key])
            raise InputError(f"These keys go round in a circle: {circle}. Give one of them a value.")
        if key not in self.done:
            self.trail.append(key)
            value = self._settle(key, self.values[key])
            self.done[key] = Sweep(value) if key in self.numbers and isinstance(value, list) else value
            self.trail.pop()
            if isinstance(value, Formula) and FIELDS.get(key) in SETTINGS:
                raise InputError(f"{key}={value} follows an axis, but holds for the whole sweep. Use one value.")
        return self.done[key]

    def _settle(self, key: str, value: Any) -> Any:
        if isinstance(value, str):
            return self._text(key, value)
        if isinstance(value, dict):
            return {name: self._part(key, self._settle(key, item), inner=True) for name, item in value.items()}
        if not isinstance(value, list):
            return value
        return type(value)(spliced(self._part(key, self._settle(key, item)) for item in value))

    def _part(self, key: str, value: Any, inner: bool = False) -> Any:
        """What stands within a list, an axis or an option's dictionary."""
        if isinstance(value, Formula):
            raise InputError(
                f"{key}: {value} follows an axis, so it must be the key's whole value. Use zip= to pair lists."
            )
        if inner and isinstance(value, Sweep):
            raise InputError(f"{key} has an axis within it. Only a whole option can be swept.")
        return value

    def _text(self, key: str, value: str) -> Any:
        if value == "???":
            raise InputError(f"{key} is ???, which asks for a value. Give one, as {key}=….")
        option = key not in FIELDS and key != "scenario.name"
        if key in ("scenario.covariance", "array.positions"):
            files = [unquote(part.strip()) for part in value.split(",")]
            if len(files) > 1 and not _is_file(value) and all(map(_is_path, files)):
                return Sweep(self._interpolate(key, file) for file in files)
        if key in TEXT_KEYS or key.endswith("._target_") or (key == "array.positions" and _is_path(value)):
            return self._interpolate(key, value, lists=True)
        if option and not isinstance(value, Typed):
            return self._leaf(key, value) if Formula.of(value, bare=False) else self._interpolate(key, value)
        found = read(key, value, functools.partial(self._leaf, key))
        for item in _items(found) if isinstance(found, list) else ():
            self._part(key, item)
        return found

    def _leaf(self, key: str, typed: str) -> Any:
        of_scene = key.startswith(("scenario.", "calibration.")) and key not in FIELDS
        # A user's option may be any text, so a word in it is no key. In a scene's, arithmetic tells the two apart.
        own = of_scene or (key.startswith("detectors.") and f"{key.rpartition('.')[0]}._target_" in self.values)
        bare = not own or (of_scene and (key in self.numbers or bool(re.search(r"[-+*/]", typed))))
        formula = Formula.of(REFERENCE.sub(lambda name: f"${{{_absolute(key, name[1])}}}", typed), bare)
        if formula and (all(name in self.values for name in formula.keys) and not _is_word(key, typed)):
            if any([self._varies(key, name) for name in formula.keys]):  # noqa: C419 (each is checked for circles)
                return formula
            return formula.at(
                key, lambda name: alternatives(name, self(name))[0], lambda _, value: self._checked(key, value)
            )
        if "${" in typed:
            found = self._interpolate(key, typed)
            return read(key, found, functools.partial(primitive, key)) if isinstance(found, str) and not own else found
        if formula and re.search(r"[*/+(]", typed) and not own and not _is_word(key, typed):
            unknown = next(name for name in formula.keys if name not in self.values)
            raise InputError(f"{key}={typed}: there is no key {unknown}.{suggestion(unknown, self.values)}")
        if not own:
            refuse_colons(key, typed)
        try:
            return primitive(key, typed, SEARCHES if key == "search" else ESTIMATORS if key == "estimator" else ())
        except InputError:
            if own and not re.match(r"(range|linspace|logspace|choice|sort|interval)\s*\(", typed):
                return str(typed)
            raise

    def _checked(self, key: str, value: Any) -> Any:
        if key in FIELDS:
            KEYS[FIELDS[key]].parse(key, value)
        return value

    def _varies(self, key: str, name: str) -> bool:
        across_scenes = name in self.by_scene and not (name.startswith("scenario.") and key.startswith("scenario."))
        return isinstance(value := self(name), Formula) or len(alternatives(name, value)) > 1 or across_scenes

    def _interpolate(self, key: str, typed: str, lists: bool = False) -> Any:
        """`lists` lets an axis stand in the text, as in a name."""
        typed = re.sub(r"\$\{now:([^{}]*)\}", lambda form: self.now.strftime(unquote(form[1])), str(typed))
        if "${" not in typed:
            return typed
        given, typed = Layer(), REFERENCE.sub(lambda name: f"${{{_absolute(key, name[1])}}}", typed)
        wanted = REFERENCE.findall(typed) + re.findall(r"oc\.select:\s*([\w.]+)", typed)
        for name in (
            name
            for name in self.values
            if any(
                name == each or name.startswith(f"{each}.") or each.startswith((f"{name}.", f"{name}["))
                for each in wanted
            )
        ):
            if not lists and self._varies(key, name):
                raise InputError(f"{key}={typed} cannot follow the axis {name}. Use arithmetic alone, or zip=.")
            put(given, name, json.loads(json.dumps(self(name), default=str)))
        try:
            return OmegaConf.to_container(OmegaConf.create(given | {"_value_": typed}), resolve=True)["_value_"]  # type: ignore[index,call-overload]
        except OmegaConfBaseException as error:
            raise InputError(f"{key}={typed} cannot be resolved: {str(error).splitlines()[0].rstrip('.')}.") from None


def _items(values: list[Any]) -> Iterator[Any]:
    for value in values:
        yield from _items(value) if isinstance(value, list) else [value]


def _absolute(key: str, name: str) -> str:
    """Each leading dot of an interpolation goes up one group."""
    dots = len(name) - len(name.lstrip("."))
    return ".".join([*key.split(".")[:-dots], name[dots:]]) if dots else name


def _is_word(key: str, typed: str) -> bool:
    """Whether the text is a value of the key as it stands, such as `inf`."""
    try:
        KEYS[FIELDS[key]].parse(key, typed)
    except (InputError, KeyError):
        return False
    return True


def _is_file(typed: str) -> bool:
    return os.path.isfile(os.path.expanduser(unquote(typed)))


def _is_path(typed: str) -> bool:
    if _is_file(typed):
        return True
    return not re.search(r"[][(,]", typed) and bool(re.search(r"[/:]|\.[A-Za-z]\w*['\"]?$", typed))
