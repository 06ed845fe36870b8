"""Overrides and Python values as layers of nested keys, and laying one over another."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from detectors.inputs import InputError
from sweep.config._axes import CHOICE
from sweep.config._grammar import MAX_AXIS, Sweep, Typed, pieces, spliced, tidy, unquote, unreadable
from sweep.config._schema import FIELDS, GROUPS, TEXT_KEYS

Layer = dict[str, Any]
SCENARIOS = "_scenarios_"  # which scenes; `scenario` holds the keys that change them


def put(layer: Layer, key: str, value: Any, *, twice: str | None = None) -> None:
    """Set a dotted key, with the dotted keys in its value. `twice` names a file, in which none may be set twice."""
    _put(layer, key.split("."), value, twice, ())


def _put(layer: Layer, path: Sequence[str], value: Any, twice: str | None, above: tuple[str, ...]) -> None:
    here = (*above, path[0])
    if len(path) > 1:
        _put(_group(layer, here), path[1:], value, twice, here)
        return
    if isinstance(value, dict) and value.keys() == {CHOICE} and isinstance(value[CHOICE], list):
        value = Sweep(value[CHOICE])
    if value is None and len(here) == 1 and here[0] in (*GROUPS, "detectors"):
        return  # a group with nothing under it
    if here[0] == "detectors" and len(here) == 2 and not isinstance(value, dict):
        value = {} if value is None else {"_target_": value}
    if isinstance(value, dict):
        group = _group(layer, here)
        for name, item in value.items():
            whole_name = here[0] == "detectors" and (len(here) > 1 or (isinstance(item, dict) and "_target_" in item))
            _put(
                group, [str(name) if len(here) < 3 else name] if whole_name else str(name).split("."), item, twice, here
            )
        return
    name = SCENARIOS if here == ("scenario",) else path[0]
    if twice and name in layer:
        raise InputError(f"{twice} sets {'.'.join(here)} twice. Keep one.")
    layer[name] = value


def _group(layer: Layer, here: tuple[str, ...]) -> Layer:
    if not isinstance(group := layer.setdefault(here[-1], {}), dict):
        raise InputError(f"{'.'.join(here)} is given both a value and keys of its own. Use one.")
    return group


def laid_over(below: Layer, above: Layer) -> Layer:
    both = {name for name, value in above.items() if isinstance(value, dict) and isinstance(below.get(name), dict)}
    return below | above | {name: laid_over(below[name], above[name]) for name in both}


def split_override(override: str) -> tuple[str, str]:
    name, equals, typed = override.partition("=") if isinstance(override, str) else ("", "", "")
    if not equals or not name.strip():
        raise InputError(f"{override} is not an override. Use key=value, with no spaces, such as K=32,64.")
    return name.strip().lstrip("+"), typed


def from_overrides(overrides: Iterable[str]) -> Layer:
    """A key that is typed twice keeps its last value, but each `zip` adds its axes to the others."""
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
    if name in TEXT_KEYS:
        return None if typed == "null" else unquote(typed)
    if len(pieces(typed)) == 1 and (inside := re.fullmatch(r"\s*\{(.*)\}\s*", typed, re.DOTALL)):
        pairs = [part.partition(":") for part in pieces(inside[1]) if part]
        if not all(colon for _, colon, _ in pairs):
            raise unreadable(name, typed)
        return {key.strip(): _override(f"{name}.{key.strip()}", value.strip()) for key, _, value in pairs}
    return Typed(typed)


def from_python(keys: Mapping[str, Any]) -> Layer:
    layer: Layer = {}
    for name, value in keys.items():
        put(layer, name, _python(name, value))
    return layer


def _python(name: str, value: Any) -> Any:
    """Lists are brackets. A range is `range(…)`, and so is an array where one value would be a number."""
    option = name.startswith(("detectors", "scenario.", "calibration.")) and name not in (*FIELDS, "scenario.name")
    if isinstance(value, Mapping):
        return {key: _python(f"{name}.{key}", item) for key, item in value.items()}
    if isinstance(value, range):
        return Sweep(value[: MAX_AXIS + 1])
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        listed = (array.astype(str).astype(float) if array.dtype.kind == "f" and array.itemsize < 8 else array).tolist()
        if array.ndim == 2 and name == "array.positions":
            return Sweep([listed])
        return Sweep(_python("", listed)) if option and array.ndim == 1 else _python(name, listed)
    if isinstance(value, list | tuple):
        items = spliced(item if option and isinstance(item, str) else _python(name, item) for item in value)
        return tidy(items) if not option and items and all(isinstance(item, float) for item in items) else items
    if isinstance(value, str | os.PathLike):
        return Typed(value) if isinstance(value, str) and name not in TEXT_KEYS else os.fspath(value)
    if (
        value is None
        or isinstance(value, int | float)
        or (callable(value) and re.fullmatch(r"(detectors\.[^.]+|scenario)(\._target_)?", name))
    ):
        return value
    advice = (
        "To pass anything else, bind it with functools.partial." if option else "Use numbers, text, lists or arrays."
    )
    raise InputError(f"{name} is of the type {type(value).__name__}, which a config cannot hold. {advice}")
