"""How a user's detector is called: which of its parameters get what."""

import functools
import inspect
from collections.abc import Collection
from typing import NamedTuple

from detectors.inputs import InputError, UserFunction, open_parameters, suggestion

SETTINGS = ("grid", "target", "spacing", "max_order", "covariance")  # given to any parameter of such a name
ESTIMATES = ("sample_covariance", "whitened_primary", "whitened_steering")

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Call(NamedTuple):
    """The names of the values that a detector gets, besides its options."""

    by_position: tuple[str, ...]  # primary, and perhaps secondary; or nothing
    by_name: tuple[str, ...]


@functools.lru_cache(maxsize=256)
def plan_call(function: UserFunction, fields: tuple[str, ...], on_paper_scene: bool, has_layout: bool) -> Call:
    """Match a detector's parameters with what is on offer, and refuse one that nothing supplies.

    `fields` are the scene's. `has_layout` says that the array is no uniform line.
    """
    options = function.keywords()
    try:
        parameters = open_parameters(function.load())
    except (TypeError, ValueError) as error:
        raise InputError(f"detectors.{function} cannot be called: {error}.") from None
    extras = (*fields, *ESTIMATES, "rng")
    by_position = _by_position(list(parameters.values()), (*extras, *SETTINGS, "positions", *options), extras)
    # In the paper's scene, a function of the snapshots keeps its defaults, whatever their names.
    keeps_defaults = on_paper_scene and bool(by_position)

    by_name = []
    for place, (name, parameter) in enumerate(parameters.items()):
        required = parameter.default is inspect.Parameter.empty
        if parameter.kind in _VARIADIC or name in options:
            continue
        if parameter.kind in _POSITIONAL and place < len(by_position):
            continue
        if (
            name in SETTINGS
            or (name == "positions" and (required or has_layout))
            or (name in extras and (required or not keeps_defaults))
        ):
            by_name.append(name)
        elif required:
            raise _unsupplied(function, name, (*extras, *SETTINGS, "positions"))
    try:
        inspect.signature(function.load()).bind(*by_position, **dict.fromkeys(by_name), **options)
    except TypeError as error:
        raise InputError(
            f"detectors.{function} cannot be called with (primary, secondary) and its options: {error}."
        ) from None
    return Call(by_position, tuple(by_name))


def _by_position(
    parameters: list[inspect.Parameter], offered: Collection[str], extras: Collection[str]
) -> tuple[str, ...]:
    """The first two parameters get the snapshots under any names, unless they name something else."""
    if any(parameter.kind == inspect.Parameter.VAR_POSITIONAL for parameter in parameters[:2]):
        return ("primary", "secondary")
    first, second = [*(parameter for parameter in parameters if parameter.kind in _POSITIONAL), None, None][:2]
    if first is None:
        return () if parameters else ("primary",)
    if first.name in extras and first.name != "primary":
        return ()
    if second is None:
        return ("primary",)
    is_option = second.default is not inspect.Parameter.empty and second.default is not None
    if second.name != "secondary" and (second.name in offered or is_option):
        return ("primary",)
    return ("primary", "secondary")


def _unsupplied(function: UserFunction, name: str, offered: Collection[str]) -> InputError:
    return InputError(
        f"detectors.{function} cannot be called: nothing supplies its parameter `{name}`.{suggestion(name, offered)} "
        f"Give it a value, as +detectors.{function.label}.{name}=…, or use one of {', '.join(offered)}."
    )
