"""From overrides, Python values and config files to checked configs, one for each study."""

import datetime
import functools
import json
import math
import os
import shlex
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError, show
from sweep._catalogue import options
from sweep.code import PYTHON_FUNCTION
from sweep.config._axes import CHOICE, Axes, alternatives
from sweep.config._config import Config, Option
from sweep.config._files import Files, home_of, name_of, packaged_keys, packaged_scene
from sweep.config._formulas import Formula
from sweep.config._grammar import Sweep, unquote
from sweep.config._hydra import without_hydra
from sweep.config._layers import SCENARIOS, Layer, from_overrides, from_python, laid_over, put, split_override
from sweep.config._parse import parse
from sweep.config._resolve import Resolver
from sweep.config._scenes import Scenes, names_in, scenes_of, truthfully_labelled
from sweep.config._schema import (
    CALIBRATED_KEYS,
    CHOICES,
    DATA_KEYS,
    DOTTED,
    FIELDS,
    KEYS,
    PLACEMENT,
    READS,
    SCENE_KEYS,
    flatten,
)
from sweep.recordings import read_positions


def compose(
    overrides: Sequence[str],
    config_dir: str | os.PathLike[str] | None = None,
    keys: Mapping[str, Any] | None = None,
) -> list[Config]:
    """The sweeps that are asked for. `keys` win over `overrides`, and those over the files."""
    folders = [] if config_dir is None else [Path(config_dir).expanduser().resolve()]
    if folders and not folders[0].is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder. Use one that holds scenario/ or study/.")
    command = laid_over(_ordinary(from_overrides(overrides)), _ordinary(from_python(keys or {})))
    now, configs, notes = datetime.datetime.now(), [], list[str]()
    studies = _studies(Files(folders), command.pop("study", None))
    for study, (files, layer) in studies.items():
        data, origin = _resolve(files, layer, command, now, notes.append)
        usual = name_of(study or "sweep")
        data["name"] = f"{data['name']}-{usual}" if data["name"] and len(studies) > 1 else data["name"] or usual
        words = [*(["--config-dir", str(config_dir)] if folders else []), *([f"study={study}"] if study else [])]
        words += [item for item in overrides if split_override(item)[0] not in (*PLACEMENT, "study", "name")]
        words += [f"name={data['name']}"] * (data["name"] != usual)
        shown = (
            _as_call(overrides, config_dir, keys or {})
            if (keys or {}).keys() - {*PLACEMENT, "study", "name"}
            else shlex.join(["sweep", *words])
        )
        configs.append(parse(data, study=study and usual, command=shown, **origin))
    if len({tuple(getattr(config.settings, key) for key in PLACEMENT) for config in configs}) != 1:
        raise InputError(
            f"study={','.join(map(str, studies))} must come to studies that agree on {', '.join(PLACEMENT)}."
        )
    if len({config.settings.name for config in configs}) < len(configs):
        raise InputError(f"study={','.join(map(str, studies))} has two studies of one name. Rename a file.")
    for note in dict.fromkeys(notes):  # only now, so that an error stands alone
        warnings.warn(note, stacklevel=1)
    return configs


def _ordinary(layer: Layer) -> Layer:
    """Without the keys that are other spellings of ours."""
    layer = without_hydra(layer)
    detectors = layer.get("detectors")
    if isinstance(detectors, dict) and "rho" in (options := detectors.get("GIC-D", {})):
        if "rho" in layer:
            raise InputError("rho and detectors.GIC-D.rho are the same key. Use one.")
        layer["rho"] = options.pop("rho")
    return layer


