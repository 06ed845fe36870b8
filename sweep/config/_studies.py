"""Which studies a command asks for, each with its keys."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from detectors.inputs import InputError, show
from sweep._catalogue import options
from sweep.config._files import Files, config_folder_of, name_of
from sweep.config._grammar import names_in
from sweep.config._hydra import in_our_keys
from sweep.config._layers import Layer, laid_over

Note = Callable[[str], None]  # is called with each warning for the user


class Study(NamedTuple):
    """One study that a command asks for."""

    source: str | None  # its name in the group, or its path; None where no study is chosen
    keys: Layer  # laid over those of the user's own sweep.yaml
    files: Files  # the config files that it sees, which include those beside a study that is given by its path

    @property
    def name(self) -> str | None:
        return name_of(self.source) if self.source else None


def chosen_studies(files: Files, chosen: Any, note: Note) -> list[Study]:
    """Read the studies that `study=` has `chosen`. One that only lists others is replaced by those."""
    base = in_our_keys(files.base())
    if chosen in (None, "null"):
        return [Study(None, base, files)]
    names = names_in("study", chosen, options("study", files.folders))
    pending = {files.find("study", str(name)): files for name in names}  # each source with the files that it sees
    seen = set(pending)
    studies = []
    while pending:
        source = next(iter(pending))
        visible = pending.pop(source)
        if os.path.isabs(source):
            visible = Files([config_folder_of(Path(source)), *visible.folders])
        keys = in_our_keys(visible.study(source))
        if not keys:
            note(f"The file of study={source} sets nothing, so it changes no default. Write `key: value` lines in it.")
        if "studies" not in keys:
            studies.append(Study(source, laid_over(base, keys), visible))
            continue
        if not isinstance(keys["studies"], list) or not keys["studies"] or len(keys) > 1:
            raise InputError(f"study={source} must hold `studies: [one, another]` and nothing else.")
        members = [visible.find("study", str(name)) for name in keys["studies"]]
        pending |= {member: visible for member in members if member not in seen}
        seen.update(members)
    if not studies:
        raise InputError(f"study={show(chosen)} comes to no study. Use one of {', '.join(options('study'))}.")
    return studies
