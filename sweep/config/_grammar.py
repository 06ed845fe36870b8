"""From a value as people type it, on a command line or in a file, to plain data."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from detectors.inputs import InputError, plain_minus, whole

MAX_AXIS = 100_000
_HYDRA = OverridesParser.create()
_TOKENS = re.compile(r"""\\.|'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[][(){},]""")  # an escape, a quoted text, or a mark
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"


class Typed(str):
    """Text without quotes, which may stand for a number, a list or an axis."""


class Sweep(list[Any]):
    """Values that were given as alternatives, `a,b` or `range(…)`, and not as one list."""


class Vector(Sweep):
    """An axis that was given as a one-dimensional NumPy array."""


def pieces(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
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


def spliced(items: Iterable[Any]) -> list[Any]:
    """The items, with the values of any axis among them in its place."""
    values: list[Any] = []
    for item in items:
        values += item if isinstance(item, Sweep) else [item]
    return values


def read(key: str, text: str, leaf: Callable[[str], Any]) -> Any:
    """Read a value, in which commas make an axis and brackets a list. `leaf` reads what is between them."""
    parts = pieces(text)
    if len(parts) > 1:
        if not all(parts):
            raise unreadable(key, text)
        return Sweep(spliced(read(key, part, leaf) for part in parts))
    brackets = re.fullmatch(r"\[(.*)\]", parts[0], re.DOTALL)
    if not brackets:
        return leaf(parts[0])
    return spliced(read(key, part, leaf) for part in pieces(brackets[1])) if brackets[1].strip() else []


def names_in(key: str, value: Any, known: Collection[str] = ()) -> list[Any]:
    """The names that a key such as `scenario` or `detector` chooses. They may hold any character but a comma."""

    def name_or_call(text: str) -> Any:
        is_call = re.match(r"(choice|glob|sort|shuffle|tag)\s*\(", text)
        return primitive(key, text, known) if is_call else unquote(text)

    if isinstance(value, str):
        names = read(key, unquote(value) if len(pieces(value)) == 1 else value, name_or_call)
        return list(names) if isinstance(names, list) else [names]
    if isinstance(value, list):
        return spliced(Sweep(names_in(key, item, known)) if isinstance(item, Typed) else item for item in value)
    return [value]


def unreadable(key: str, text: str) -> InputError:
    return InputError(
        f"{key}={text} cannot be read. Use a value, a list such as 1,2 or [1,2], or range(start,stop,step)."
    )


def primitive(key: str, text: str, known: Collection[str] = ()) -> Any:
    """Read one value, or one call, of Hydra's grammar and ours. `glob` picks from what is `known`."""
    if not text.startswith(("'", '"')):
        text = plain_minus(text)
    call = re.fullmatch(r"(\w+)\s*\((.*)\)", text, re.DOTALL)
    if call and call[1] in ("linspace", "logspace"):
        return _spaced(key, text, call[1], pieces(call[2]))
    if call and call[1] != "range" and re.search(r"(range|space)\s*\(", call[2]):
        return _around_range(key, text, call[1], pieces(call[2]))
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
        values = steps(f"{key}={text}", *numbers, closed=False)
        return Sweep(map(int, values) if all(isinstance(number, int) for number in numbers) else values)
    return Sweep(map(_plain, value.list)) if isinstance(value, ChoiceSweep) else _plain(value)


def _spaced(key: str, text: str, function: str, arguments: list[str]) -> Sweep:
    """`linspace` or `logspace`, which Hydra lacks. Their arguments may be named as in NumPy."""
    names = ("start", "stop", "num")
    numbers = [re.sub(rf"^{name}\s*=", "", argument) for name, argument in zip(names, arguments, strict=False)]
    if len(arguments) != 3 or not all(re.fullmatch(_NUMBER, number) for number in numbers):
        raise InputError(f"{key}={text} cannot be read. Use {function}(start,stop,count).")
    count = whole(1, MAX_AXIS)(f"{key}={text}: count", numbers[2])
    with np.errstate(all="ignore"):
        even = np.linspace(float(numbers[0]), float(numbers[1]), count)
        return Sweep(tidy((even if function == "linspace" else 10**even).tolist()))


def _around_range(key: str, text: str, function: str, arguments: list[str]) -> Sweep:
    """One of Hydra's functions around a range, which Hydra would turn into another range. An axis sorts itself."""
    if function != "choice":
        arguments = [argument for argument in arguments if "(" in argument]  # without options such as reverse=true
    values = spliced(primitive(key, re.sub(r"^(sweep|value)\s*=\s*", "", argument)) for argument in arguments)
    if function in ("choice", "sort", "shuffle", "tag"):
        return Sweep(values)
    if function == "float":
        return Sweep(map(float, values))
    if function == "int" and not any(value % 1 for value in values):
        return Sweep(map(int, values))
    raise unreadable(key, text)


def refuse_colons(key: str, text: str) -> None:
    """Refuse MATLAB's start:step:stop, and give the range that it means."""
    text = plain_minus(text)
    if not re.fullmatch(f"{_NUMBER}(:{_NUMBER}){{1,2}}", text):
        return
    start, *middle, stop = (Decimal(part.strip()) for part in text.split(":"))
    step = middle[0] if middle else Decimal(1)
    last = start + step * ((stop - start) // step) if step else stop
    beyond = last + (step if abs(step) < 1 else Decimal(1).copy_sign(step))
    meant = ",".join(f"{number:f}" for number in (start, beyond, *middle))
    raise InputError(f"{key}={text} is not read as in MATLAB. Use range({meant}), which leaves out its stop.")


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def tidy(values: list[float]) -> list[float]:
    """Remove the rounding errors that NumPy's ranges gather, so that `.sel` finds 0.3 and 0.

    A value is rounded to nine digits if that moves it by no more than such an error. In evenly spaced values the
    error, and so the digits, go by the largest.
    """
    largest, gaps = max(map(abs, values), default=0), np.diff(values)
    is_even = len(gaps) > 1 and 0 < largest < math.inf and np.ptp(gaps) <= 1e-9 * abs(gaps[0])
    tidied = []
    for value in values:
        if is_even:
            rounded, scale = round(value, 8 - math.floor(math.log10(largest))), largest
        else:
            rounded, scale = float(f"{value:.9g}"), abs(value)
        tidied.append(rounded + 0.0 if abs(rounded - value) <= 1e-13 * scale else value)
    return tidied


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
