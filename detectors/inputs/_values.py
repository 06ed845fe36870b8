"""Parsers of single values.

A parser takes a key and a value. It returns the value in its proper type, or raises an InputError that names the key.
`flag` and `text` are parsers. The functions whose result is a `Parser` make one, as in `number(0, 1)("pfa", "1e-3")`.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from detectors.inputs._errors import InputError, suggestion

Parser = Callable[[str, Any], Any]


def show(value: Any) -> str:
    """Write a value as one would type it on the command line."""
    if isinstance(value, np.ndarray):
        return show(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{','.join(map(show, value))}]"
    if value is None:
        return "null"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


def plain_minus(value: Any) -> Any:
    """Put a hyphen for each minus sign or dash, which text pasted from a paper has."""
    return re.sub("[\u2212\u2010-\u2013]", "-", value) if isinstance(value, str) else value


def number(low: float, high: float, *, strict: bool = False, whole: bool = False) -> Parser:
    """Make a parser of a number from `low` to `high`, or with `strict` of one between them."""
    kind = "a whole number" if whole else "a number"
    limits = f"above {low:g} and below {high:g}" if strict else f"from {low:g} to {high:g}"

    def parse(key: str, value: Any) -> float:
        parsed = _as_float(value)
        is_within = low < parsed < high if strict else low <= parsed <= high
        has_fraction = parsed % 1 != 0
        if not is_within or (whole and has_fraction):
            raise InputError(f"{key}={show(value)[:80]} does not work. Use {kind} {limits}.")
        if whole:
            return int(parsed)
        return parsed + 0.0  # adding 0 turns -0.0 into 0.0, so that both name the same trials

    return parse


def _as_float(value: Any) -> float:
    """Return the value as a real number, or NaN if it is not one. NaN then fails every check of a range."""
    if isinstance(value, bool | complex | list | tuple):
        return math.nan
    try:
        return float(plain_minus(value))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def whole_number(low: float, high: float) -> Parser:
    """Make a parser of a whole number from `low` to `high`, which may be written as 1e5."""
    return number(low, high, whole=True)


def choice(options: Sequence[str]) -> Parser:
    """Make a parser of one of some words. It ignores case, and returns the word as `options` spells it."""

    def parse(key: str, value: Any) -> str:
        for option in options:
            if str(value).strip().lower() == option.lower():
                return option
        raise InputError(f"{key}={show(value)} is unknown.{suggestion(str(value), options)} Use {', '.join(options)}.")

    return parse


def optional(parser: Parser) -> Parser:
    """Make a parser that returns None for null or the word none, and hands any other value to `parser`."""

    def parse(key: str, value: Any) -> Any:
        is_null = value is None or (isinstance(value, str) and value.lower() == "none")
        return None if is_null else parser(key, value)

    return parse


def list_of(parser: Parser) -> Parser:
    """Make a parser of a list, whose items `parser` checks. A single value stands for a list of one."""

    def parse(key: str, value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list) else [value]
        return tuple(parser(key, item) for item in items)

    return parse


def flag(key: str, value: Any) -> bool:
    """Parse a truth value, in any of its usual spellings."""
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    word = choice((*yes, *no))(key, value)
    return word in yes


def text(key: str, value: Any) -> str:
    """Parse one piece of text that is not blank."""
    if isinstance(value, list | dict) or value is None or not str(value).strip():
        raise InputError(f"{key}={show(value)} does not work. Use one piece of text.")
    return str(value)
