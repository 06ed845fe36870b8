"""Reads a value as people type it, on a command line or in a file, and gives plain data.

The grammar is Hydra's, with `linspace` and `logspace` added, and with ranges that are exact in decimal:

    32                 32
    32,64              Sweep([32, 64]), which is an axis
    [10,18]            [10, 18], which is a list
    range(0,0.3,0.1)   Sweep([0.0, 0.1, 0.2])
"""

import math
import re
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from detectors.inputs import InputError, plain_minus, whole_number

MAX_AXIS = 100_000  # values along one axis
_HYDRA = OverridesParser.create()
# Escapes and quoted texts are tokens only so that the brackets and commas within them are passed over.
_TOKENS = re.compile(
    r"""
      \\.                # an escaped character
    | '(?:\\.|[^'])*'    # text in single quotes
    | "(?:\\.|[^"])*"    # text in double quotes
    | [][(){},]          # a bracket or a comma
    """,
    re.VERBOSE,
)
_CALL = re.compile(r"(?P<function>\w+)\s*\((?P<arguments>.*)\)", re.DOTALL)
_CALL_ON_NAMES = re.compile(r"(choice|glob|sort|shuffle|tag)\s*\(")  # those of Hydra's functions that can take names
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"  # such as 3, -.5 or 1e-3

_KEPT_DIGITS = 9  # of a value that is freed of its rounding error
_LARGEST_ROUNDING_ERROR = 1e-13  # relative; a value that is further from a round number is meant as it is


class BareText(str):
    """Text that was given without quotes, and so may stand for a number, a list or an axis."""


class Sweep(list[Any]):
    """Values that were given as alternatives, `a,b` or `range(…)`, and not as one list."""


class NumpyVector(Sweep):
    """An axis that was given as a one-dimensional NumPy array."""


def split_at_commas(text: str) -> list[str]:
    """Split a text at the commas that are outside brackets and quotes.

    "1, [2,3], range(4,6)" gives ["1", "[2,3]", "range(4,6)"].
    """
    parts, depth, start = [], 0, 0
    for token in _TOKENS.finditer(text):
        if token[0] in ("(", "[", "{"):
            depth += 1
        elif token[0] in (")", "]", "}"):
            depth -= 1
        elif token[0] == "," and not depth:
            parts.append(text[start : token.start()].strip())
            start = token.end()
    return [*parts, text[start:].strip()]


def splice_sweeps(items: Iterable[Any]) -> list[Any]:
    """List the items, with each Sweep among them replaced by its values.

    [1, Sweep([2, 3]), [4, 5]] gives [1, 2, 3, [4, 5]].
    """
    values: list[Any] = []
    for item in items:
        values += item if isinstance(item, Sweep) else [item]
    return values


def read_value(key: str, text: str, read_one: Callable[[str], Any]) -> Any:
    """Read a value, in which commas make an axis and brackets a list.

    `read_one` reads each item between the commas and brackets. With `int`, "1,[2,3]" gives Sweep([1, [2, 3]]).
    """
    parts = split_at_commas(text)
    if len(parts) > 1:
        if not all(parts):
            raise unreadable(key, text)
        return Sweep(splice_sweeps(read_value(key, part, read_one) for part in parts))

    brackets = re.fullmatch(r"\[(.*)\]", parts[0], re.DOTALL)
    if not brackets:
        return read_one(parts[0])
    inside = brackets[1]
    if not inside.strip():
        return []
    return splice_sweeps(read_value(key, part, read_one) for part in split_at_commas(inside))


def names_in(key: str, value: Any, known: Collection[str] = ()) -> list[Any]:
    """List the names that a key such as `scenario` or `detector` chooses. They may hold any character but a comma.

    "AMF,glob(*IC-D)" gives AMF and those of the `known` names that match. What is no text, such as a function, is
    kept as it is.
    """

    def read_name_or_call(text: str) -> Any:
        return read_item(key, text, known) if _CALL_ON_NAMES.match(text) else unquote(text)

    if isinstance(value, str):
        if len(split_at_commas(value)) == 1:
            value = unquote(value)  # the quotes may be around several names
        names = read_value(key, value, read_name_or_call)
        return list(names) if isinstance(names, list) else [names]
    if isinstance(value, list):
        items = [Sweep(names_in(key, item, known)) if isinstance(item, BareText) else item for item in value]
        return splice_sweeps(items)
    return [value]


def unreadable(key: str, text: str) -> InputError:
    """Make the error for a value that the grammar cannot read."""
    return InputError(
        f"{key}={text} cannot be read. Use a value, a list such as 1,2 or [1,2], or range(start,stop,step)."
    )


def read_item(key: str, text: str, known: Collection[str] = ()) -> Any:
    """Read one item of a value: a number, a word, quoted text, or a call such as `range(0,5)`.

    `known` are the words that `glob(…)` may pick from.
    """
    if not text.startswith(("'", '"')):
        text = plain_minus(text)
    call = _CALL.fullmatch(text)
    if call:
        function, arguments = call["function"], call["arguments"]
        if function in ("linspace", "logspace"):
            return _read_spaced(key, text, function, split_at_commas(arguments))
        holds_range = re.search(r"(range|space)\s*\(", arguments)  # or linspace, or logspace
        if holds_range and function != "range":
            return _read_call_around_range(key, text, function, split_at_commas(arguments))
    return _read_with_hydra(key, text, known)


