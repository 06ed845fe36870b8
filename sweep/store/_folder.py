"""What the store needs of the place where results live, be that a local folder or a bucket."""

from contextlib import AbstractContextManager
from typing import Protocol

from sweep.store._buckets import Bucket, S3Bucket
from sweep.store._local import Change, LocalFolder


class Folder(Protocol):
    """A collection of files, each named by a key: a path with forward slashes."""

    threads: int  # how many requests are worth making at once
    shared: bool  # whether other runs may write at the same time

    def place(self, key: str = "") -> str:
        """Return the path or URL of a file, or of the folder itself."""

    def get(self, key: str) -> bytes | None:
        """Return a file's content, or None where there is no such file."""

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        """Write a file in one step, so that readers see the old content or the new.

        A `durable` write also outlasts a power cut.
        """

    def update(self, key: str, change: Change, *, durable: bool = False, probably_new: bool = False) -> None:
        """Change a file without losing what another run writes to it meanwhile.

        `change` may be called several times, and its last answer is what gets written. Replacing a file is always
        durable. `probably_new` is a hint that saves a bucket one request.
        """

    def names(self, key: str) -> set[str]:
        """Return the names that lie directly under `key`."""

    def tree(self, key: str) -> dict[str, int]:
        """Return the size of every file under `key`, by its path from there."""

    def delete(self, key: str) -> None:
        """Delete a file, if it exists."""

    def free_bytes(self) -> float:
        """Return how much more the folder can hold."""

    def held(self) -> AbstractContextManager[None]:
        """Keep other writers out while the context lasts, unless the folder is `shared`."""


def open_folder(out: str) -> Folder:
    """Open the folder at a path or URL. Nothing is created until something is written."""
    out = out.removeprefix("file://")
    if out.startswith(("s3://", "s3a://")):
        return S3Bucket(out)
    if "://" in out:
        return Bucket(out)
    return LocalFolder(out)
