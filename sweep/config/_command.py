"""The command that made a sweep, as text that its summary keeps and that `sweep status` offers for resuming."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from sweep.config._layers import split_override
from sweep.config._schema import PLACEMENT
from sweep.config._studies import Study

_LEFT_OUT = (*PLACEMENT, "study", "name")  # they change no result, or are written anew for each study


def command_text(
    overrides: Sequence[str],
    config_dir: str | os.PathLike[str] | None,
    keys: Mapping[str, Any],
    study: Study,
    name: str,
) -> str:
    """A command line that runs this one study; or the Python call, where its keywords matter."""
    if keys.keys() - set(_LEFT_OUT):
        return _call_text(overrides, {**keys, "config_dir": config_dir} if config_dir else keys)
    words = ["sweep"]
    if config_dir is not None:
        words += ["--config-dir", str(config_dir)]
    if study.source:
        words.append(f"study={study.source}")
    words += [override for override in overrides if split_override(override)[0] not in _LEFT_OUT]
    if name != (study.name or "sweep"):
        words.append(f"name={name}")
    return shlex.join(words)


def _call_text(overrides: Sequence[str], keys: Mapping[str, Any]) -> str:
    arguments = [repr(list(overrides))] if overrides else []
    for name, value in keys.items():
        arguments.append(f"{name}={_value_text(value)}" if name.isidentifier() else f"**{_value_text({name: value})}")
    return f"sweep.run({', '.join(arguments)})"


def _value_text(value: Any) -> str:
    """A value as Python source, with a function by its name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_value_text(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value_text, value)) + "]"
    if callable(value):
        return str(getattr(value, "__name__", "function"))
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return repr(value.tolist() if hasattr(value, "tolist") else value)