def _as_call(overrides: Sequence[str], config_dir: Any, keys: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{name!r}: {shown(item)}' for name, item in value.items())}}}"
        if isinstance(value, list) and any(callable(item) or isinstance(item, Mapping) for item in value):
            return f"[{', '.join(map(shown, value))}]"
        if callable(value) or isinstance(value, os.PathLike):
            return getattr(value, "__name__", "function") if callable(value) else repr(os.fspath(value))
        return repr(value.tolist() if hasattr(value, "tolist") else value)

    named = {**keys, **({"config_dir": config_dir} if config_dir else {})}
    parts = [
        f"{name}={shown(value)}" if name.isidentifier() else f"**{shown({name: value})}"
        for name, value in named.items()
    ]
    return f"sweep.run({', '.join([repr(list(overrides))] * bool(overrides) + parts)})"


def _studies(usual: Files, chosen: Any) -> dict[str | None, tuple[Files, Layer]]:
    """Each study's layer, with the files that it sees: those beside one given by its path, too."""
    base = _ordinary(usual.base())
    if chosen is None or chosen == "null":
        return {None: (usual, base)}
    found: dict[str | None, tuple[Files, Layer]] = {}
    pending = {
        usual.find("study", str(name)): usual for name in names_in("study", chosen, options("study", usual.folders))
    }
    queue = list(pending.items())
    for study, files in queue:
        files = Files([home_of(Path(study)), *files.folders]) if os.path.isabs(study) else files
        layer = _ordinary(files.study(study))
        if "studies" not in layer:
            found[study] = files, laid_over(base, layer)
        elif isinstance(layer["studies"], list) and layer["studies"] and len(layer) == 1:
            members = dict.fromkeys(files.find("study", str(name)) for name in layer["studies"])
            queue += [(name, files) for name in members if name not in dict(queue)]
        else:
            raise InputError(f"study={study} must hold `studies: [one, another]` and nothing else.")
    if not found:
        raise InputError(f"study={show(chosen)} comes to no study. Use one of {', '.join(options('study'))}.")
    return found


def _resolve(
    files: Files, study: Layer, command: Layer, now: datetime.datetime, note: Callable[[str], None]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Lay the command over the study, and work out every value, once for each scene.

    Returns the data for `parse`, and what else a config holds: the functions, and the folders of modules.
    """
    settings = laid_over(study, command)
    if stray := settings.keys() & {"study", "studies"}:
        raise InputError(
            f"{stray.pop()} cannot be set here. In a study file, use `defaults: [other]` or `studies:` alone."
        )
    merged = laid_over(packaged_keys(), settings)
    detectors, functions = _detectors(merged)
    set_values = _dotted(settings)
    values = _dotted(merged)
    for label in detectors:
        values |= {str(Option(label, name)): value for name, value in detectors[label].items()}
    values["array.positions"] = _positions(Resolver(values, now)("array.positions"))
    if "N" not in settings and None not in alternatives("array.positions", values["array.positions"]):
        values["N"] = set_values["N"] = "len(${array.positions})"

    scenes = scenes_of(files, study, command, set_values.keys(), note)
    values |= scenes.lifted
    scene_functions = [scene.get("_target_") for scene in scenes.layers]
    for scene in scenes.layers:
        if callable(scene.get("_target_")):
            scene["_target_"] = PYTHON_FUNCTION
    resolvers = _resolvers(values, scenes, now)

    def value(resolve: Resolver, key: str) -> Any:
        resolved = resolve(key)
        return resolved.text if isinstance(resolved, Formula) else resolved

    data = Layer()
    for key in values:
        if not key.startswith("detectors."):
            put(data, key, value(resolvers[0], key))
    data["detectors"] = {
        label: {name: value(resolvers[0], str(Option(label, name))) for name in options}
        for label, options in detectors.items()
    }
    scenarios = [
        {name: scene[name] if name == READS else value(resolve, f"scenario.{name}") for name in scene}
        for resolve, scene in zip(resolvers, scenes.layers, strict=True)
    ]
    data["scenario"] = truthfully_labelled(files, scenarios, note)
    for scenario, function in zip(scenarios, scene_functions, strict=True):
        if callable(function) and functions.setdefault(f"scenario.{scenario['name']}", function) is not function:
            raise InputError(f"Two different scenarios are named {scenario['name']}. Give each a name of its own.")
    data["zip"] = _groups(merged["zip"])
    data["detector"] = None
    if merged["detector"] not in (None, "null"):
        known = list(dict.fromkeys([*CATALOGUE, *detectors]))
        data["detector"] = [str(label) for label in names_in("detector", merged["detector"], known)]
    _drop_idle(data, note)
    typed = {*_dotted(command), *(f"scenario.{name}" for name in command.get("scenario", {}))}
    return data, {"functions": functions, "folders": scenes.folders, "typed": frozenset(typed)}


def _dotted(layer: Layer) -> dict[str, Any]:
    """A layer's values by their dotted keys, without its scenes, its detectors and its other choices by name."""
    return dict(
        flatten({name: value for name, value in layer.items() if name not in (*CHOICES, SCENARIOS, "detectors")})
    )


def _resolvers(values: dict[str, Any], scenes: Scenes, now: datetime.datetime) -> list[Resolver]:
    """A resolver for each scene. The first serves the keys of the whole sweep too."""
    names = {name for scene in scenes.layers for name in scene}
    by_scene = {DOTTED[name] for name in names if name in DATA_KEYS and name not in SCENE_KEYS}
    if len(scenes.layers) > 1:
        by_scene |= {f"scenario.{name}" for name in names}
    numbers = {f"{group}.{name}" for group in ("scenario", "calibration") for name in scenes.number_options}
    numbers |= {dotted for dotted, name in CALIBRATED_KEYS.items() if not KEYS[name].lists}
    return [
        Resolver(
            values | {f"scenario.{name}": value for name, value in scene.items()},
            now,
            by_scene,
            numbers - FIELDS.keys(),
        )
        for scene in scenes.layers
    ]


def _detectors(merged: Layer) -> tuple[dict[str, Layer], dict[str, Any]]:
    """Options by label, and the functions among the targets."""
    if not isinstance(merged["detectors"], dict):
        raise InputError(
            f"detectors={show(merged['detectors'])} has no labels. Use detector= to choose, or detectors.LABEL.OPTION."
        )
    detectors, functions = dict[str, Layer](), {}
    for typed, given in merged["detectors"].items():
        options = dict(given)
        label = (
            typed
            if "_target_" in options
            else next((each for each in CATALOGUE if each.lower() == typed.lower()), typed)
        )
        if callable(options.get("_target_")):
            functions[label], options["_target_"] = options["_target_"], PYTHON_FUNCTION
        detectors[label] = detectors.get(label, {}) | options
    return detectors, functions


def _positions(value: Any) -> Any:
    """With the numbers of a file in place of its name."""
    listed = alternatives("array.positions", value)
    return Sweep(read_positions("array.positions", unquote(each)) if isinstance(each, str) else each for each in listed)


def _groups(value: Any) -> list[list[str]]:
    names = [] if value in (None, "null") else names_in("zip", value)
    groups = names if all(isinstance(each, list) for each in names) else [names]
    return [["rho" if name == "detectors.GIC-D.rho" else str(name) for name in group] for group in groups]


def _drop_idle(data: Layer, note: Callable[[str], None]) -> None:
    """A detector that `detector` leaves out is not run. That is said, for its options were typed in vain."""
    chosen = {label.lower() for label in data["detector"] or data["detectors"]}
    for label in [label for label in data["detectors"] if label.lower() not in chosen]:
        options = data["detectors"][label]
        if "_target_" in options or label in CATALOGUE:  # anything else is a mistake, which `parse` names
            del data["detectors"][label]
            if options:
                note(f"detectors.{label} is not run, because detector= leaves it out.")


def recorded(data: Mapping[str, Any], **origin: Any) -> Config:
    """A config as a store holds it, which lacks the keys of later releases."""
    defaults = json.loads(json.dumps(packaged_keys()))
    scenes = [packaged_scene() | scene for scene in data["scenario"]]
    detectors = {
        label: {name: _with_infinity(value) for name, value in options.items()}
        for label, options in data["detectors"].items()
    }
    return parse(laid_over(defaults, dict(data)) | {"scenario": scenes, "detectors": detectors}, **origin)


def _with_infinity(option: Any) -> Any:
    """Earlier releases recorded infinity among an option's numbers as the text "inf"."""
    values = option.get(CHOICE) if isinstance(option, dict) else None
    if not values or not all(value == "inf" or isinstance(value, int | float) for value in values):
        return option
    return {CHOICE: [math.inf if value == "inf" else value for value in values]}


@functools.cache
def default_axes() -> Axes:
    """The value of each key where nothing sets it."""
    (config,) = compose(["scenario=target"])
    return config.axes | config.scenarios["target"]
