"""Which scenes a sweep has, each complete, and under a label that is true of it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from detectors.inputs import InputError, flag, show
from sweep._catalogue import CONF, options
from sweep.config._axes import alternatives
from sweep.config._files import Files, config_folder_of, packaged_scene
from sweep.config._grammar import names_in
from sweep.config._layers import SCENARIOS, Layer, put
from sweep.config._schema import SCENE_KEYS, check_key
from sweep.config._studies import Note
from sweep.config._user_scenes import SceneSignature, SetKeys, lift_common_keys

DEFAULT_SCENARIO = "one_echo"
UNNAMED = "custom"  # the label of a scene that has no other


class Scenes(NamedTuple):
    """The scenarios of a sweep, before their values are resolved."""

    layers: list[Layer]  # each one complete
    lifted: Mapping[str, Any]  # the keys of the whole sweep that their functions' defaults set
    options: set[str]  # the parameters of users' scenes
    number_options: set[str]  # those that take one number
    folders: tuple[Path, ...]  # where the user's modules may be


def scenes_of(files: Files, study: Layer, command: Layer, set_keys: SetKeys, note: Note) -> Scenes:
    """Find the chosen scenarios, and complete each with the changes that the study and the command make to them."""
    chosen, changes = _chosen_and_changes(files, study, command)
    listed = names_in("scenario", chosen, options("scenario", files.folders))
    if not listed:
        raise InputError("scenario=[] is empty. Use at least one.")
    listed = [scene if _is_inline(scene) else files.find("scenario", str(scene)) for scene in listed]
    paths = [Path(scene) for scene in listed if isinstance(scene, str) and os.path.isabs(scene)]
    folders = (*files.folders, *map(config_folder_of, paths))

    # A new name or function comes before the other changes, because it decides which keys a scene has.
    identity: Layer = {name: changes.pop(name) for name in ("name", "_target_") if name in changes}
    gets_function = "_target_" in identity
    layers = [_scene_keys(files, scene, note, gets_function) for scene in listed]
    for layer in layers:
        if gets_function and layer.get("name") in options("scenario"):
            del layer["name"]  # a packaged label is not true of another function
        layer |= identity

    signatures = {index: SceneSignature(layer, folders) for index, layer in enumerate(layers) if "_target_" in layer}
    paper_changes = changes
    if signatures:
        _refuse_unknown_options(changes, list(signatures.values()))
        paper_changes = {name: value for name, value in changes.items() if name in SCENE_KEYS}

    usual_keys = files.usual_scene()
    for index, layer in enumerate(layers):
        if index in signatures:
            layers[index] = signatures[index].completed(changes, set_keys, usual_keys)
        else:
            layers[index] = usual_keys | layer | paper_changes
            for name, value in layers[index].items():
                check_key(f"scenario.{name}", value)

    parameters: set[str] = set()
    number_options: set[str] = set()
    for signature in signatures.values():
        parameters.update(signature.settable)
        number_options.update(signature.number_options())
    return Scenes(layers, lift_common_keys(layers), parameters, number_options, folders)


def _refuse_unknown_options(changes: Layer, signatures: list[SceneSignature]) -> None:
    """Refuse a change that none of the users' scenes takes."""
    for name, value in changes.items():
        if not any(signature.takes(name) for signature in signatures):
            raise signatures[0].unknown_option(name, value)


def _is_inline(scene: Any) -> bool:
    """Tell whether a scene is given on the spot, by its keys or as a function, and not by a file."""
    return isinstance(scene, dict) or callable(scene)


def _chosen_and_changes(files: Files, study: Layer, command: Layer) -> tuple[Any, Layer]:
    """Give the value that chooses the scenarios, and the keys that change them all.

    A study's `scenario` keys are such changes, unless they are a scene: one with a name, angles or a function. The
    command's choice wins over the study's.
    """
    changes = study.get("scenario", {})
    typed = dict(command.get("scenario", {}))
    chosen = study.get(SCENARIOS)
    if chosen is None and changes.keys() & {"name", "angles", "_target_"}:
        chosen, changes = [changes], {}
    if SCENARIOS in command:
        chosen = command[SCENARIOS]
    elif "_target_" in typed:
        chosen = [{"_target_": typed.pop("_target_")}]
    elif chosen is None and typed.get("name") in options("scenario", files.folders):
        chosen = [typed["name"]]
    if chosen is None:
        chosen = DEFAULT_SCENARIO
    return chosen, changes | typed


def _scene_keys(files: Files, scene: Any, note: Note, gets_function: bool) -> Layer:
    """Give the keys of a scene, which is a function, the source of a file, or a dictionary of keys.

    A dictionary that has the name of a scenario's file is laid over that file. `gets_function` says that a change will
    make the scene a user's function.
    """
    if callable(scene):
        return {"_target_": scene}
    if not isinstance(scene, dict):
        return dict(files.scenario(scene))  # a copy, because the caller changes it and other studies share it
    layer = Layer()
    put(layer, "scenario", scene)  # which nests any dotted keys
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
    """Give the numbers of echoes that a scene has along its axis of angles. Without a signal, that is {None}."""
    if not flag("scenario.signal", alternatives("scenario.signal", scene["signal"])[0]):
        return {None}
    axis = alternatives("scenario.angles", scene["angles"])
    return {len(angles) if isinstance(angles, list) else 1 for angles in axis}


def truthfully_labelled(files: Files, scenes: list[Layer], note: Note) -> list[Layer]:
    """Relabel as `custom` a packaged scene whose number of echoes was changed, since its label states that number.

    Among several scenes, such a change is refused instead.
    """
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
