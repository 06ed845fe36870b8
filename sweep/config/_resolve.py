"""From a study and a command to plain data, with every value worked out."""

import datetime
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError, show
from sweep.code import PYTHON_FUNCTION
from sweep.config._axes import alternatives
from sweep.config._config import Option
from sweep.config._files import packaged_keys
from sweep.config._grammar import Sweep, names_in, unquote
from sweep.config._layers import SCENARIOS, Layer, laid_over, put
from sweep.config._resolver import Resolver
from sweep.config._scenes import Scenes, scenes_of, truthfully_labelled
from sweep.config._schema import CALIBRATED_KEYS, CHOICES, DATA_KEYS, DOTTED, FIELDS, KEYS, READS, SCENE_KEYS, flatten
from sweep.config._studies import Note, Study
from sweep.config._user_scenes import SetKeys
from sweep.recordings import read_positions

Functions = dict[str, Callable[..., Any]]


class Resolved(NamedTuple):
    """A study with every value worked out, and what `parse` needs beside the data."""

    data: dict[str, Any]  # as `parse` takes it
    functions: Functions  # the scenes and detectors that were given as functions, which no data can hold
    folders: tuple[Path, ...]
    typed: frozenset[str]  # the keys that the command itself set


def resolve(study: Study, command: Layer, now: datetime.datetime, note: Note) -> Resolved:
    """Lay the command over the study, and work out every value.

    `now` is the time for `${now:…}`, and `note` is called with each warning for the user.
    """
    # Lay the layers over each other, and list the values by their dotted keys.
    changes = laid_over(study.keys, command)
    misplaced = changes.keys() & {"study", "studies"}
    if misplaced:
        raise InputError(
            f"{misplaced.pop()} cannot be set here. In a study file, use `defaults: [other]` or `studies:` alone."
        )
    merged = laid_over(packaged_keys(), changes)
    detectors, functions = _detectors(merged["detectors"])
    # Unknown keys are refused only once the scenes are known, so that the message can point to a scene's option.
    unknown = {name: changes[name] for name in changes if name not in (*packaged_keys(), *CHOICES, SCENARIOS)}
    values = _dotted_values(merged, without=unknown)
    set_anywhere = set(_dotted_values(changes, without=unknown))
    set_by_command = set(_dotted_values(command, without=unknown))
    for label, options in detectors.items():
        values |= {str(Option(label, name)): value for name, value in options.items()}

    # The positions come first, because they set N unless the user did.
    values["array.positions"] = _positions(Resolver(values, now).value("array.positions"))
    if "N" not in set_anywhere and None not in values["array.positions"]:
        values["N"] = "len(${array.positions})"
        set_anywhere.add("N")
        if "array.positions" in set_by_command:
            set_by_command.add("N")

    # Choose the scenes, and resolve the keys of each.
    scenes = scenes_of(study.files, study.keys, command, SetKeys(set_anywhere, set_by_command), note)
    _refuse_unknown(unknown, scenes)
    values |= scenes.lifted
    resolvers = _resolvers(values, scenes, now)
    scenarios = [_resolved_scenario(scene, resolver) for scene, resolver in zip(scenes.layers, resolvers, strict=True)]
    functions |= _scene_functions(scenes.layers, scenarios)

    # Resolve the keys of the whole sweep, and put all together.
    data = _sweep_data(values, detectors, resolvers[0])
    data["scenario"] = truthfully_labelled(study.files, scenarios, note)
    data["zip"] = _zip_groups(merged["zip"])
    data["detector"] = _labels(merged["detector"], detectors)
    _drop_idle_detectors(data, note)
    set_by_command |= {f"scenario.{name}" for name in command.get("scenario", {})}
    return Resolved(data, functions, scenes.folders, frozenset(set_by_command))


def _refuse_unknown(unknown: Layer, scenes: Scenes) -> None:
    """Refuse the keys that do not exist. One that a scene has as an option lacks only its prefix."""
    for name, value in unknown.items():
        if name in scenes.options:
            raise InputError(
                f"{name}={show(value)}: there is no key {name}. For the scene's option, use scenario.{name}=."
            )
    list(flatten(unknown))  # it checks each key as it goes, and its error names the nearest one that exists


def _dotted_values(layer: Layer, without: Collection[str]) -> dict[str, Any]:
    """Give a layer's values by their dotted keys, without its scenes, its detectors and its other choices by name."""
    others = (*CHOICES, SCENARIOS, "detectors", *without)
    return dict(flatten({name: value for name, value in layer.items() if name not in others}))


