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
from sweep.config._scenes import Note, Scenes, scenes_of, truthfully_labelled
from sweep.config._schema import CALIBRATED_KEYS, CHOICES, DATA_KEYS, DOTTED, FIELDS, KEYS, READS, SCENE_KEYS, flatten
from sweep.config._studies import Study
from sweep.config._user_scenes import SetKeys
from sweep.recordings import read_positions

Functions = dict[str, Callable[..., Any]]


class Resolved(NamedTuple):
    data: dict[str, Any]  # as `parse` takes it
    functions: Functions  # the scenes and detectors that were given as functions, which no data can hold
    folders: tuple[Path, ...]
    typed: frozenset[str]  # the keys that the command itself set


def resolve(study: Study, command: Layer, now: datetime.datetime, note: Note) -> Resolved:
    """Lay the command over the study, and work out every value. `note` hears what the user should be told."""
    changes = laid_over(study.keys, command)
    if stray := changes.keys() & {"study", "studies"}:
        raise InputError(
            f"{stray.pop()} cannot be set here. In a study file, use `defaults: [other]` or `studies:` alone."
        )
    merged = laid_over(packaged_keys(), changes)
    detectors, functions = _detectors(merged["detectors"])
    unknown = {name: changes[name] for name in changes if name not in (*packaged_keys(), *CHOICES, SCENARIOS)}
    values = _dotted(merged, without=unknown)
    set_keys, typed = set(_dotted(changes, without=unknown)), set(_dotted(command, without=unknown))
    for label, options in detectors.items():
        values |= {str(Option(label, name)): value for name, value in options.items()}

    values["array.positions"] = _positions(Resolver(values, now).value("array.positions"))
    if "N" not in set_keys and None not in values["array.positions"]:
        values["N"] = "len(${array.positions})"
        set_keys.add("N")
        if "array.positions" in typed:
            typed.add("N")

    scenes = scenes_of(study.files, study.keys, command, SetKeys(set_keys, typed), note)
    _refuse_unknown(unknown, scenes)
    values |= scenes.lifted
    resolvers = _resolvers(values, scenes, now)
    scenarios = [_scenario(scene, resolver) for scene, resolver in zip(scenes.layers, resolvers, strict=True)]
    functions |= _scene_functions(scenes.layers, scenarios)

    data = _sweep_data(values, detectors, resolvers[0])
    data["scenario"] = truthfully_labelled(study.files, scenarios, note)
    data["zip"] = _zip_groups(merged["zip"])
    data["detector"] = _labels(merged["detector"], detectors)
    _drop_idle_detectors(data, note)
    typed |= {f"scenario.{name}" for name in command.get("scenario", {})}
    return Resolved(data, functions, scenes.folders, frozenset(typed))


def _refuse_unknown(unknown: Layer, scenes: Scenes) -> None:
    """Refuse the keys that do not exist. One that a scene has as an option lacks only its prefix."""
    for name, value in unknown.items():
        if name in scenes.options:
            raise InputError(
                f"{name}={show(value)}: there is no key {name}. For the scene's option, use scenario.{name}=."
            )
    dict(flatten(unknown))  # which names the nearest key


def _dotted(layer: Layer, without: Collection[str]) -> dict[str, Any]:
    """A layer's values by their dotted keys, without its scenes, its detectors and its other choices by name."""
    others = (*CHOICES, SCENARIOS, "detectors", *without)
    return dict(flatten({name: value for name, value in layer.items() if name not in others}))


def _detectors(group: Any) -> tuple[dict[str, Layer], Functions]:
    """Each detector's options by its label, and the functions among the targets."""
    if not isinstance(group, dict):
        raise InputError(f"detectors={show(group)} has no labels. Use detector= to choose, or detectors.LABEL.OPTION.")
    spellings = {label.lower(): label for label in CATALOGUE}
    detectors: dict[str, Layer] = {}
    functions = Functions()
    for typed, options in group.items():
        label = str(typed if "_target_" in options else spellings.get(typed.lower(), typed))
        detectors[label] = detectors.get(label, {}) | options
        if callable(options.get("_target_")):
            functions[label] = options["_target_"]
            detectors[label]["_target_"] = PYTHON_FUNCTION
    return detectors, functions


