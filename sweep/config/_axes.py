"""Turns a key's value, as it was given, into the checked values along its axis, and those back into plain data."""

import json
import math
from typing import Any

import numpy as np

from detectors.inputs import InputError, Parser
from sweep.config._formulas import Formula
from sweep.config._grammar import MAX_AXIS, Sweep
from sweep.config._schema import FIELDS, KEYS, SETTINGS, TEXT_KEYS

Axes = dict[str, tuple[Any, ...]]  # a key that follows others has its Formula for its one value
CHOICE = "_choice_"  # {_choice_: [a, b]} is an axis where [a, b] would be one value


def alternatives(dotted: str, value: Any) -> list[Any]:
    """List the values along a key's axis, still unchecked.

    What a list means depends on the key:

        K=[32,64]                       two values
        scenario.angles=[10,18]         one value, because this key takes lists
        scenario.angles=[[10],[18]]     two values
        array.positions=[[0,0],[1,0]]   one value, because its items are pairs of x and y

    For a user's option, and for a key of the whole sweep such as `extras`, a list is always one value.
    """
    if isinstance(value, dict) and value.keys() == {CHOICE}:
        return list(value[CHOICE])
    if isinstance(value, Sweep):
        return value
    if not isinstance(value, list) or dotted not in FIELDS or FIELDS[dotted] in SETTINGS:
        return [value]
    if not KEYS[FIELDS[dotted]].lists:
        return value
    rows = [item for item in value if isinstance(item, list)]
    are_pairs = dotted == "array.positions" and all(len(row) == 2 and np.ndim(row[0]) == 0 for row in rows)
    return value if rows and not are_pairs else [value]


def axis(dotted: str, values: list[Any], parse: Parser, zipped: bool) -> tuple[Any, ...]:
    """Check the values of an axis. Unless it is zipped with another, repeats are dropped and numbers ascend."""
    if not values:
        raise InputError(f"{dotted}=[] is empty. Use at least one value.")
    if len(values) > MAX_AXIS:
        raise InputError(f"{dotted} has {len(values):,} values, and the limit is {MAX_AXIS:,}. Use fewer.")
    formula = formula_in(dotted, values[0])
    if formula and len(values) == 1:
        return (formula,)
    checked = [parse(dotted, value) for value in values]
    if zipped:
        return tuple(checked)
    if all(_is_number(value) for value in checked):
        return tuple(sorted(set(checked)))
    return tuple(dict.fromkeys(checked))


def _is_number(value: Any) -> bool:
    """Tell whether a checked value can be sorted as a number. A list of one angle counts as that angle."""
    if isinstance(value, tuple):
        return len(value) == 1 and isinstance(value[0], float)
    return isinstance(value, int | float)


def formula_in(dotted: str, value: Any) -> Formula | None:
    """Give the formula that a resolved value is, such as "2*${N}", or None if it is an ordinary value."""
    if not isinstance(value, str) or dotted in TEXT_KEYS:
        return None
    return Formula.of(value, bare=False)


class _FrozenDict(dict[str, Any]):
    """An option's dictionary, in a form that can be the value of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))


def parse_fixed_option(dotted: str, value: Any) -> Any:
    """Parse a user's option that has one value. Any value is taken, and made hashable."""
    if isinstance(value, dict):
        return _FrozenDict(value)
    return tuple(parse_fixed_option(dotted, item) for item in value) if isinstance(value, list) else value


def parse_swept_option(dotted: str, value: Any) -> Any:
    """Parse one of several values of a user's option. It must serve as a label, so it cannot be a dictionary."""
    if isinstance(value, dict):
        raise InputError(f"{dotted} sweeps dictionaries. Use an option for each of their keys.")
    return tuple(parse_swept_option(dotted, item) for item in value) if isinstance(value, list) else value


def _as_data(value: Any) -> Any:
    """Turn a checked value back into lists, dictionaries and text, as a file holds it."""
    if isinstance(value, tuple):
        return [_as_data(item) for item in value]
    if isinstance(value, dict):
        return dict(value)
    return value.text if isinstance(value, Formula) else value


def option_data(values: tuple[Any, ...]) -> Any:
    """Write an option's axis as a file holds it: its one value, or {_choice_: [a, b]}."""
    return _as_data(values[0]) if len(values) == 1 else {CHOICE: _as_data(values)}


def key_data(name: str, values: tuple[Any, ...]) -> Any:
    """Write the axis of one of our own keys as a file holds it: its one value, or a list.

    Infinity becomes "inf", which the key's parser reads, because JSON has no number for it. Several sets of positions
    go under `_choice_`, since a list of them could pass for pairs of x and y.
    """
    listed = ["inf" if value == math.inf else _as_data(value) for value in values]
    if len(listed) == 1:
        return listed[0]
    return {CHOICE: listed} if name == "array_positions" else listed
