"""Checks on single values. Each parser takes the key, for its messages, and a value."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from detectors.inputs._errors import InputError, suggestion

Parser = Callable[[str, Any], Any]


def show(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, np.ndarray):
        return show(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{','.join(map(show, value))}]"
    if value is None:
        return "null"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def plain_minus(value: Any) -> Any:
    """Put a hyphen for each minus sign or dash, which text pasted from a paper has."""
    return re.sub("[\u2212\u2010-\u2013]", "-", value) if isinstance(value, str) else value


def number(low: float, high: float, *, strict: bool = False, whole: bool = False) -> Parser:
    """A parser of a number from `low` to `high`, or strictly between them."""
    kind = "a whole number" if whole else "a number"
    limits = f"above {low:g} and below {high:g}" if strict else f"from {low:g} to {high:g}"

    def parse(key: str, value: Any) -> float:
        parsed = _as_float(value)
        is_within = low < parsed < high if strict else low <= parsed <= high
        if not is_within or (whole and parsed % 1):
            raise InputError(f"{key}={show(value)[:80]} does not work. Use {kind} {limits}.")
        return int(parsed) if whole else parsed + 0.0  # which turns -0.0 into 0.0

    return parse


def _as_float(value: Any) -> float:
    """The value as a real number, or NaN if it is none."""
    if isinstance(value, bool | complex | list | tuple):
        return math.nan
    try:
        return float(plain_minus(value))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def whole(low: float, high: float) -> Parser:
    """A parser of a whole number, which may be written as 1e5."""
    return number(low, high, whole=True)


def choice(options: Sequence[str]) -> Parser:
    """A parser of one of some words, in any case."""

    def parse(key: str, value: Any) -> str:
        for option in options:
            if str(value).strip().lower() == option.lower():
                return option
        raise InputError(f"{key}={show(value)} is unknown.{suggestion(str(value), options)} Use {', '.join(options)}.")

    return parse


def optional(parser: Parser) -> Parser:
    """A parser that also takes null, or the word none."""

    def parse(key: str, value: Any) -> Any:
        is_null = value is None or (isinstance(value, str) and value.lower() == "none")
        return None if is_null else parser(key, value)

    return parse


def each(parser: Parser) -> Parser:
    """A parser of a list. A single value stands for a list of one."""

    def parse(key: str, value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list) else [value]
        return tuple(parser(key, item) for item in items)

    return parse


def flag(key: str, value: Any) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return choice((*yes, *no))(key, value) in yes


def text(key: str, value: Any) -> str:
    if isinstance(value, list | dict) or value is None or not str(value).strip():
        raise InputError(f"{key}={show(value)} does not work. Use one piece of text.")
    return str(value)
