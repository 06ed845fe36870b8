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
    return "null" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def plain_minus(value: Any) -> Any:
    """Text pasted from a paper has a minus sign or a dash in place of the hyphen."""
    return re.sub("[\u2212\u2010-\u2013]", "-", value) if isinstance(value, str) else value


def number(low: float, high: float, *, strict: bool = False, whole: bool = False) -> Parser:
    """A number from `low` to `high`, or strictly between them."""
    limits = f"above {low:g} and below {high:g}" if strict else f"from {low:g} to {high:g}"

    def parse(key: str, value: Any) -> float:
        try:
            parsed = math.nan if isinstance(value, bool | complex | list | tuple) else float(plain_minus(value))
        except (TypeError, ValueError, OverflowError):
            parsed = math.nan
        if not (low < parsed < high if strict else low <= parsed <= high) or (whole and parsed % 1):
            raise InputError(f"{key}={show(value)[:80]} does not work. Use a {'whole ' * whole}number {limits}.")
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
    return lambda key, value: (
        None if value is None or (isinstance(value, str) and value.lower() == "none") else parser(key, value)
    )


def each(parser: Parser) -> Parser:
    """A list; a single value stands for a list of one."""
    return lambda key, value: tuple(parser(key, item) for item in (value if isinstance(value, list) else [value]))


def flag(key: str, value: Any) -> bool:
    return bool(choice(("true", "yes", "on", "1", "false", "no", "off", "0"))(key, value) in ("true", "yes", "on", "1"))


def text(key: str, value: Any) -> str:
    if isinstance(value, list | dict) or value is None or not str(value).strip():
        raise InputError(f"{key}={show(value)} does not work. Use one piece of text.")
    return str(value)
