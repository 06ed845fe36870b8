"""Tab completion for bash and zsh. It imports nothing heavy."""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sweep._catalogue import CONF, options

_BASH = """_sweep() {
    local IFS=$'\\n' line=${COMP_LINE:0:COMP_POINT}
    COMPREPLY=($(sweep complete "$line" "$COMP_WORDBREAKS"))
    [[ ${COMPREPLY[0]} == *[=.] ]] && compopt -o nospace 2>/dev/null
    return 0
}
complete -o default -F _sweep sweep"""
_ZSH = """_sweep() {
    local -a found
    found=(${(f)"$(sweep complete "${words[1,CURRENT-1]} $PREFIX" '')"})
    if (( $#found )); then
        compadd -Q -S '' -- ${(M)found:#*=}
        compadd -Q -- ${found:#*=}
    else
        compset -P '*='
        _files
    fi
}
(( $+functions[compdef] )) || { autoload -U compinit && compinit }
compdef _sweep sweep"""
SCRIPTS = {"bash": _BASH, "zsh": _ZSH}


def _keys(data: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in data.items():
        yield from _keys(value, f"{prefix}{name}.") if value and isinstance(value, dict) else [f"{prefix}{name}="]


def _file_keys(name: str, prefix: str = "") -> list[str]:
    import yaml

    return list(_keys(yaml.safe_load((CONF / name).read_text()), prefix))


def complete(line: str, breaks: str, commands: Iterable[str]) -> list[str]:
    """What could replace the line's last word, or its part after the last of `breaks`, as bash wants it."""
    *before, word = re.split(r"\s+", line.lstrip())
    command = before[1] if len(before) > 1 and before[1] in commands else None
    flags = ("--config-dir", "-cd", "--config-path", "-cp")
    folders = [
        Path(folder).expanduser() for flag, folder in itertools.pairwise(re.split(r"[\s=]+", line)) if flag in flags
    ]
    key, equals, typed = word.partition("=")
    if (
        (before[-1:] and before[-1] in flags)
        or command not in (None, "detect", "simulate")
        or (command and len(before) < 3)
    ):
        return []
    if equals:
        start = f"{key}={typed[: typed.rfind(',') + 1]}"
        found = [start + name for name in options(key, folders)] if key in ("scenario", "study") else []
    elif command == "detect":
        found = _file_keys("detect.yaml")
    else:
        found = [*_file_keys("sweep.yaml"), *_file_keys("scenario/target.yaml", "scenario."), "scenario=", "study="]
        found += list(commands) if len(before) == 1 else []
    cut = max(word.rfind(mark) for mark in " " + breaks) + 1
    return sorted(each[cut:] for each in found if each.startswith(word))
