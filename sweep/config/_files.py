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
        if path := _file(self.path, config_path):
            header, entries = text_of(path)[:512], read_yaml(path).get("defaults") or []
        else:
            header, entries = "", [bytes.fromhex(config_path.removeprefix(_ROOT).removesuffix(".yaml")).decode()]
        kept = [entry for entry in entries if not _ours(entry)] if isinstance(entries, list) else entries
        config = OmegaConf.create({"defaults": json.loads(json.dumps(kept))})
        return ConfigResult(
            provider=self.provider, path=self.full_path(), config=config, header=self._get_header_dict(header)
        )


class Files:
    """The packaged configs, behind the user's own.

    Hydra's loader is used directly: its global instance may be the caller's, and it would let a
    packaged file win over the user's.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = tuple(folders)
        self.scenario = functools.cache(self._scenario)

    def _layer(self, what: str, name: str, first: Sequence[Path] = ()) -> Layer:
        """A file with all that its defaults bring."""
        folders, path = [*first, *self.folders, CONF], ConfigSearchPathImpl()
        Plugins.instance()  # registers Hydra's kinds of source
        SourcesRegistry.instance().register(_Source)
        path.append("hydra", "pkg://hydra.conf")
        for folder in folders:
            path.append("user", f"{_Source.scheme()}://{folder}")
        path.append("schema", "structured://")
        try:
            with warnings.catch_warnings(action="ignore"):  # about `_self_`, whose default is what people expect
                listed = ConfigLoaderImpl(path).compute_defaults_list(_ROOT + name.encode().hex(), [], RunMode.RUN)
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, OSError, RecursionError) as error:
            reason = " ".join(str(error).split("Config search path")[0].split())
            raise InputError(f"{what} cannot be read: {reason.rstrip('.')}. Check its `defaults`.") from None
        layer: Layer = {}
        for default in listed.defaults:
            found = next(filter(None, (_file(folder, str(default.config_path)) for folder in folders)), None)
            if found and found != CONF / "sweep.yaml":
                layer = laid_over(layer, layer_of(found, "" if default.package == "study" else default.package or ""))
        return layer

    def find(self, group: str, name: str) -> str:
        """A name among the group's, or the path of a file."""
        known, wanted = options(group, self.folders), _without_suffix(name.strip())
        if (
            name != wanted
            and Path(name).expanduser().is_file()
            and ("/" in name or known.get(wanted) == options(group).get(wanted))
        ):
            return str(Path(name).expanduser().resolve())
        if matches := [each for each in known if each == wanted] or [
            each for each in known if each.lower() == wanted.lower()
        ]:
            return matches[0]
        raise InputError(
            f"{group}={name} is unknown.{suggestion(wanted, known)} Use {', '.join(known)}, the path of a .yaml file, "
            f"or your own DIR/{group}/{Path(wanted).name}.yaml with --config-dir DIR."
        )

    def _of_group(self, group: str, found: str, package: str) -> Layer:
        if not os.path.isabs(found):
            if (path := options(group, self.folders)[found]).is_relative_to(CONF):  # ours have no defaults to work out
                return layer_of(path, "" if group == "study" else package)
            return self._layer(
                f"{group}={found}", f"{group}/{found}@{package}" if group == "study" else f"{group}/{found}"
            )
        root = home_of(path := Path(found))
        return self._layer(f"{group}={found}", f"{path.relative_to(root)}@{package}", [root])

    def base(self) -> Layer:
        """What a `sweep.yaml` of the user's changes."""
        return self._layer("sweep.yaml", "sweep") if any(_file(folder, "sweep") for folder in self.folders) else {}

    def study(self, found: str) -> Layer:
        return self._of_group("study", found, "_global_")

    def _scenario(self, found: str) -> Layer:
        """The keys that a scenario's file sets, with its name."""
        layer = self._of_group("scenario", found, "scenario")
        keys = layer.pop("scenario", {})
        if layer:
            raise InputError(f"scenario={found} sets more than a scenario's keys. Move the rest to a study file.")
        return {"name": name_of(found)} | keys

    def usual_scene(self) -> Layer:
        """The keys that a scenario leaves out."""
        return packaged_scene() | self.scenario("target")


def name_of(found: str) -> str:
    return Path(found).stem if os.path.isabs(found) else found


def home_of(file: Path) -> Path:
    """The config folder that a file given by its path lies in."""
    return file.parents[1] if file.parent.name in ("study", "scenario") else file.parent


def layer_of(path: Path, package: str = "") -> Layer:
    data, layer = read_yaml(path, package), Layer()
    entries = data.pop("defaults", None) or []
    for key, value in filter(None, map(_ours, entries)):
        if value is not None:
            put(layer, key, value)
    own = Layer()
    for key, value in {package: data}.items() if package else data.items():
        put(own, key, value, twice=str(path))
    return laid_over(layer, own)


@functools.cache
def packaged_keys() -> Layer:
    return layer_of(CONF / "sweep.yaml")


@functools.cache
def packaged_scene(name: str = "target") -> Layer:
    return (packaged_scene() if name != "target" else {}) | read_yaml(CONF / "scenario" / f"{name}.yaml", "scenario")
