"""Files that a function's options name. They are tracked by their content, and copied to nodes that lack them."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.code._modules import fingerprint
from sweep.recordings import files_of


@dataclass(frozen=True)
class DataFile:
    """A file on the caller's machine, with any companions that its format keeps beside it."""

    path: Path  # absolute
    digests: dict[Path, str]  # the hash of the content of the file, and of each companion
    written_at: int | None  # when `path` had last been written, as the digests were taken

    @property
    def digest(self) -> str:
        """The hash of the file and its companions together. It does not depend on the folder that they are in."""
        return fingerprint({path.name: digest.encode() for path, digest in self.digests.items()})

    def has_been_written(self) -> bool:
        """Whether something has written to it since it was read."""
        return _written_at(self.path) != self.written_at

    def is_here(self) -> bool:
        """Whether this machine has the same content under the same paths."""
        return all(os.path.isfile(path) and digest_of(path) == digest for path, digest in self.digests.items())


def _written_at(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_file(text: str, folders: Iterable[str]) -> DataFile | None:
    """The file that a text names, in the current folder or else in one of `folders`. Most texts name none.

    A bare word, such as `median`, never does: a file of that name is more likely to be there by chance.
    """
    if os.sep not in text and not Path(text).suffix:
        return None
    for folder in (os.getcwd(), *folders):
        path = Path(folder, os.path.expanduser(text))
        members = [member.absolute() for member in files_of(path)] if path.name else []
        readable = [member for member in members if os.path.isfile(member) and os.access(member, os.R_OK)]
        if readable:
            return DataFile(path, {member: digest_of(member) for member in readable}, _written_at(path))
    return None


def texts_in(value: Any) -> Iterator[str]:
    """The strings in an option's value, at any depth."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from texts_in(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from texts_in(item)


def with_paths(value: Any, paths: Mapping[str, str]) -> Any:
    """An option's value, with the strings that are in `paths` replaced."""
    if isinstance(value, list):
        return [with_paths(item, paths) for item in value]
    if isinstance(value, dict):
        return {key: with_paths(item, paths) for key, item in value.items()}
    return paths.get(value, value) if isinstance(value, str) else value
