"""From what people type to checked values. Each parser takes the key, for its messages, and a value."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from detectors.inputs import InputError
from sweep._errors import suggestion

Parser = Callable[[str, Any], Any]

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


def show(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(show, value))}]"
    return "null" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def number(low: float, high: float, *, strict: bool = False, whole: bool = False) -> Parser:
    """A number from `low` to `high`, or strictly between them."""
    limits = f"above {low:g} and below {high:g}" if strict else f"from {low:g} to {high:g}"

    def parse(key: str, value: Any) -> float:
        try:
            parsed = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            parsed = math.nan
        if not (low < parsed < high if strict else low <= parsed <= high) or (whole and parsed % 1):
            raise InputError(f"{key}={show(value)} does not work. Use a {'whole ' * whole}number {limits}.")
        return int(parsed) if whole else parsed + 0.0  # which turns -0.0 into 0.0

    return parse


def whole(low: float, high: float) -> Parser:
    return number(low, high, whole=True)


def choice(options: Sequence[str]) -> Parser:
    def parse(key: str, value: Any) -> str:
        for option in options:
            if str(value).strip().lower() == option.lower():
                return option
        raise InputError(f"{key}={show(value)} is unknown.{suggestion(str(value), options)} Use {', '.join(options)}.")

    return parse


def optional(parser: Parser) -> Parser:
    return lambda key, value: None if value in (None, "None", "none") else parser(key, value)


def each(parser: Parser) -> Parser:
    """A list; a single value stands for a list of one."""
    return lambda key, value: tuple(parser(key, item) for item in (value if isinstance(value, list) else [value]))


def flag(key: str, value: Any) -> bool:
    return bool(choice(("true", "yes", "1", "false", "no", "0"))(key, value) in ("true", "yes", "1"))


def text(key: str, value: Any) -> str:
    if isinstance(value, list | dict) or value is None or not str(value).strip():
        raise InputError(f"{key}={show(value)} does not work. Use one piece of text.")
    return str(value)


def unquote(typed: str) -> str:
    """Paths and names are taken as typed, for nobody quotes them as Hydra's grammar wants."""
    return typed[1:-1] if len(typed) > 1 and typed[0] == typed[-1] in "'\"" else typed
