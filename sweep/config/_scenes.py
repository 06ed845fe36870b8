"""Which scenes a sweep has, each complete, and under a label that is true of it."""

import re
from collections.abc import Callable, Collection
from typing import Any

from detectors.inputs import InputError, flag, show
from sweep._catalogue import CONF, options
from sweep.config._config import alternatives
from sweep.config._files import Files, packaged_scene
from sweep.config._grammar import Sweep, Typed, pieces, primitive, read, spliced, unquote
from sweep.config._layers import SCENARIOS, Layer, put

DEFAULT_SCENARIO, UNNAMED = "one_echo", "custom"


def names_in(key: str, value: Any, known: Collection[str] = ()) -> list[Any]:
    """The names that a key such as `scenario` or `detector` chooses. They may hold any character but a comma."""

    def leaf(typed: str) -> Any:
        return (
            primitive(key, typed, known) if re.match(r"(choice|glob|sort|shuffle|tag)\s*\(", typed) else unquote(typed)
        )

    if isinstance(value, str):
        value = read(key, unquote(value) if len(pieces(value)) == 1 else value, leaf)
        return list(value) if isinstance(value, list) else [value]
    if isinstance(value, list):
        return spliced(Sweep(names_in(key, item, known)) if isinstance(item, Typed) else item for item in value)
    return [value]


def scenes_of(files: Files, study: Layer, command: Layer, note: Callable[[str], None]) -> list[Layer]:
    """A study's `scenario` keys change the chosen scenes, unless they are a scene: one with a name or angles."""
    changes, typed = study.get("scenario", {}), command.get("scenario", {})
    chosen = study.get(SCENARIOS)
    if chosen is None and changes.keys() & {"name", "angles"}:
        chosen, changes = [changes], {}
    if chosen is None and typed.get("name") in options("scenario", files.folders):
        chosen = [typed["name"]]
    chosen = next(each for each in (command.get(SCENARIOS), chosen, DEFAULT_SCENARIO) if each is not None)
    if not (listed := names_in("scenario", chosen, options("scenario", files.folders))):
        raise InputError("scenario=[] is empty. Use at least one.")
    return [_complete(files, each, note) | changes | typed for each in listed]


def _complete(files: Files, scene: Any, note: Callable[[str], None]) -> Layer:
    """A scene given by name, or by keys on top of the one that its name names, if any."""
    if not isinstance(scene, dict):
        return files.scenario(files.find("scenario", str(scene)))
    layer = Layer()
    put(layer, "scenario", scene)
    scene, name = layer["scenario"], str(scene.get("name", UNNAMED))
    if name in options("scenario", files.folders):
        return files.scenario(name) | scene
    if not scene.keys() & {"angles", "signal"}:
        note(f"The scenario {name} gives no angles, so it has no echoes. Write angles: [] if that is meant.")
    return files.scenario("target") | scene | {"name": name}


def _shapes(scene: Layer) -> set[int | None]:
    """How many echoes it has along its axis of angles; None without a signal."""
    if not flag("scenario.signal", alternatives("scenario.signal", scene["signal"])[0]):
        return {None}
    return {len(each) if isinstance(each, list) else 1 for each in alternatives("scenario.angles", scene["angles"])}


def truthfully_labelled(files: Files, scenes: list[Layer], note: Callable[[str], None]) -> list[Layer]:
    """The packaged labels say how many echoes there are, so a scene with another number cannot keep one."""
    for scene in scenes:
        name = scene["name"]
        packaged = name in options("scenario") and options("scenario", files.folders)[name].is_relative_to(CONF)
        if packaged and _shapes(scene) != _shapes(packaged_scene(name)):
            what = (
                f"scenario.angles={show(scene['angles'])}"
                if None not in _shapes(scene) | _shapes(packaged_scene(name))
                else "scenario.signal"
            )
            if len(scenes) > 1:
                raise InputError(
                    f"{what} would change the scene {name} into one that its label does not describe. "
                    "Run that scene apart, or list the scenes in a study file, each with its own keys."
                )
            note(f"With {what} the scene is not {name}, so it is labelled {UNNAMED}. scenario.name= gives it a name.")
            scene["name"] = UNNAMED
    return scenes
