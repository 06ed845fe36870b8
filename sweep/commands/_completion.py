"""Tab completion for bash and zsh. It imports nothing heavy."""

import itertools
import re
from collections.abc import Collection, Iterator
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


_FOLDER_FLAGS = ("--config-dir", "-cd", "--config-path", "-cp")


def _keys(data: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in data.items():
        if value and isinstance(value, dict):
            yield from _keys(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}="


def _file_keys(name: str, prefix: str = "") -> list[str]:
    import yaml

    return list(_keys(yaml.safe_load((CONF / name).read_text()), prefix))


def complete(line: str, breaks: str, commands: Collection[str]) -> list[str]:
    """What could replace the line's last word, or its part after the last of `breaks`, as bash wants it."""
    *before, word = re.split(r"\s+", line.lstrip())
    command = before[1] if len(before) > 1 and before[1] in commands else None
    follows_flag = bool(before) and before[-1] in _FOLDER_FLAGS
    takes_keys = command is None or (command in ("detect", "simulate") and len(before) > 2)
    if follows_flag or not takes_keys:
        return []  # the shell then offers files
    if "=" in word:
        choices = _values(word, line)
    elif command == "detect":
        choices = _file_keys("detect.yaml")
    else:
        choices = [*_file_keys("sweep.yaml"), *_file_keys("scenario/target.yaml", "scenario."), "scenario=", "study="]
        if len(before) == 1:
            choices += commands
    cut = max(word.rfind(mark) for mark in " " + breaks) + 1
    return sorted(choice[cut:] for choice in choices if choice.startswith(word))


def _values(word: str, line: str) -> list[str]:
    """A word that chooses scenarios or studies, with each name in place of its last one."""
    key, _, typed = word.partition("=")
    if key not in ("scenario", "study"):
        return []
    pairs = itertools.pairwise(re.split(r"[\s=]+", line))
    folders = [Path(folder).expanduser() for flag, folder in pairs if flag in _FOLDER_FLAGS]
    earlier = typed[: typed.rfind(",") + 1]
    return [f"{key}={earlier}{name}" for name in options(key, folders)]
