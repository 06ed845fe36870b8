"""Studies and scenarios from files. Hydra says which files a `defaults` list means, and we read them."""

import functools
import json
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from detectors.inputs import InputError, suggestion
from sweep._catalogue import CONF, SUFFIXES, options
from sweep.config._layers import Layer, laid_over, put
from sweep.config._yaml import read_yaml, text_of

_ROOT = "_root_"  # followed by a config's path in hexadecimal: a config that has only that for its defaults


def _file(folder: str | Path, name: str) -> Path | None:
    """The file of a config's name. Hydra adds ".yaml" even to a name that has that ending in capitals."""
    stem = _without_suffix(_without_suffix(name))
    paths = (Path(folder, f"{stem}.{suffix}") for suffix in SUFFIXES)
    return next((path for path in paths if path.is_file()), None)


def _without_suffix(name: str) -> str:
    return re.sub(r"\.ya?ml$", "", name, flags=re.IGNORECASE)


def _ours(entry: Any) -> tuple[str, Any] | None:
    """A defaults entry that chooses scenes or one of Hydra's own plugins, as a key and its value."""
    if isinstance(entry, dict) and len(entry) == 1:
        ((name, value),) = entry.items()
        group = name.split()[-1].lstrip("/")
        if group == "scenario" or group.startswith("hydra/"):
            return group.replace("/", "."), value
    return None


class _Source(FileConfigSource):
    """Shows Hydra a file's header and defaults, and no more."""

    @staticmethod
    def scheme() -> str:
        return "coherent-sweep"

    def is_config(self, config_path: str) -> bool:
        return config_path.startswith(_ROOT) or _file(self.path, config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        path = _file(self.path, config_path)
        if path:
            header, entries = text_of(path)[:512], read_yaml(path).get("defaults") or []
        else:
            wanted = bytes.fromhex(config_path.removeprefix(_ROOT).removesuffix(".yaml")).decode()
            header, entries = "", [wanted]
        if isinstance(entries, list):
            entries = [entry for entry in entries if not _ours(entry)]
        config = OmegaConf.create({"defaults": json.loads(json.dumps(entries))})
        return ConfigResult(
            provider=self.provider, path=self.full_path(), config=config, header=self._get_header_dict(header)
        )


def _defaults_list(typed: str, name: str, folders: Sequence[Path]) -> list[Any]:
    """Ask Hydra which files a config and its `defaults` come to, in order. `typed` is what the user wrote."""
    Plugins.instance()  # registers Hydra's kinds of source
    SourcesRegistry.instance().register(_Source)
    search_path = ConfigSearchPathImpl()
    search_path.append("hydra", "pkg://hydra.conf")
    for folder in folders:
        search_path.append("user", f"{_Source.scheme()}://{folder}")
    search_path.append("schema", "structured://")
    try:
        with warnings.catch_warnings(action="ignore"):  # about `_self_`, whose default is what people expect
            listed = ConfigLoaderImpl(search_path).compute_defaults_list(_ROOT + name.encode().hex(), [], RunMode.RUN)
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError, OSError, RecursionError) as error:
        reason = " ".join(str(error).split("Config search path")[0].split())
        raise InputError(f"{typed} cannot be read: {reason.rstrip('.')}. Check its `defaults`.") from None
    return list(listed.defaults)


class Files:
    """The packaged configs, behind the user's own.

    Hydra's loader is used directly: its global instance may be the caller's, and it would let a
    packaged file win over the user's.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = tuple(folders)
        self.scenario = functools.cache(self._scenario)

    def _layer(self, typed: str, name: str, first: Sequence[Path] = ()) -> Layer:
        """A file with all that its defaults bring. The folders `first` are searched before the others."""
        folders = [*first, *self.folders, CONF]
        layer = Layer()
        for default in _defaults_list(typed, name, folders):
            candidates = (_file(folder, str(default.config_path)) for folder in folders)
            path = next(filter(None, candidates), None)
            if path and path != CONF / "sweep.yaml":
                package = "" if default.package in (None, "study") else default.package
                layer = laid_over(layer, layer_of(path, package))
        return layer

    def find(self, group: str, name: str) -> str:
        """The source of a study or scenario: its name among the group's, or the path of its file."""
        known, stem, path = options(group, self.folders), _without_suffix(name.strip()), Path(name).expanduser()
        is_in_config_dir = "/" not in name and known.get(stem) != options(group).get(stem)
        if name != stem and path.is_file() and not is_in_config_dir:
            return str(path.resolve())
        if stem in known:
            return stem
        for option in known:
            if option.lower() == stem.lower():
                return option
        raise InputError(
            f"{group}={name} is unknown.{suggestion(stem, known)} Use {', '.join(known)}, the path of a .yaml file, "
            f"or your own DIR/{group}/{Path(stem).name}.yaml with --config-dir DIR."
        )

    def _of_group(self, group: str, source: str) -> Layer:
        """A study's keys lie at the top of its layer, and a scenario's under `scenario`."""
        typed, is_study = f"{group}={source}", group == "study"
        if os.path.isabs(source):
            home = home_of(Path(source))
            package = "_global_" if is_study else group
            return self._layer(typed, f"{Path(source).relative_to(home)}@{package}", [home])
        path = options(group, self.folders)[source]
        if path.is_relative_to(CONF):  # ours have no defaults to work out
            return layer_of(path, "" if is_study else group)
        return self._layer(typed, f"study/{source}@_global_" if is_study else f"{group}/{source}")

    def base(self) -> Layer:
        """What a `sweep.yaml` of the user's changes."""
        return self._layer("sweep.yaml", "sweep") if any(_file(folder, "sweep") for folder in self.folders) else {}

    def study(self, source: str) -> Layer:
        return self._of_group("study", source)

    def _scenario(self, source: str) -> Layer:
        """The keys that a scenario's file sets, with its name."""
        layer = self._of_group("scenario", source)
        keys = layer.pop("scenario", {})
        if layer:
            raise InputError(f"scenario={source} sets more than a scenario's keys. Move the rest to a study file.")
        return {"name": name_of(source)} | keys

    def usual_scene(self) -> Layer:
        """The keys that a scenario leaves out."""
        return packaged_scene() | self.scenario("target")


def name_of(source: str) -> str:
    return Path(source).stem if os.path.isabs(source) else source


def home_of(file: Path) -> Path:
    """The config folder that a file given by its path lies in."""
    return file.parents[1] if file.parent.name in ("study", "scenario") else file.parent


def layer_of(path: Path, package: str = "") -> Layer:
    """One file's keys, under `package`, laid over the scenes and plugins that its `defaults` choose."""
    data = read_yaml(path, package)
    chosen, keys = Layer(), Layer()
    for key, value in filter(None, map(_ours, data.pop("defaults", None) or [])):
        if value is not None:
            put(chosen, key, value)
    if package:
        data = {package: data}
    for key, value in data.items():
        put(keys, key, value, file=str(path))
    return laid_over(chosen, keys)


@functools.cache
def packaged_keys() -> Layer:
    return layer_of(CONF / "sweep.yaml")


@functools.cache
def packaged_scene(name: str = "target") -> Layer:
    """A packaged scenario, complete with the keys of `target`."""
    target, scene = (read_yaml(CONF / "scenario" / f"{stem}.yaml", "scenario") for stem in ("target", name))
    return target | scene
