"""Turns the keywords of a Python call into a layer."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
from sweep.config._grammar import MAX_AXIS, BareText, NumpyVector, Sweep, splice_sweeps, without_rounding_errors
from sweep.config._layers import Layer, put
from sweep.config._schema import FIELDS, TEXT_KEYS

# The keys whose value may be a function: `scenario` and `detectors.LABEL`, each with or without `._target_`.
_FUNCTION_KEY = re.compile(r"(detectors\.[^.]+|scenario)(\._target_)?")


def from_python(keys: Mapping[str, Any]) -> Layer:
    """Make the layer of some Python values, which are given by their dotted keys."""
    layer: Layer = {}
    for name, value in keys.items():
        put(layer, name, _layer_value(name, value))
    return layer


def _is_option(name: str) -> bool:
    """Tell whether a dotted key is an option of a detector or of a user's scene, and no key of our own."""
    return name.startswith(("detectors", "scenario.", "calibration.")) and name not in (*FIELDS, "scenario.name")


def _layer_value(name: str, value: Any) -> Any:
    """Give a Python value as a layer holds it. A list means what brackets do, and a range what `range(…)` does."""
    if isinstance(value, Mapping):
        return {key: _layer_value(f"{name}.{key}", item) for key, item in value.items()}
    if isinstance(value, range):
        return Sweep(value[: MAX_AXIS + 1])  # enough for a huge range to be refused later, without filling the memory
    if hasattr(value, "__array__"):
        return _array_value(name, np.asarray(value))
    if isinstance(value, list | tuple):
        return _list_value(name, value)
    if isinstance(value, str):
        return value if name in TEXT_KEYS else BareText(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, int | float):
        return value
    if callable(value) and _FUNCTION_KEY.fullmatch(name):
        return value

    if _is_option(name):
        advice = "To pass anything else, bind it with functools.partial."
    else:
        advice = "Use numbers, text, lists or arrays."
    raise InputError(f"{name} is of the type {type(value).__name__}, which a config cannot hold. {advice}")


def _list_value(name: str, items: Sequence[Any]) -> list[Any]:
    """Give a list as a layer holds it. In an option's list, text stays text and numbers are not rounded."""
    if _is_option(name):
        return splice_sweeps(item if isinstance(item, str) else _layer_value(name, item) for item in items)
    values = splice_sweeps(_layer_value(name, item) for item in items)
    are_floats = bool(values) and all(isinstance(value, float) for value in values)
    return without_rounding_errors(values) if are_floats else values


def _array_value(name: str, array: Array) -> Any:
    """Give an array as a list, except that a vector sweeps an option, and that a matrix of positions is one value."""
    is_float = array.dtype.kind == "f"
    if is_float and array.itemsize < 8:
        array = array.astype(str).astype(float)  # so that a single-precision 0.1 is 0.1
    if array.ndim == 2 and name == "array.positions":
        return Sweep([array.tolist()])
    if array.ndim == 1 and _is_option(name):
        values = [_layer_value(name, item) for item in array.tolist()]
        return NumpyVector(without_rounding_errors(values) if is_float else values)
    return _layer_value(name, array.tolist())