def _read_with_hydra(key: str, text: str, known: Collection[str]) -> Any:
    """Let Hydra parse an item, and turn its kinds of sweep into ours."""
    try:
        value = _HYDRA.parse_override("key=" + text).value()
    except HydraException:
        raise unreadable(key, text) from None
    if isinstance(value, IntervalSweep):
        ends = f"{value.start:g},{value.end:g}"
        raise InputError(f"{key}={text} has no values to run. Use linspace({ends},COUNT) or range({ends},STEP).")
    if isinstance(value, Glob):
        chosen = value.filter(list(known))
        if not chosen:
            raise InputError(f"{key}={text} matches nothing. Use {', '.join(known) or 'values, such as 1,2'}.")
        return Sweep(chosen)
    if isinstance(value, RangeSweep):
        numbers = value.start or 0, value.stop or 0, value.step
        values = decimal_range(f"{key}={text}", *numbers, closed=False)  # Hydra's own values would drift
        are_integers = all(isinstance(number, int) for number in numbers)
        return Sweep(map(int, values) if are_integers else values)
    if isinstance(value, ChoiceSweep):
        return Sweep(map(_without_hydra_types, value.list))
    return _without_hydra_types(value)


def _read_spaced(key: str, text: str, function: str, arguments: list[str]) -> Sweep:
    """Read `linspace` or `logspace`, which Hydra lacks. Their arguments may be named as in NumPy."""
    names = ("start", "stop", "num")
    numbers = [re.sub(rf"^{name}\s*=", "", argument) for name, argument in zip(names, arguments, strict=False)]
    if len(arguments) != 3 or not all(re.fullmatch(_NUMBER, number) for number in numbers):
        raise InputError(f"{key}={text} cannot be read. Use {function}(start,stop,count).")
    count = whole_number(1, MAX_AXIS)(f"{key}={text}: count", numbers[2])
    with np.errstate(all="ignore"):
        even = np.linspace(float(numbers[0]), float(numbers[1]), count)
        values = even if function == "linspace" else 10**even
        return Sweep(without_rounding_errors(values.tolist()))


def _read_call_around_range(key: str, text: str, function: str, arguments: list[str]) -> Sweep:
    """Read one of Hydra's functions around a range, such as `sort(range(0,5))` or `int(logspace(1,3,3))`.

    Hydra would turn the range into another range, and does not know `linspace`. `sort` and `shuffle` change nothing
    here, because an axis is sorted later.
    """
    if function != "choice":
        arguments = [argument for argument in arguments if "(" in argument]  # without options such as reverse=true
    unnamed = [re.sub(r"^(sweep|value)\s*=\s*", "", argument) for argument in arguments]
    values = splice_sweeps(read_item(key, argument) for argument in unnamed)
    if function in ("choice", "sort", "shuffle", "tag"):
        return Sweep(values)
    are_numbers = all(isinstance(value, int | float) for value in values)
    if function == "float" and are_numbers:
        return Sweep(map(float, values))
    if function == "int" and are_numbers and not any(value % 1 for value in values):
        return Sweep(map(int, values))
    raise unreadable(key, text)


def refuse_colons(key: str, text: str) -> None:
    """Refuse MATLAB's start:step:stop, and name the range that it means: for 0:5:20, that is range(0,21,5)."""
    text = plain_minus(text)
    if not re.fullmatch(f"{_NUMBER}(:{_NUMBER}){{1,2}}", text):  # two or three numbers, with colons between them
        return
    start, *middle, stop = (Decimal(part.strip()) for part in text.split(":"))
    step = middle[0] if middle else Decimal(1)
    last = start + step * int((stop - start) / step) if step else stop
    # A range leaves out its stop, so that must lie past the last value: by one step, but by no more than 1.
    beyond = last + (step if abs(step) < 1 else Decimal(1).copy_sign(step))
    meant = ",".join(f"{number:f}" for number in (start, beyond, *middle))
    raise InputError(f"{key}={text} is not read as in MATLAB. Use range({meant}), which leaves out its stop.")


def _without_hydra_types(value: Any) -> Any:
    """Replace Hydra's quoted strings by their text, at any depth."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, dict):
        return {key: _without_hydra_types(item) for key, item in value.items()}
    return [_without_hydra_types(item) for item in value] if isinstance(value, list) else value


def without_rounding_errors(values: list[float]) -> list[float]:
    """Remove the rounding errors that NumPy's ranges gather, so that `.sel` finds 0.3 and 0.

    A value is rounded to nine digits if that moves it by no more than such an error. In evenly spaced values the
    error, and so the digits, go by the largest: that turns 5.6e-17 into 0.
    """
    largest = max(map(abs, values), default=0)
    gaps = np.diff(values)
    is_even = len(gaps) > 1 and 0 < largest < math.inf and np.ptp(gaps) <= 1e-9 * abs(gaps[0])
    cleaned = []
    for value in values:
        if is_even:
            decimals = _KEPT_DIGITS - 1 - math.floor(math.log10(largest))
            rounded, scale = round(value, decimals), largest
        else:
            rounded, scale = float(f"{value:.{_KEPT_DIGITS}g}"), abs(value)
        if abs(rounded - value) <= _LARGEST_ROUNDING_ERROR * scale:
            cleaned.append(rounded + 0.0)  # adding 0.0 turns -0.0 into 0.0
        else:
            cleaned.append(value)
    return cleaned


def decimal_range(what: str, start: float, stop: float, step: float, *, closed: bool) -> list[float]:
    """List the values of a range in decimal arithmetic, so that it holds exactly 0.3 and ends where it says.

    A `closed` range includes its stop. `what` is the range as the user typed it, for messages.
    """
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


def unquote(text: str) -> str:
    """Remove the quotes around a text, if it has any.

    Paths and names go through this and not through the grammar, because nobody quotes them as Hydra wants.
    """
    is_quoted = len(text) > 1 and text[0] in "'\"" and text[-1] == text[0]
    return text[1:-1] if is_quoted else text
