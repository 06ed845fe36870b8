"""Finds the files of studies and scenarios, and reads each as a layer of keys.

A study or a scenario is identified by its *source*: its name within its group, such as `one_echo`, or the absolute
path of its file.
"""

import functools
import os
from collections.abc import Sequence
from pathlib import Path

from detectors.inputs import InputError, suggestion
from sweep._catalogue import CONF, options
from sweep.config._defaults_lists import choice_in, config_file, expand_defaults, speaks_to_hydra, without_suffix
from sweep.config._layers import Layer, laid_over, put
from sweep.config._yaml import read_yaml


class Files:
    """The config files that a sweep can use: those in the user's folders, and behind them the packaged ones."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = tuple(folders)
        self.scenario = functools.cache(self._read_scenario)

    def _read_with_defaults(self, typed: str, name: str, first: Sequence[Path] = ()) -> Layer:
        """Read a config together with all the files that its `defaults` bring in.

        `name` is the config as Hydra names it, and `typed` as the user did. The folders `first` are searched before
        the others.
        """
        folders = [*first, *self.folders, CONF]
        layer = Layer()
        for default in expand_defaults(typed, name, folders):
            candidates = (config_file(folder, str(default.config_path)) for folder in folders)
            path = next((candidate for candidate in candidates if candidate), None)
            if path and path != CONF / "sweep.yaml":  # the packaged defaults are laid under everything later
                package = "" if default.package in (None, "study") else default.package
                layer = laid_over(layer, read_layer(path, package))
        return layer

    def find(self, group: str, name: str) -> str:
        """Give the source of the study or scenario that a user calls `name`.

        A name that ends in .yaml is a path if that file exists, unless the user's config folder has a config of that
        name. Where a.yml lies beside a.yaml, the name `a` means the second, so the first is given by its path.
        """
        known = options(group, self.folders)
        stem = without_suffix(name.strip())
        path = Path(name).expanduser()
        is_in_config_dir = "/" not in name and known.get(stem) != options(group).get(stem)
        if name != stem and path.is_file() and not is_in_config_dir:
            return str(path.resolve())
        matches = [stem] if stem in known else [option for option in known if option.lower() == stem.lower()]
        if matches:
            option = matches[0]
            namesake = _namesake_of(known[option], path.suffix) if name != stem else None
            return str(namesake.resolve()) if namesake else option
        raise InputError(
            f"{group}={name} is unknown.{suggestion(stem, known)} Use {', '.join(known)}, the path of a .yaml file, "
            f"or your own DIR/{group}/{Path(stem).name}.yaml with --config-dir DIR."
        )

    def _read_source(self, group: str, source: str) -> Layer:
        """Read a study or a scenario. A study's keys lie at the top of its layer, and a scenario's under `scenario`.

        Hydra's `NAME@PACKAGE` says under which key a config's own keys go, and `_global_` is the top.
        """
        typed = f"{group}={source}"
        is_study = group == "study"
        path = Path(source) if os.path.isabs(source) else options(group, self.folders)[source]
        if not speaks_to_hydra(path):  # most files need no Hydra, which would take a tenth of a second
            return read_layer(path, "" if is_study else group)
        if os.path.isabs(source):
            folder = config_folder_of(path)
            package = "_global_" if is_study else group
            return self._read_with_defaults(typed, f"{path.relative_to(folder)}@{package}", [folder])
        return self._read_with_defaults(typed, f"study/{source}@_global_" if is_study else f"{group}/{source}")

    def base(self) -> Layer:
        """Read the user's own `sweep.yaml`, which changes the defaults of every study. Most users have none."""
        if any(config_file(folder, "sweep") for folder in self.folders):
            return self._read_with_defaults("sweep.yaml", "sweep")
        return {}

    def study(self, source: str) -> Layer:
        """Read the keys that a study's file sets."""
        return self._read_source("study", source)

    def _read_scenario(self, source: str) -> Layer:
        """Read the keys that a scenario's file sets, and add its name."""
        layer = self._read_source("scenario", source)
        keys = layer.pop("scenario", {})
        if layer:
            raise InputError(f"scenario={source} sets more than a scenario's keys. Move the rest to a study file.")
        return {"name": name_of(source)} | keys

    def usual_scene(self) -> Layer:
        """Give the values of the keys that a scenario leaves out, which are those of the scenario `target`."""
        return packaged_scene() | self.scenario("target")


def _namesake_of(file: Path, suffix: str) -> Path | None:
    """Find another file that lies beside this one and differs from it only by having `suffix`."""
    namesake = file.with_suffix(suffix)
    return namesake if namesake.is_file() and not namesake.samefile(file) else None


def name_of(source: str) -> str:
    """Give the name of a study or scenario. One that is given by its path is named after its file."""
    return Path(source).stem if os.path.isabs(source) else source


def config_folder_of(file: Path) -> Path:
    """Give the config folder of a file that is given by its path: DIR, for DIR/study/a.yaml or DIR/a.yaml."""
    return file.parents[1] if file.parent.name in ("study", "scenario") else file.parent


def read_layer(path: Path, package: str = "") -> Layer:
    """Read one file's keys, and put them under the key `package`.

    They are laid over the scenes and plugins that the file's `defaults` choose. The other files that its `defaults`
    name are not read here.
    """
    data = read_yaml(path, package)
    chosen = Layer()
    for entry in data.pop("defaults", None) or []:
        key, value = choice_in(entry) or ("", None)
        if value is not None:
            put(chosen, key, value)

    if package:
        data = {package: data}
    keys = Layer()
    for key, value in data.items():
        put(keys, key, value, file=str(path))
    return laid_over(chosen, keys)


@functools.cache
def packaged_keys() -> Layer:
    """Read the default of every key. All callers share the result, so none may change it."""
    return read_layer(CONF / "sweep.yaml")


@functools.cache
def packaged_scene(name: str = "target") -> Layer:
    """Read a packaged scenario, and complete it with the keys of `target`."""
    target = read_yaml(CONF / "scenario" / "target.yaml", "scenario")
    scene = read_yaml(CONF / "scenario" / f"{name}.yaml", "scenario")
    return target | scene
