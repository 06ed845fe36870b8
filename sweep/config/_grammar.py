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
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"


class Typed(str):
    """Text without quotes, which may stand for a number, a list or an axis."""


class Sweep(list[Any]):
    """Values that were given as alternatives, `a,b` or `range(…)`, and not as one list."""


def pieces(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    found, depth, start = [], 0, 0
    for token in re.finditer(r"""\\.|'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[][(){},]""", text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "," and not depth:
            found.append(text[start : token.start()].strip())
            start = token.end()
    return [*found, text[start:].strip()]


def spliced(items: Iterable[Any]) -> list[Any]:
    return [value for item in items for value in (item if isinstance(item, Sweep) else [item])]


def read(key: str, text: str, leaf: Callable[[str], Any]) -> Any:
    """Commas make an axis and brackets a list. `leaf` reads what is between them."""
    if len(parts := pieces(text)) > 1:
        if not all(parts):
            raise unreadable(key, text)
        return Sweep(spliced(read(key, part, leaf) for part in parts))
    if inside := re.fullmatch(r"\[(.*)\]", parts[0], re.DOTALL):
        return spliced(read(key, part, leaf) for part in pieces(inside[1])) if inside[1].strip() else []
    return leaf(parts[0])


def unreadable(key: str, text: str) -> InputError:
    return InputError(
        f"{key}={text} cannot be read. Use a value, a list such as 1,2 or [1,2], or range(start,stop,step)."
    )


def primitive(key: str, text: str, known: Collection[str] = ()) -> Any:
    """One value, or one call, of Hydra's grammar and ours. `glob` picks from what is `known`."""
    text = text if text[:1] in "'\"" else plain_minus(text)
    if (call := re.fullmatch(r"(\w+)\s*\((.*)\)", text, re.DOTALL)) and (found := _call(key, text, call[1], call[2])):
        return found
    try:
        value = _HYDRA.parse_override("key=" + text).value()
    except HydraException:
        raise unreadable(key, text) from None
    if isinstance(value, IntervalSweep):
        ends = f"{value.start:g},{value.end:g}"
        raise InputError(f"{key}={text} has no values to run. Use linspace({ends},COUNT) or range({ends},STEP).")
    if isinstance(value, Glob):
        if not (chosen := value.filter(list(known))):
            raise InputError(f"{key}={text} matches nothing. Use {', '.join(known) or 'values, such as 1,2'}.")
        return Sweep(chosen)
    if isinstance(value, RangeSweep):
        numbers = value.start or 0, value.stop or 0, value.step
        values = steps(f"{key}={text}", *numbers, closed=False)
        return Sweep(map(int, values) if all(isinstance(each, int) for each in numbers) else values)
    return Sweep(map(_plain, value.list)) if isinstance(value, ChoiceSweep) else _plain(value)


def _call(key: str, text: str, name: str, inside: str) -> Sweep | None:
    """The calls that Hydra lacks, and those around a range, which it would turn into another range."""
    arguments = pieces(inside)
    if name in ("linspace", "logspace"):
        arguments = [
            re.sub(rf"^{own}\s*=", "", part) for own, part in zip(("start", "stop", "num", ""), arguments, strict=False)
        ]
        if len(arguments) != 3 or not all(re.fullmatch(_NUMBER, part) for part in arguments):
            raise InputError(f"{key}={text} cannot be read. Use {name}(start,stop,count).")
        count = whole(1, MAX_AXIS)(f"{key}={text}: count", arguments[2])
        with np.errstate(all="ignore"):
            even = np.linspace(float(arguments[0]), float(arguments[1]), count)
            return Sweep(tidy((even if name == "linspace" else 10**even).tolist()))
    if name == "range" or not re.search(r"(range|space)\s*\(", inside):
        return None
    sweeps = [re.sub(r"^(sweep|value)\s*=\s*", "", part) for part in arguments if name == "choice" or "(" in part]
    values = spliced(primitive(key, part) for part in sweeps)
    if name not in ("choice", "sort", "shuffle", "tag", "float", "int") or (
        name == "int" and any(v % 1 for v in values)
    ):
        raise unreadable(key, text)
    return Sweep(map({"int": int, "float": float}.get(name, lambda value: value), values))  # an axis sorts itself


def refuse_colons(key: str, text: str) -> None:
    if re.fullmatch(f"{_NUMBER}(:{_NUMBER}){{1,2}}", text := plain_minus(text)):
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
    """Without the rounding errors that NumPy's ranges gather, so that `.sel` finds 0.3 and 0."""
    top, gaps = max(map(abs, values), default=0), np.diff(values)
    even = len(gaps) > 1 and 0 < top < math.inf and np.ptp(gaps) <= 1e-9 * abs(gaps[0])
    short = [round(value, 8 - math.floor(math.log10(top))) if even else float(f"{value:.9g}") for value in values]
    return [
        new + 0.0 if abs(new - old) <= 1e-13 * (top if even else abs(old)) else old
        for new, old in zip(short, values, strict=True)
    ]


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
