"""The command that made a sweep, as text that its summary keeps and that `sweep status` offers for resuming."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from sweep.config._overrides import split_override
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
    """Write the command line that runs this one study.

    If Python keywords set anything that changes a result, write the call of `sweep.run` instead, because a command line
    cannot hold functions or arrays.
    """
    if any(key not in _LEFT_OUT for key in keys):
        if config_dir:
            keys = {**keys, "config_dir": config_dir}
        return _call_text(overrides, keys)

    words = ["sweep"]
    if config_dir is not None:
        words += ["--config-dir", str(config_dir)]
    if study.source:
        words.append(f"study={study.source}")
    for override in overrides:
        key, _ = split_override(override)
        if key not in _LEFT_OUT:
            words.append(override)
    if name != (study.name or "sweep"):
        words.append(f"name={name}")
    return shlex.join(words)


def _call_text(overrides: Sequence[str], keys: Mapping[str, Any]) -> str:
    arguments = [repr(list(overrides))] if overrides else []
    for name, value in keys.items():
        if name.isidentifier():
            arguments.append(f"{name}={_value_text(value)}")
        else:  # a dotted key is no keyword, so it is written as **{'grid.step': 2}
            arguments.append(f"**{_value_text({name: value})}")
    return f"sweep.run({', '.join(arguments)})"


def _value_text(value: Any) -> str:
    """Write a value as Python source. A function is written as its name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_value_text(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value_text, value)) + "]"
    if callable(value):
        return str(getattr(value, "__name__", "function"))
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return repr(value.tolist() if hasattr(value, "tolist") else value)
