"""From Hydra overrides and config files to checked configs, one for each study."""

import functools
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from detectors.inputs import InputError, suggestion
from sweep._catalogue import CONF, options
from sweep.config._schema import FIELDS, PLACEMENT, TEXT_KEYS, Config, as_axis, check_key, flatten, parse
from sweep.config._values import read, unquote

DEFAULT_SCENARIO = "one_echo"


class _Files:
    """The packaged configs, behind the user's own.

    Hydra's loader is used directly: its global instance may be the caller's, and it would let a
    packaged file win over the user's.
    """

    def __init__(self, config_dir: Path | None) -> None:
        self.config_dir = config_dir
        Plugins.instance()  # registers the kinds of source below
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        if config_dir:
            path.append("user", f"file://{config_dir}")
        path.append("sweep", f"file://{CONF}")
        path.append("schema", "structured://")
        self.loader = ConfigLoaderImpl(path)
        self.scenario = functools.cache(self._scenario)

    def find(self, group: str, name: Any) -> str:
        known = options(group, self.config_dir)
        wanted = str(name).strip().removesuffix(".yaml")
        if matches := [option for option in known if option == wanted] or [
            option for option in known if option.lower() == wanted.lower()
        ]:
            return matches[0]
        raise InputError(
            f"{group}={name} is unknown.{suggestion(wanted, known)} Use {', '.join(known)}, "
            f"or your own DIR/{group}/{wanted}.yaml with --config-dir DIR."
        )

    def load(self, what: str, name: str, overrides: list[str]) -> tuple[dict[str, Any], Any]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about `_self_`, whose default is what people expect
                config = self.loader.load_configuration(name, overrides, RunMode.RUN)
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
            reason = " ".join(str(error.__cause__ or error).split())
            raise InputError(f"{what} cannot be read: {reason}. Use a UTF-8 YAML file of `key: value` lines.") from None
        data: Any = OmegaConf.to_container(config)
        return data, data.pop("hydra")["runtime"]["choices"]

    def study(self, name: str | None) -> dict[str, Any]:
        quoted = (name or "").replace("'", "\\'")
        data, choices = self.load(f"study={name}", "sweep", [f"study@_global_='{quoted}'"] if name else [])
        if choices.get("scenario") and isinstance(data.get("scenario"), dict):
            data["scenario"].setdefault("name", choices["scenario"])
        return data

    def _scenario(self, name: str) -> dict[str, Any]:
        data = self.load(f"scenario={name}", f"scenario/{name}", [])[0]
        own = data.pop("scenario", None) or {}
        if data or not isinstance(own, dict):
            raise InputError(f"scenario={name} sets more than a scenario's keys. Move the rest to a study file.")
        return (
            (self.scenario("target") if name != "target" else _packaged_target())
            | own
            | {"name": own.get("name", name)}
        )

    def complete(self, scenario: Any) -> dict[str, Any]:
        """A scenario given by name, or by keys on top of the one that its name names, if any."""
        if not isinstance(scenario, dict):
            return self.scenario(self.find("scenario", scenario))
        name = str(scenario.get("name", "custom"))
        base = self.scenario(name if name in options("scenario", self.config_dir) else "target")
        return base | scenario | {"name": name}


def _packaged_target() -> dict[str, Any]:
    return dict(yaml.safe_load((CONF / "scenario" / "target.yaml").read_text()))


def split_override(override: str) -> tuple[str, str]:
    name, equals, typed = override.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{override} is not an override. Use key=value, with no spaces, such as K=32,64.")
    return name.strip().lstrip("+"), typed


def _read_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, typed in map(split_override, overrides):
        if name in ("scenario", "study") and not typed.startswith("{"):
            values[name] = [unquote(item.strip()) for item in unquote(typed).strip("[]").split(",")]
        elif name in TEXT_KEYS:
            values[name] = None if typed == "null" else unquote(typed)
        elif isinstance(value := read(name, typed), dict) and not name.startswith("detectors"):
            values |= flatten({name: value})
        else:
            check_key(name, typed)
            values[name] = as_axis(name, value) if name in FIELDS else _option(name, typed, value)
    return values


def _option(name: str, typed: str, value: Any) -> Any:
    if as_axis(name, value) is not value:
        raise InputError(f"{name}={typed} cannot be an axis. Give each variant a label of its own, or use [a,b].")
    return value


def _resolve(files: _Files, data: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Lay the overrides over a study, and resolve interpolations once for each scenario."""
    chosen = values.get("scenario") or data.get("scenario") or DEFAULT_SCENARIO
    chosen = chosen.split(",") if isinstance(chosen, str) else chosen if isinstance(chosen, list) else [chosen]
    resolved: list[Any] = []
    for scenario in chosen:
        try:
            config = OmegaConf.create(data | {"scenario": files.complete(scenario)})
            for name, value in values.items():
                if name not in ("scenario", "study"):
                    OmegaConf.update(config, name, value)
            resolved.append(OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
        except OmegaConfBaseException as error:
            raise InputError(f"{error.full_key} cannot be resolved: {str(error).splitlines()[0]}.") from None
    return dict(resolved[0]) | {"scenario": [item["scenario"] for item in resolved]}


def compose(overrides: Sequence[str], config_dir: str | os.PathLike[str] | None = None) -> list[Config]:
    """The sweeps that these overrides ask for. `config_dir` also becomes a place to import detectors from."""
    folder = None if config_dir is None else Path(config_dir).expanduser().resolve()
    if folder and not folder.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder. Use one that holds scenario/ or study/.")
    files, values = _Files(folder), _read_overrides(overrides)
    studies: dict[str | None, dict[str, Any]] = {}
    pending: list[str | None] = [files.find("study", name) for name in values.get("study", [])]
    pending = pending or [None]
    for study in pending:
        data = files.study(study)
        members = data.pop("studies", None)
        if members is None:
            studies[study] = data
        elif isinstance(members, list) and members and data == files.study(None):
            pending.extend(name for name in (files.find("study", item) for item in members) if name not in pending)
        else:
            raise InputError(f"study={study} must hold `studies: [one, another]` and nothing else.")
    kept = [item for item in overrides if split_override(item)[0] not in (*PLACEMENT, "study", "name")]
    configs = []
    for study, data in studies.items():
        data = _resolve(files, data, values)
        usual = study or "sweep"
        data["name"] = f"{data['name']}-{study}" if data["name"] and len(studies) > 1 else data["name"] or usual
        words = [
            "sweep",
            *(["--config-dir", str(config_dir)] if folder else []),
            *([f"study={study}"] if study else []),
        ]
        words += [*kept, *([f"name={data['name']}"] if data["name"] != usual else [])]
        configs.append(parse(data, study, shlex.join(words)))
    if len({tuple(getattr(config.settings, key) for key in PLACEMENT) for config in configs}) != 1:
        raise InputError(
            f"study={','.join(values['study'])} must come to studies that agree on {', '.join(PLACEMENT)}."
        )
    if any(config.settings.detectors for config in configs):
        sys.path.extend(path for path in map(str, (folder or Path.cwd(), Path.cwd())) if path not in sys.path)
    return configs
