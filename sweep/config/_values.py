"""From what people type to plain data."""

import math
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from detectors.inputs import InputError

MAX_AXIS = 100_000
_GRAMMAR = OverridesParser.create()


class Sweep(list[Any]):
    """Values that were given as alternatives, `a,b` or `range(…)`, and not as one list."""


def read(key: str, text: str) -> Any:
    """A value in Hydra's override grammar, as plain data."""
    try:
        value = _GRAMMAR.parse_override("key=" + text.strip().replace("\N{MINUS SIGN}", "-")).value()
    except HydraException:
        raise InputError(
            f"{key}={text} cannot be read. Use a value, a list such as 1,2 or [1,2], or range(start,stop,step)."
        ) from None
    if isinstance(value, RangeSweep):
        return Sweep(steps(f"{key}={text}", value.start or 0, value.stop or 0, value.step, closed=False))
    return Sweep(map(_plain, value.list)) if isinstance(value, ChoiceSweep) else _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def steps(what: str, start: float, stop: float, step: float, *, closed: bool) -> list[float]:
    """A range in decimal arithmetic, so that it holds exactly 0.3 and ends where it says."""
    if not all(map(math.isfinite, (start, stop, step))) or step == 0:
        raise InputError(f"{what} is no range. Use finite numbers, and a step other than 0.")
    first, last, stride = (Decimal(str(number)) for number in (start, stop, step))
    span = (last - first) / stride
    count = math.floor(span) + 1 if closed else math.ceil(span)
    if count < 1:
        raise InputError(f"{what} is empty. Use a start below the stop, with a positive step.")
    if count > MAX_AXIS:
        raise InputError(f"{what} has {count:,} values, and the limit is {MAX_AXIS:,}. Use a larger step.")
    return [float(first + index * stride) for index in range(count)]


def unquote(typed: str) -> str:
    """Paths and names are taken as typed, for nobody quotes them as Hydra's grammar wants."""
    return typed[1:-1] if len(typed) > 1 and typed[0] == typed[-1] in "'\"" else typed
