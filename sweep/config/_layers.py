"""Overrides and Python values as layers of nested keys, and laying one over another."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
from sweep.config._axes import CHOICE
from sweep.config._grammar import MAX_AXIS, Sweep, Typed, Vector, pieces, spliced, tidy, unquote, unreadable
from sweep.config._schema import FIELDS, GROUPS, TEXT_KEYS

Layer = dict[str, Any]
SCENARIOS = "_scenarios_"  # which scenes; `scenario` holds the keys that change them


def put(layer: Layer, key: str, value: Any, *, file: str | None = None) -> None:
    """Set a dotted key, and the dotted keys within its value. In a `file`, no key may be set twice."""
    _put(layer, key.split("."), value, file, ())


def _put(layer: Layer, path: Sequence[str], value: Any, file: str | None, above: tuple[str, ...]) -> None:
    """Set the key at `path` within `layer`, which is itself the group at `above`."""
    here = (*above, path[0])
    if len(path) > 1:
        _put(_group(layer, here), path[1:], value, file, here)
        return
    if value is None and len(here) == 1 and here[0] in (*GROUPS, "detectors"):
        return  # a group with nothing under it
    if isinstance(value, dict) and value.keys() == {CHOICE} and isinstance(value[CHOICE], list):
        value = Sweep(value[CHOICE])
    if here[0] == "detectors" and len(here) == 2 and not isinstance(value, dict):
        value = {} if value is None else {"_target_": value}
    if isinstance(value, dict):
        group = _group(layer, here)
        for name, item in value.items():
            _put(group, _path_of(name, item, here), item, file, here)
        return
    name = SCENARIOS if here == ("scenario",) else path[0]
    if file and name in layer:
        raise InputError(f"{file} sets {'.'.join(here)} twice. Keep one.")
    layer[name] = value


def _path_of(name: Any, value: Any, group: tuple[str, ...]) -> list[Any]:
    """A name within a group, split at its dots. A detector's label and its options keep theirs."""
    if group[0] != "detectors":
        return str(name).split(".")
    if len(group) > 2:
        return [name]  # a key of an option's own dictionary, which need not be text
    is_label = isinstance(value, dict) and "_target_" in value
    return [str(name)] if len(group) == 2 or is_label else str(name).split(".")


def _group(layer: Layer, here: tuple[str, ...]) -> Layer:
    group = layer.setdefault(here[-1], {})
    if not isinstance(group, dict):
        raise InputError(f"{'.'.join(here)} is given both a value and keys of its own. Use one.")
    return group


def laid_over(below: Layer, above: Layer) -> Layer:
    """Both layers' keys. Where both set one, `above` wins."""
    groups = {name for name, value in above.items() if isinstance(value, dict) and isinstance(below.get(name), dict)}
    return below | above | {name: laid_over(below[name], above[name]) for name in groups}


def split_override(override: str) -> tuple[str, str]:
    name, equals, typed = override.partition("=") if isinstance(override, str) else ("", "", "")
    if not equals or not name.strip():
        raise InputError(f"{override} is not an override. Use key=value, with no spaces, such as K=32,64.")
    return name.strip().lstrip("+"), typed


def from_overrides(overrides: Iterable[str]) -> Layer:
    """The layer of some `key=value` words. A key that is typed twice keeps its last value, but every `zip` counts."""
    layer: Layer = {}
    pairs = [split_override(override) for override in overrides]
    for name, typed in pairs:
        put(layer, name.replace("/", ".") if name.startswith("hydra/") else name, _override(name, typed))
    zips = [typed.strip() for name, typed in pairs if name == "zip"]
    if len(zips) > 1:
        layer["zip"] = Typed(f"[{','.join(map(_zip_groups, dict.fromkeys(zips)))}]")
    return layer


def _zip_groups(typed: str) -> str:
    """One `zip=` as groups in brackets, with commas between them."""
    if re.match(r"\[\s*\[", typed):
        return typed[1:-1]
    if typed == "null":
        return "[]"
    return typed if typed.startswith("[") else f"[{typed}]"


def _override(name: str, typed: str) -> Any:
    """The value of an override. Only a dictionary in braces is taken apart here; the rest is read when resolved."""
    if name in TEXT_KEYS:
        return None if typed == "null" else unquote(typed)
    braces = re.fullmatch(r"\s*\{(.*)\}\s*", typed, re.DOTALL)
    if not braces or len(pieces(typed)) > 1:
        return Typed(typed)
    group = {}
    for entry in filter(None, pieces(braces[1])):
        key, colon, value = entry.partition(":")
        if not colon:
            raise unreadable(name, typed)
        group[key.strip()] = _override(f"{name}.{key.strip()}", value.strip())
    return group


def from_python(keys: Mapping[str, Any]) -> Layer:
    layer: Layer = {}
    for name, value in keys.items():
        put(layer, name, _python(name, value))
    return layer


def _python(name: str, value: Any) -> Any:
    """A Python value as a layer holds it. A list is brackets, and a range is `range(…)`."""
    is_option = name.startswith(("detectors", "scenario.", "calibration.")) and name not in (*FIELDS, "scenario.name")
    if isinstance(value, Mapping):
        return {key: _python(f"{name}.{key}", item) for key, item in value.items()}
    if isinstance(value, range):
        return Sweep(value[: MAX_AXIS + 1])
    if hasattr(value, "__array__"):
        return _array(name, np.asarray(value), is_option)
    if isinstance(value, list | tuple):
        items = spliced(item if is_option and isinstance(item, str) else _python(name, item) for item in value)
        are_floats = bool(items) and all(isinstance(item, float) for item in items)
        return tidy(items) if are_floats and not is_option else items
    if isinstance(value, str):
        return value if name in TEXT_KEYS else Typed(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, int | float):
        return value
    if callable(value) and re.fullmatch(r"(detectors\.[^.]+|scenario)(\._target_)?", name):
        return value
    advice = (
        "To pass anything else, bind it with functools.partial." if is_option else "Use numbers, text, lists or arrays."
    )
    raise InputError(f"{name} is of the type {type(value).__name__}, which a config cannot hold. {advice}")


def _array(name: str, array: Array, is_option: bool) -> Any:
    """An array is a list, except that a vector sweeps an option, and that a matrix of positions is one value."""
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str).astype(float)  # so that a single-precision 0.1 is 0.1
    if array.ndim == 2 and name == "array.positions":
        return Sweep([array.tolist()])
    if array.ndim == 1 and is_option:
        values = [_python(name, item) for item in array.tolist()]
        return Vector(tidy(values) if array.dtype.kind == "f" else values)
    return _python(name, array.tolist())
