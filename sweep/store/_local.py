"""A folder on a disk. `Folder` describes the methods."""

import contextlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from sweep.store._lock import locked

# From a file's content, or None where there is no file, to its new content, or None to leave it as it is.
Change = Callable[[bytes | None], bytes | None]

_PARTIAL = ".sweep-partial"  # ends the name of a file until it is written in full


def _sync_directory(path: str) -> None:
    """Make a directory's entries outlast a power cut. Some network file systems cannot, and need not."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path or ".", os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _make_directory(path: str, durable: bool) -> None:
    if os.path.isdir(path or "."):
        return
    parent = os.path.dirname(path)
    _make_directory(parent, durable)
    os.makedirs(path, exist_ok=True)
    if durable:
        _sync_directory(parent)


class LocalFolder:
    """A `Folder` that one run holds at a time, and whose files are replaced by renaming."""

    threads = 1
    shared = False

    def __init__(self, out: str) -> None:
        self.root = os.path.expanduser(out)

    def place(self, key: str = "") -> str:
        return os.path.join(self.root, key) if key else self.root

    def get(self, key: str) -> bytes | None:
        try:
            with open(self.place(key), "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        path = self.place(key)
        directory, partial = os.path.dirname(path), path + _PARTIAL
        _make_directory(directory, durable)
        try:
            with open(partial, "wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(partial, path)
        except BaseException:
            Path(partial).unlink(missing_ok=True)
            raise
        if durable:
            _sync_directory(directory)

    def update(self, key: str, change: Change, *, durable: bool = False, probably_new: bool = False) -> None:
        old = self.get(key)
        new = change(old)
        if new is not None:
            self.put(key, new, durable=durable or old is not None)

    def names(self, key: str) -> set[str]:
        """A file lists itself, so that nothing takes its name for a free one."""
        try:
            return {name for name in os.listdir(self.place(key)) if not name.endswith(_PARTIAL)}
        except (FileNotFoundError, NotADirectoryError):
            return {key} if os.path.isfile(self.place(key)) else set()

    def tree(self, key: str) -> dict[str, int]:
        top = self.place(key)
        sizes = {}
        for directory, _, names in os.walk(top):
            for name in names:
                path = os.path.join(directory, name)
                with contextlib.suppress(FileNotFoundError):  # a run at work has just renamed it
                    sizes[path[len(top) + 1 :]] = os.path.getsize(path)
        return sizes

    def delete(self, key: str) -> None:
        """Directories that this leaves empty go too, as in a bucket."""
        path = self.place(key)
        for file in (path + _PARTIAL, path):
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                os.unlink(file)
        with contextlib.suppress(OSError):
            for directory in Path(key).parents[:-1]:
                os.rmdir(self.place(str(directory)))

    def free_bytes(self) -> float:
        path = Path(self.root).absolute()
        nearest = next(directory for directory in (path, *path.parents) if directory.exists())
        return shutil.disk_usage(nearest).free

    def held(self) -> contextlib.AbstractContextManager[None]:
        return locked(Path(self.root))
