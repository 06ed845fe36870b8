"""From a key's value, as it was given, to the values along its axis, and back to plain data."""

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
    """The values along a key's axis, as given. A list is an axis, unless the key's values may be lists."""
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
    """The checked values of an axis. Unless they are zipped, repeats are dropped and numbers ascend."""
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
    """A list of one angle counts as that angle."""
    if isinstance(value, tuple):
        return len(value) == 1 and isinstance(value[0], float)
    return isinstance(value, int | float)


def formula_in(dotted: str, value: Any) -> Formula | None:
    return Formula.of(value, bare=False) if isinstance(value, str) and dotted not in TEXT_KEYS else None


class _FrozenDict(dict[str, Any]):
    """An option's dictionary, in a form that can be the value of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))


def any_value(dotted: str, value: Any) -> Any:
    """The parser of a user's option, which takes any value and makes it hashable."""
    if isinstance(value, dict):
        return _FrozenDict(value)
    return tuple(any_value(dotted, item) for item in value) if isinstance(value, list) else value


def swept_value(dotted: str, value: Any) -> Any:
    """The parser of a user's option that has several values, which must serve as labels."""
    if isinstance(value, dict):
        raise InputError(f"{dotted} sweeps dictionaries. Use an option for each of their keys.")
    return tuple(swept_value(dotted, item) for item in value) if isinstance(value, list) else value


def plain(value: Any) -> Any:
    """A checked value as a file holds it."""
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return dict(value)
    return value.text if isinstance(value, Formula) else value


def option_data(values: tuple[Any, ...]) -> Any:
    """An option's axis as a file holds it."""
    return plain(values[0]) if len(values) == 1 else {CHOICE: plain(values)}


def key_data(name: str, values: tuple[Any, ...]) -> Any:
    """The axis of one of our own keys as a file holds it. Its parser reads "inf", which JSON has no number for."""
    listed = ["inf" if value == math.inf else plain(value) for value in values]
    if len(listed) == 1:
        return listed[0]
    return {CHOICE: listed} if name == "array_positions" else listed
