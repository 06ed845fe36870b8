"""The entry points that `Plan` uses until it takes `UserCode`."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from detectors.catalogue import Measure, UserDetector
from detectors.inputs import InputError, UserFunction
from sweep.code._user_code import UserCode

_named: dict[tuple[str, str], UserCode] = {}
_folders: list[Path] = []


class Code(NamedTuple):
    name: str
    files: dict[str, bytes]


@contextlib.contextmanager
def importable(folders: Iterable[Path]) -> Iterator[None]:
    _folders[:] = folders
    yield


def module_code(label: str, target: str | Callable[..., Any]) -> Code:
    code = UserCode.of({label: (target, {})}, _folders)
    _named[label, code.fingerprints[label]] = code
    return Code(code.fingerprints[label], {})


function_code = module_code


def user_detector(label: str, options: dict[str, Any], name: str) -> UserDetector:
    return UserDetector(_named.get((label, name), UserCode()).function(label, options, name))


def check_call(function: UserFunction, measure: Measure, known_covariance: bool) -> None:
    """Refuse a function that cannot be called, or that would go without what the sweep means it to know."""
    where, array = f"detectors.{function}", measure.search.array
    try:
        signature = inspect.signature(function.load())
        arguments = measure.arguments(None)  # type: ignore[attr-defined]
        signature.bind(None, None, **arguments)
    except (TypeError, ValueError) as error:
        raise InputError(f"{where} cannot be called with (primary, secondary) and its options: {error}.") from None
    if known_covariance and "covariance" not in signature.parameters:
        raise InputError(f"{where} takes no `covariance` argument. Add one, or use known=none.")
    if array.positions and "positions" not in signature.parameters:
        if "spacing" in arguments:
            raise InputError(
                f"{where} takes `spacing` and no `positions`, so it needs a uniform line, "
                "and array.positions is not one."
            )
        warnings.warn(
            f"{where} takes no `positions`, so it is not told that the array is no uniform line.", stacklevel=1
        )