def _positions(value: Any) -> Sweep:
    """The axis of `array.positions`, with the numbers of a file in place of its name."""
    layouts = Sweep()
    for layout in alternatives("array.positions", value):
        layouts.append(read_positions("array.positions", unquote(layout)) if isinstance(layout, str) else layout)
    return layouts


def _resolvers(values: dict[str, Any], scenes: Scenes, now: datetime.datetime) -> list[Resolver]:
    """A resolver for each scene. The first serves the keys of the whole sweep too."""
    names = set().union(*scenes.layers)
    by_scene = {DOTTED[name] for name in names if name in DATA_KEYS and name not in SCENE_KEYS}
    if len(scenes.layers) > 1:
        by_scene |= {f"scenario.{name}" for name in names}
    numbers = {dotted for dotted, name in CALIBRATED_KEYS.items() if not KEYS[name].lists}
    for name in scenes.number_options:
        numbers |= {f"scenario.{name}", f"calibration.{name}"}
    resolvers = []
    for scene in scenes.layers:
        scene_values = {f"scenario.{name}": value for name, value in scene.items()}
        resolvers.append(Resolver(values | scene_values, now, by_scene, numbers - FIELDS.keys()))
    return resolvers


def _scenario(scene: Layer, resolver: Resolver) -> Layer:
    scenario = {name: resolver.data(f"scenario.{name}") for name in scene if name != READS}
    if READS in scene:
        scenario[READS] = scene[READS]
    if callable(scene.get("_target_")):
        scenario["_target_"] = PYTHON_FUNCTION
    return scenario


def _scene_functions(scenes: list[Layer], scenarios: list[Layer]) -> Functions:
    functions = Functions()
    for scene, scenario in zip(scenes, scenarios, strict=True):
        function, label = scene.get("_target_"), scenario["name"]
        if callable(function) and functions.setdefault(f"scenario.{label}", function) is not function:
            raise InputError(f"Two different scenarios are named {label}. Give each a name of its own.")
    return functions


def _sweep_data(values: dict[str, Any], detectors: dict[str, Layer], resolver: Resolver) -> Layer:
    """The keys of the whole sweep and the detectors' options, nested again."""
    data = Layer()
    for key in values:
        if not key.startswith("detectors."):
            put(data, key, resolver.data(key))
    data["detectors"] = {}
    for label, options in detectors.items():
        data["detectors"][label] = {name: resolver.data(str(Option(label, name))) for name in options}
    return data


def _zip_groups(value: Any) -> list[list[str]]:
    names = [] if value in (None, "null") else names_in("zip", value)
    groups = names if all(isinstance(group, list) for group in names) else [names]
    spellings = {"detectors.GIC-D.rho": "rho"}
    return [[spellings.get(str(name), str(name)) for name in group] for group in groups]


def _labels(chosen: Any, detectors: dict[str, Layer]) -> list[str] | None:
    if chosen in (None, "null"):
        return None
    known = list(dict.fromkeys([*CATALOGUE, *detectors]))
    return [str(label) for label in names_in("detector", chosen, known)]


def _drop_idle_detectors(data: Layer, note: Note) -> None:
    """A detector that `detector` leaves out is not run. That is said, for its options were typed in vain."""
    chosen = {label.lower() for label in data["detector"] or data["detectors"]}
    for label, options in list(data["detectors"].items()):
        is_detector = "_target_" in options or label in CATALOGUE  # anything else is a mistake, which `parse` names
        if is_detector and label.lower() not in chosen:
            del data["detectors"][label]
            if options:
                note(f"detectors.{label} is not run, because detector= leaves it out.")
