"""A user's detector from its config: checked and named on the driver, and loaded again on the actors."""

import functools
import inspect
import json
import pickle
import pkgutil
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from detectors.catalogue import Measure, UserDetector, UserFunction
from detectors.inputs import InputError
from sweep._packages import OURS, namesakes
from sweep.code._functions import pack
from sweep.code._modules import fingerprint, imported_anew, installed, sources

PYTHON_FUNCTION = "a Python function"  # the `_target_` of one that was given as such
RELEASED = "b727219858d6581bd70c904b901b0b0e"  # the name of our own functions, whatever happens to their files

_loaded: dict[tuple[str, str], Callable[..., Any]] = {}


class Code(NamedTuple):
    name: str  # which changes whenever its answers could
    files: dict[str, bytes]  # what the actors need


def _file(name: str) -> str:
    return f"function-{name}.pickle"


def load(target: str, name: str) -> Callable[..., Any]:
    if (target, name) not in _loaded:
        if target == PYTHON_FUNCTION:
            file = next(path for folder in sys.path if (path := Path(folder, _file(name))).is_file())
            _loaded[target, name] = pickle.loads(file.read_bytes())
        else:
            _loaded[target, name] = pkgutil.resolve_name(target)
    return _loaded[target, name]


def user_detector(label: str, options: dict[str, Any], name: str) -> UserDetector:
    return UserDetector(
        UserFunction(
            json.dumps(options, sort_keys=True), name, label, functools.partial(load, options["_target_"], name)
        )
    )


def function_code(label: str, function: Callable[..., Any]) -> Code:
    try:
        name, packed, files = pack(function)
    except Exception as error:  # pickling runs the user's code
        raise InputError(
            f"detectors.{label} cannot be named or sent to the workers: {str(error).rstrip('.')}. "
            "Capture only data and "
            "plain functions, or move it to a .py file and give module.function."
        ) from None
    _loaded[PYTHON_FUNCTION, name] = function
    return Code(name, files | {_file(name): packed})


def module_code(label: str, target: str) -> Code:
    """The function as its files now define it, also if an older form was imported."""
    where, root = f"detectors.{label}._target_={target}", re.split("[.:]", target)[0]
    if root in OURS and (found := namesakes(root, sys.path)):
        raise InputError(f"{where} could mean {found[0]} or our package {root}. Rename that file.")
    try:
        files = {} if root in OURS else sources(target)
        name = RELEASED if root in OURS else fingerprint(files)
        roots = {re.split(r"[./]", path)[0] for path in files}
        with imported_anew([each for each in roots if not installed(each)]):
            _loaded[target, name] = pkgutil.resolve_name(target)
    except Exception as error:  # importing runs the user's code
        clash = [file for each in OURS if each in str(error) for file in namesakes(each, sys.path)]
        advice = "Use module.function, with the module installed, in the current folder or in --config-dir."
        advice = f"{clash[0]} has the name of one of our packages. Rename it." if clash else advice
        raise InputError(f"{where} cannot be imported: {type(error).__name__}: {error}. {advice}") from None
    if not files and root not in OURS:
        raise InputError(f"{where} has no source file. Move it to a .py file, or give sweep.run the function itself.")
    return Code(name, files)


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
