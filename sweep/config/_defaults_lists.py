"""Asks Hydra which files a config's `defaults` list brings in. The keys in those files are read by `_files`.

Hydra's private loader is used directly. Its public interface needs the global instance, which may be the caller's,
and would let a packaged file win over the user's.
"""

import json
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

from detectors.inputs import InputError
from sweep._catalogue import SUFFIXES
from sweep.config._yaml import read_yaml, text_of

# Hydra is asked about a made-up root config, whose `defaults` hold only the config that we want. The root's name is
# this prefix and then the wanted name in hexadecimal, so that Hydra sees none of its slashes, dots or @.
_ROOT_PREFIX = "_root_"
_HEADER_LENGTH = 512  # characters in which Hydra looks for a line such as `# @package _global_`


def speaks_to_hydra(path: Path) -> bool:
    """Tell whether a file may have a `defaults` list or a `@package` header, on which its meaning would depend."""
    return bool(re.search("defaults|@package", text_of(path)))


def expand_defaults(typed: str, name: str, folders: Sequence[Path]) -> list[Any]:
    """List the configs that the config `name` and its `defaults` come to, in the order in which they apply.

    Each has Hydra's `config_path` and `package`. `typed` is what the user wrote, for messages.
    """
    Plugins.instance()  # registers Hydra's kinds of source
    SourcesRegistry.instance().register(_DefaultsOnlySource)
    search_path = ConfigSearchPathImpl()
    search_path.append("hydra", "pkg://hydra.conf")
    for folder in folders:
        search_path.append("user", f"{_DefaultsOnlySource.scheme()}://{folder}")
    search_path.append("schema", "structured://")

    root = _ROOT_PREFIX + name.encode().hex()
    try:
        with warnings.catch_warnings(action="ignore"):  # about `_self_`, whose default is what people expect
            expanded = ConfigLoaderImpl(search_path).compute_defaults_list(root, [], RunMode.RUN)
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError, OSError, RecursionError) as error:
        message, _, _ = str(error).partition("Config search path")
        reason = " ".join(message.split())
        raise InputError(f"{typed} cannot be read: {reason.rstrip('.')}. Check its `defaults`.") from None
    return list(expanded.defaults)


def choice_in(entry: Any) -> tuple[str, Any] | None:
    """Give the key and the value of a `defaults` entry that chooses scenes, or one of Hydra's own plugins.

    {"override /scenario": "target"} gives ("scenario", "target"). Such entries are treated as keys, and are hidden
    from Hydra. Any other entry gives None.
    """
    if isinstance(entry, dict) and len(entry) == 1:
        ((name, value),) = entry.items()
        group = name.split()[-1].lstrip("/")  # without a word such as `override` before it
        if group == "scenario" or group.startswith("hydra/"):
            return group.replace("/", "."), value
    return None


def config_file(folder: str | Path, name: str) -> Path | None:
    """Find the file of the config `name` in a folder, if it is there. A suffix that was typed is tried first."""
    typed = name.removesuffix(".yaml")  # Hydra adds that to every name, even to a.yml
    stem = without_suffix(typed)
    paths = [Path(folder, f"{stem}.{suffix}") for suffix in SUFFIXES]
    if typed != stem:
        paths.insert(0, Path(folder, typed))
    return next((path for path in paths if path.is_file()), None)


def without_suffix(name: str) -> str:
    """Remove .yaml or .yml from the end of a name."""
    return re.sub(r"\.ya?ml$", "", name, flags=re.IGNORECASE)


class _DefaultsOnlySource(FileConfigSource):
    """A folder of configs that shows Hydra each file's header and `defaults`, and none of its keys."""

    @staticmethod
    def scheme() -> str:
        return "coherent-sweep"

    def is_config(self, config_path: str) -> bool:
        return config_path.startswith(_ROOT_PREFIX) or config_file(self.path, config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        path = config_file(self.path, config_path)
        if path:
            header = text_of(path)[:_HEADER_LENGTH]
            entries = read_yaml(path).get("defaults") or []
        else:  # the made-up root
            hexadecimal = config_path.removeprefix(_ROOT_PREFIX).removesuffix(".yaml")
            header = ""
            entries = [bytes.fromhex(hexadecimal).decode()]
        if isinstance(entries, list):
            entries = [entry for entry in entries if not choice_in(entry)]
        entries = json.loads(json.dumps(entries))  # OmegaConf takes only plain types, and no BareText
        config = OmegaConf.create({"defaults": entries})
        return ConfigResult(
            provider=self.provider, path=self.full_path(), config=config, header=self._get_header_dict(header)
        )
