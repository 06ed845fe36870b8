"""From overrides, Python values and config files to checked configs, one for each study."""

import datetime
import functools
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from detectors.inputs import InputError
from sweep.config._axes import Axes
from sweep.config._command import command_text
from sweep.config._config import Config
from sweep.config._files import Files
from sweep.config._hydra import in_our_keys
from sweep.config._layers import laid_over
from sweep.config._overrides import from_overrides
from sweep.config._parse import parse
from sweep.config._python_values import from_python
from sweep.config._resolve import resolve
from sweep.config._schema import PLACEMENT
from sweep.config._studies import chosen_studies


def compose(
    overrides: Sequence[str],
    config_dir: str | os.PathLike[str] | None = None,
    keys: Mapping[str, Any] | None = None,
) -> list[Config]:
    """Make the checked config of each study that is asked for.

    Args:
        overrides: the `key=value` words of a command line. They win over the files.
        config_dir: a folder with the user's own `scenario/` and `study/` files.
        keys: values from Python, by key. They win over the overrides.
    """
    keys = keys or {}
    files = Files(_folders(config_dir))
    override_layer = in_our_keys(from_overrides(overrides))
    python_layer = in_our_keys(from_python(keys))
    command = laid_over(override_layer, python_layer)
    notes: list[str] = []
    studies = chosen_studies(files, command.pop("study", None), notes.append)

    now = datetime.datetime.now()
    configs = []
    for study in studies:
        resolved = resolve(study, command, now, notes.append)
        name = _summary_name(resolved.data["name"], study.name, among_several=len(studies) > 1)
        config = parse(
            resolved.data | {"name": name},
            study=study.name,
            command=command_text(overrides, config_dir, keys, study, name),
            functions=resolved.functions,
            folders=resolved.folders,
            typed=resolved.typed,
        )
        configs.append(config)

    _check_together(configs)
    for note in dict.fromkeys(notes):  # only now, so that an error stands alone
        warnings.warn(note, stacklevel=1)
    return configs


def _folders(config_dir: str | os.PathLike[str] | None) -> list[Path]:
    if config_dir is None:
        return []
    folder = Path(config_dir).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder. Use one that holds scenario/ or study/.")
    return [folder]


def _summary_name(typed: str | None, study: str | None, among_several: bool) -> str:
    """Choose a summary's name. One `name=` for several studies gets each study's name appended."""
    if typed and among_several:
        return f"{typed}-{study}"
    return typed or study or "sweep"


def _check_together(configs: Sequence[Config]) -> None:
    """Refuse studies that cannot run together. They share a store and a pool, and each needs its own summary."""
    typed = f"study={','.join(str(config.study) for config in configs)}"
    placements = {tuple(getattr(config.settings, key) for key in PLACEMENT) for config in configs}
    if len(placements) > 1:
        raise InputError(f"{typed} must come to studies that agree on {', '.join(PLACEMENT)}.")
    if len({config.settings.name for config in configs}) < len(configs):
        raise InputError(f"{typed} has two studies of one name. Rename a file.")


@functools.cache
def default_axes() -> Axes:
    """Give the value that each key has where nothing sets it."""
    (config,) = compose(["scenario=target"])
    return config.axes | config.scenarios["target"]