def _detectors(group: Any) -> tuple[dict[str, Layer], Functions]:
    """Give each detector's options by its label, and the detectors that were given as Python functions.

    A built-in label may be typed in any case, and gets its proper spelling here.
    """
    if not isinstance(group, dict):
        raise InputError(f"detectors={show(group)} has no labels. Use detector= to choose, or detectors.LABEL.OPTION.")
    spellings = {label.lower(): label for label in CATALOGUE}
    detectors: dict[str, Layer] = {}
    functions = Functions()
    for typed, options in group.items():
        is_users = "_target_" in options
        label = str(typed if is_users else spellings.get(typed.lower(), typed))
        if label == "GIC-D" and "rho" in options and not is_users:  # `in_our_keys` has taken the proper spelling
            raise InputError(f"detectors.{typed}.rho is the key rho. Use rho=, or write GIC-D in capitals.")
        detectors[label] = detectors.get(label, {}) | options
        if callable(options.get("_target_")):
            functions[label] = options["_target_"]
            detectors[label]["_target_"] = PYTHON_FUNCTION
    return detectors, functions


def _positions(value: Any) -> Sweep:
    """Give the axis of `array.positions`, with the numbers of each file in place of its name."""
    axis = Sweep()
    for positions in alternatives("array.positions", value):
        if isinstance(positions, str):
            positions = read_positions("array.positions", unquote(positions))
        axis.append(positions)
    return axis


def _resolvers(values: dict[str, Any], scenes: Scenes, now: datetime.datetime) -> list[Resolver]:
    """Make a resolver for each scene. The first serves the keys of the whole sweep too."""
    names_in_scenes = set().union(*scenes.layers)
    # A user's scene may have its own value of a key of the whole sweep, such as K.
    keys_by_scene = {DOTTED[name] for name in names_in_scenes if name in DATA_KEYS and name not in SCENE_KEYS}
    if len(scenes.layers) > 1:
        keys_by_scene |= {f"scenario.{name}" for name in names_in_scenes}

    number_keys = {dotted for dotted, name in CALIBRATED_KEYS.items() if not KEYS[name].lists}
    for name in scenes.number_options:
        number_keys |= {f"scenario.{name}", f"calibration.{name}"}
    number_keys -= FIELDS.keys()  # for our own keys, `alternatives` knows what a list means

    resolvers = []
    for scene in scenes.layers:
        scene_values = {f"scenario.{name}": value for name, value in scene.items()}
        resolvers.append(Resolver(values | scene_values, now, keys_by_scene, number_keys))
    return resolvers


def _resolved_scenario(scene: Layer, resolver: Resolver) -> Layer:
    """Resolve a scene's keys. A Python function, which no data can hold, is replaced by a text that stands for it."""
    scenario = {name: resolver.data(f"scenario.{name}") for name in scene if name != READS}
    if READS in scene:
        scenario[READS] = scene[READS]
    if callable(scene.get("_target_")):
        scenario["_target_"] = PYTHON_FUNCTION
    return scenario


def _scene_functions(scenes: list[Layer], scenarios: list[Layer]) -> Functions:
    """Give the scenes that are Python functions, each by `scenario.LABEL`. `scenarios` are the same, resolved."""
    functions = Functions()
    for scene, scenario in zip(scenes, scenarios, strict=True):
        function, label = scene.get("_target_"), scenario["name"]
        if not callable(function):
            continue
        first_of_that_label = functions.setdefault(f"scenario.{label}", function)
        if first_of_that_label is not function:
            raise InputError(f"Two different scenarios are named {label}. Give each a name of its own.")
    return functions


def _sweep_data(values: dict[str, Any], detectors: dict[str, Layer], resolver: Resolver) -> Layer:
    """Resolve the keys of the whole sweep and the detectors' options, and nest them again."""
    data = Layer()
    for key in values:
        if not key.startswith("detectors."):
            put(data, key, resolver.data(key))
    data["detectors"] = {}
    for label, options in detectors.items():
        data["detectors"][label] = {name: resolver.data(str(Option(label, name))) for name in options}
    return data


def _zip_groups(value: Any) -> list[list[str]]:
    """Read `zip` as a list of groups of dotted keys. "N,K" gives [["N", "K"]]."""
    names = [] if value in (None, "null") else names_in("zip", value)
    groups = names if all(isinstance(group, list) for group in names) else [names]
    spellings = {"detectors.GIC-D.rho": "rho"}
    return [[spellings.get(str(name), str(name)) for name in group] for group in groups]


def _labels(chosen: Any, detectors: dict[str, Layer]) -> list[str] | None:
    """Read `detector` as a list of labels. None leaves the choice to `parse`."""
    if chosen in (None, "null"):
        return None
    known = list(dict.fromkeys([*CATALOGUE, *detectors]))
    return [str(label) for label in names_in("detector", chosen, known)]


def _drop_idle_detectors(data: Layer, note: Note) -> None:
    """Remove the detectors that `detector` leaves out, with a warning for each whose options were typed in vain."""
    chosen = {label.lower() for label in data["detector"] or data["detectors"]}
    for label, options in list(data["detectors"].items()):
        is_detector = "_target_" in options or label in CATALOGUE  # anything else is a mistake, which `parse` names
        if is_detector and label.lower() not in chosen:
            del data["detectors"][label]
            if options:
                note(f"detectors.{label} is not run, because detector= leaves it out.")
