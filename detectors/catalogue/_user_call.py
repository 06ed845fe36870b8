"""How a user's detector is called: which of its parameters get what."""

import functools
import inspect
from collections.abc import Collection, Iterator
from typing import NamedTuple

from detectors.inputs import InputError, UserFunction, open_parameters, suggestion

SETTINGS = ("grid", "target", "spacing", "max_order", "covariance")  # given to any parameter of such a name
ESTIMATES = ("sample_covariance", "whitened_primary", "whitened_steering")

_KEY_NAMES = ("N", "L", "K", "sinr_db", "cnr_db")  # a scene gets these by name, so users may expect it here too
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Call(NamedTuple):
    """The names of the values that a detector gets, besides its options."""

    by_position: tuple[str, ...]  # primary, and perhaps secondary; or nothing
    by_name: tuple[str, ...]
    cautions: tuple[str, ...]  # about parameters that get something else than their names or defaults suggest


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
    by_position = _by_position(list(parameters.values()), extras, (*SETTINGS, "positions", *options), on_paper_scene)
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
    return Call(
        by_position, tuple(by_name), tuple(_cautions(function, list(parameters.values()), by_position, by_name))
    )


def _by_position(
    parameters: list[inspect.Parameter], extras: Collection[str], settings: Collection[str], on_paper_scene: bool
) -> tuple[str, ...]:
    """The first two parameters get the primary and the secondary data under any names, unless they name other things.

    `extras` are the scene's fields and what is worked out from them. `settings` include the detector's options.
    """
    if any(parameter.kind == inspect.Parameter.VAR_POSITIONAL for parameter in parameters[:2]):
        return ("primary", "secondary")
    positional = [parameter for parameter in parameters if parameter.kind in _POSITIONAL]
    if not positional:
        return () if parameters else ("primary",)
    if positional[0].name in extras and positional[0].name != "primary":
        return ()
    if len(positional) == 1:
        return ("primary",)

    name, default = positional[1].name, positional[1].default
    if name == "secondary":
        is_secondary = True
    elif name in settings:
        is_secondary = False
    elif default is inspect.Parameter.empty:
        is_secondary = name not in extras
    else:
        # In the paper's scene, released functions got the snapshots here whatever the default.
        is_secondary = on_paper_scene or (default is None and name not in extras)
    return ("primary", "secondary") if is_secondary else ("primary",)


def _cautions(
    function: UserFunction, parameters: list[inspect.Parameter], by_position: Collection[str], by_name: Collection[str]
) -> Iterator[str]:
    where = f"detectors.{function.label}"
    if "secondary" in by_position and len(parameters) > 1 and parameters[1].name != "secondary":
        second = parameters[1]
        if second.default is not inspect.Parameter.empty and second.default is not None:
            yield (
                f"The second parameter of {where}, `{second.name}`, gets the secondary snapshots and not its default. "
                "If it is an option, put a * before it."
            )
    supplied = {*by_name, *function.keywords()}
    for name in (parameter.name for parameter in parameters):
        if name in _KEY_NAMES and name not in supplied:
            yield (
                f"The parameter `{name}` of {where} does not get the sweep's key of that name. To pass it, use "
                f"'+{where}.{name}=${{{name}}}'. Sizes can also be read off the arrays."
            )


def _unsupplied(function: UserFunction, name: str, offered: Collection[str]) -> InputError:
    value = f"${{{name}}}" if name in _KEY_NAMES else "…"
    return InputError(
        f"detectors.{function} cannot be called: nothing supplies its parameter `{name}`.{suggestion(name, offered)} "
        f"Give it a value, as +detectors.{function.label}.{name}={value}, or use one of {', '.join(offered)}."
    )
