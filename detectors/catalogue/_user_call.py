"""How a user's detector is called: which of its parameters get what."""

import functools
import inspect
from collections.abc import Collection, Iterator
from typing import NamedTuple

from detectors.inputs import POSITIONAL_KINDS, VARIADIC_KINDS, InputError, UserFunction, open_parameters, suggestion

SETTINGS = ("grid", "target", "spacing", "max_order", "covariance")  # given to any parameter of such a name
ESTIMATES = ("sample_covariance", "whitened_primary", "whitened_steering")

_SCENE_KEYS = ("N", "L", "K", "sinr_db", "cnr_db")  # a scene gets these by name, so users may expect it here too
_NO_DEFAULT = inspect.Parameter.empty


class Call(NamedTuple):
    """The names of the values that a detector gets, besides its options."""

    by_position: tuple[str, ...]  # primary, and perhaps secondary; or nothing
    by_name: tuple[str, ...]
    cautions: tuple[str, ...]  # about parameters that get something else than their names or defaults suggest


@functools.lru_cache(maxsize=256)
def plan_call(function: UserFunction, fields: tuple[str, ...], on_paper_scene: bool, has_positions: bool) -> Call:
    """Match a detector's parameters with what is on offer, and refuse one that nothing supplies.

    `fields` are the scene's. `has_positions` says that the array is no uniform line.
    """
    options = function.keywords()
    try:
        parameters = open_parameters(function.load())
    except (TypeError, ValueError) as error:
        raise InputError(f"detectors.{function} cannot be called: {error}.") from None
    data_names = (*fields, *ESTIMATES, "rng")
    setting_names = (*SETTINGS, "positions", *options)
    by_position = _by_position(list(parameters.values()), data_names, setting_names, on_paper_scene)
    # In the paper's scene, a function of the snapshots keeps its defaults, whatever their names.
    keeps_defaults = on_paper_scene and bool(by_position)

    by_name = []
    for index, (name, parameter) in enumerate(parameters.items()):
        is_filled_by_position = parameter.kind in POSITIONAL_KINDS and index < len(by_position)
        if is_filled_by_position or parameter.kind in VARIADIC_KINDS or name in options:
            continue
        is_required = parameter.default is _NO_DEFAULT
        if name in SETTINGS:
            by_name.append(name)
            continue
        gets_positions = name == "positions" and (is_required or has_positions)
        gets_data = name in data_names and (is_required or not keeps_defaults)
        if gets_positions or gets_data:
            by_name.append(name)
        elif is_required:
            raise _unsupplied(function, name, (*data_names, *SETTINGS, "positions"))
    try:
        inspect.signature(function.load()).bind(*by_position, **dict.fromkeys(by_name), **options)
    except TypeError as error:
        raise InputError(
            f"detectors.{function} cannot be called with (primary, secondary) and its options: {error}."
        ) from None
    cautions = _cautions(function, list(parameters.values()), by_position, by_name)
    return Call(by_position, tuple(by_name), tuple(cautions))


def _by_position(
    parameters: list[inspect.Parameter], data_names: Collection[str], settings: Collection[str], on_paper_scene: bool
) -> tuple[str, ...]:
    """Return the names of the values that are passed by position.

    The first two parameters get the primary and the secondary data under any names, unless they name other things.
    `data_names` are the scene's fields and what is worked out from them. `settings` include the detector's options.
    """
    if any(parameter.kind == inspect.Parameter.VAR_POSITIONAL for parameter in parameters[:2]):
        return ("primary", "secondary")
    positional = [parameter for parameter in parameters if parameter.kind in POSITIONAL_KINDS]
    if not positional:
        return () if parameters else ("primary",)
    if positional[0].name in data_names and positional[0].name != "primary":
        return ()
    if len(positional) == 1:
        return ("primary",)

    name, default = positional[1].name, positional[1].default
    if name == "secondary":
        is_secondary = True
    elif name in settings:
        is_secondary = False
    elif default is _NO_DEFAULT:
        is_secondary = name not in data_names
    else:
        # In the paper's scene, released functions got the snapshots here whatever the default.
        is_secondary = on_paper_scene or (default is None and name not in data_names)
    return ("primary", "secondary") if is_secondary else ("primary",)


def _cautions(
    function: UserFunction, parameters: list[inspect.Parameter], by_position: Collection[str], by_name: Collection[str]
) -> Iterator[str]:
    """Yield a sentence for each parameter that gets something else than its name or its default suggests."""
    where = f"detectors.{function.label}"
    if "secondary" in by_position and len(parameters) > 1 and parameters[1].name != "secondary":
        second = parameters[1]
        has_default = second.default is not _NO_DEFAULT and second.default is not None
        if has_default and second.kind in POSITIONAL_KINDS:  # after *args, it is an option and keeps its default
            yield (
                f"The second parameter of {where}, `{second.name}`, gets the secondary snapshots and not its default. "
                "If it is an option, put a * before it."
            )
    supplied = {*by_name, *function.keywords()}
    for name in (parameter.name for parameter in parameters):
        if name in _SCENE_KEYS and name not in supplied:
            yield (
                f"The parameter `{name}` of {where} does not get the sweep's key of that name. To pass it, use "
                f"'+{where}.{name}=${{{name}}}'. Sizes can also be read off the arrays."
            )


def _unsupplied(function: UserFunction, name: str, offered: Collection[str]) -> InputError:
    """Return the error for a required parameter that has none of the `offered` names."""
    value = f"${{{name}}}" if name in _SCENE_KEYS else "…"
    return InputError(
        f"detectors.{function} cannot be called: nothing supplies its parameter `{name}`.{suggestion(name, offered)} "
        f"Give it a value, as +detectors.{function.label}.{name}={value}, or use one of {', '.join(offered)}."
    )
