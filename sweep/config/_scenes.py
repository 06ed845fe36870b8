"""Which scenes a sweep has, each complete, and under a label that is true of it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from detectors.inputs import InputError, flag, show
from sweep._catalogue import CONF, options
from sweep.config._axes import alternatives
from sweep.config._files import Files, home_of, packaged_scene
from sweep.config._grammar import names_in
from sweep.config._layers import SCENARIOS, Layer, put
from sweep.config._schema import SCENE_KEYS, check_key
from sweep.config._user_scenes import SceneSignature, SetKeys, lift_common_keys

DEFAULT_SCENARIO, UNNAMED = "one_echo", "custom"

Note = Callable[[str], None]  # hears what the user should be told


class Scenes(NamedTuple):
    """The scenarios of a sweep, before their values are resolved."""

    layers: list[Layer]  # each one complete
    lifted: Mapping[str, Any]  # the keys of the whole sweep that their functions' defaults set
    options: set[str]  # the parameters of users' scenes
    number_options: set[str]  # those that take one number
    folders: tuple[Path, ...]  # where the user's modules may be


def scenes_of(files: Files, study: Layer, command: Layer, set_keys: SetKeys, note: Note) -> Scenes:
    """The chosen scenarios, with the changes that the study and the command make to them."""
    chosen, changes = _choice(files, study, command)
    listed = names_in("scenario", chosen, options("scenario", files.folders))
    if not listed:
        raise InputError("scenario=[] is empty. Use at least one.")
    listed = [files.find("scenario", str(scene)) if not _is_inline(scene) else scene for scene in listed]
    homes = [home_of(Path(scene)) for scene in listed if isinstance(scene, str) and os.path.isabs(scene)]
    folders = (*files.folders, *homes)
    identity: Layer = {name: changes.pop(name) for name in ("name", "_target_") if name in changes}
    layers = [_keys_of(files, scene, note, "_target_" in identity) for scene in listed]
    for layer in layers:
        if "_target_" in identity and layer.get("name") in options("scenario"):
            del layer["name"]  # a packaged label is not true of another function
        layer |= identity

    functions = {place: SceneSignature(layer, folders) for place, layer in enumerate(layers) if "_target_" in layer}
    for name, value in changes.items():
        if functions and not any(function.takes(name) for function in functions.values()):
            raise next(iter(functions.values())).unknown_option(name, value)
    usual = files.usual_scene()
    for place, layer in enumerate(layers):
        if place in functions:
            layers[place] = functions[place].completed(changes, set_keys, usual)
        else:
            without_options = {name: value for name, value in changes.items() if name in SCENE_KEYS or not functions}
            layers[place] = usual | layer | without_options
            for name, value in layers[place].items():
                check_key(f"scenario.{name}", value)
    numbers = set().union(*(function.number_options() for function in functions.values()))
    parameters = set().union(*(function.settable for function in functions.values()))
    return Scenes(layers, lift_common_keys(layers), parameters, numbers, folders)


def _is_inline(scene: Any) -> bool:
    return isinstance(scene, dict) or callable(scene)


def _choice(files: Files, study: Layer, command: Layer) -> tuple[Any, Layer]:
    """Which scenarios are chosen, and the keys that change them all.

    A study's `scenario` keys are such changes, unless they are a scene: one with a name, angles or a function.
    """
    changes, typed = study.get("scenario", {}), dict(command.get("scenario", {}))
    chosen = study.get(SCENARIOS)
    if chosen is None and changes.keys() & {"name", "angles", "_target_"}:
        chosen, changes = [changes], {}
    if SCENARIOS in command:
        chosen = command[SCENARIOS]
    elif "_target_" in typed:
        chosen = [{"_target_": typed.pop("_target_")}]
    elif chosen is None and typed.get("name") in options("scenario", files.folders):
        chosen = [typed["name"]]
    return DEFAULT_SCENARIO if chosen is None else chosen, changes | typed


def _keys_of(files: Files, scene: Any, note: Note, gets_function: bool) -> Layer:
    """The keys of a scene that is given by its file, as a function, or by keys on top of a file that it names."""
    if callable(scene):
        return {"_target_": scene}
    if not isinstance(scene, dict):
        return files.scenario(scene)
    layer = Layer()
    put(layer, "scenario", scene)
    keys: Layer = layer["scenario"]
    if "_target_" in keys or gets_function:
        return keys
    name = str(keys.get("name", UNNAMED))
    if name in options("scenario", files.folders):
        return files.scenario(name) | keys
    if not keys.keys() & {"angles", "signal"}:
        note(f"The scenario {name} gives no angles, so it has no echoes. Write angles: [] if that is meant.")
    return keys | {"name": name}


def _echo_counts(scene: Layer) -> set[int | None]:
    """How many echoes a scene has along its axis of angles; None without a signal."""
    if not flag("scenario.signal", alternatives("scenario.signal", scene["signal"])[0]):
        return {None}
    axis = alternatives("scenario.angles", scene["angles"])
    return {len(angles) if isinstance(angles, list) else 1 for angles in axis}


def truthfully_labelled(files: Files, scenes: list[Layer], note: Note) -> list[Layer]:
    """The packaged labels say how many echoes there are, so a scene with another number cannot keep one."""
    packaged = {name for name, path in options("scenario", files.folders).items() if path.is_relative_to(CONF)}
    for scene in scenes:
        name = scene["name"]
        if "_target_" in scene or name not in packaged:
            continue
        counts, promised = _echo_counts(scene), _echo_counts(packaged_scene(name))
        if counts == promised:
            continue
        cause = "scenario.signal" if None in counts | promised else f"scenario.angles={show(scene['angles'])}"
        if len(scenes) > 1:
            raise InputError(
                f"{cause} would change the scene {name} into one that its label does not describe. "
                "Run that scene apart, or list the scenes in a study file, each with its own keys."
            )
        note(f"With {cause} the scene is not {name}, so it is labelled {UNNAMED}. scenario.name= gives it a name.")
        scene["name"] = UNNAMED
    return scenes
