"""Where results live: a local folder or an object store, with whole files written atomically."""

import contextlib
import os
import shutil
from pathlib import Path
from typing import Any, Protocol

from detectors.inputs import InputError
from sweep.store._lock import locked


class Folder(Protocol):
    """Files by key, a path with forward slashes."""

    threads: int  # how many requests are worth making at once
    shared: bool  # whether other runs may write at the same time

    def place(self, key: str = "") -> str:
        """The path or URL."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        """Readers see the old content or the new. `durable` also outlasts a power cut."""

    def names(self, key: str) -> set[str]:
        """What lies directly under `key`; a file lists itself."""

    def tree(self, key: str) -> dict[str, int]:
        """The size of every file under `key`, by its path from there."""

    def delete(self, key: str) -> None: ...

    def free_bytes(self) -> float: ...

    def held(self) -> contextlib.AbstractContextManager[None]:
        """Be the only writer, where that can be known."""


def open_folder(out: str) -> Folder:
    return _Remote(out) if "://" in out.removeprefix("file://") else _Local(out.removeprefix("file://"))


class _Local:
    threads, shared = 1, False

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
        if not os.path.isdir(parent := os.path.dirname(path)):
            os.makedirs(parent, exist_ok=True)
        try:
            with open(partial := f"{path}.sweep-partial", "wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(partial, path)
        except BaseException:
            Path(partial).unlink(missing_ok=True)
            raise

    def names(self, key: str) -> set[str]:
        try:
            return {name for name in os.listdir(self.place(key)) if not name.endswith(".sweep-partial")}
        except (FileNotFoundError, NotADirectoryError):
            return {key} if os.path.isfile(self.place(key)) else set()

    def tree(self, key: str) -> dict[str, int]:
        found, top = {}, self.place(key)
        for folder, _, names in os.walk(top):
            for path in (os.path.join(folder, name) for name in names):
                with contextlib.suppress(FileNotFoundError):  # a run is at work
                    found[path[len(top) + 1 :]] = os.path.getsize(path)
        return found

    def delete(self, key: str) -> None:
        Path(self.place(key) + ".sweep-partial").unlink(missing_ok=True)
        Path(self.place(key)).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            os.rmdir(os.path.dirname(self.place(key)))

    def free_bytes(self) -> float:
        path = Path(self.root).absolute()
        return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free

    def held(self) -> contextlib.AbstractContextManager[None]:
        return locked(Path(self.root))


_REQUESTS = 32
_S3_CLIENT = {
    "max_pool_connections": _REQUESTS,
    # One thread sends every file, and hashing them would halve its rate. Chunks have checksums of their own.
    "request_checksum_calculation": "when_required",
    "s3": {"payload_signing_enabled": False},
}


class _Remote:
    threads, shared = _REQUESTS, True

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            import fsspec

            client = _S3_CLIENT | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
            options = {"config_kwargs": client} if url.startswith("s3") else {}
            self.files, self.root = fsspec.url_to_fs(
                self.url, use_listings_cache=False, skip_instance_cache=True, **options
            )
            bucket = self.root.partition("/")[0]
            self.files.info(bucket)
        except ImportError:
            raise InputError(f"out={url} needs more packages. For s3:// install coherent-sweep[s3].") from None
        except Exception as error:  # each store's client has errors of its own
            raise InputError(
                f"out={url} cannot be reached: {type(error).__name__}: {error}. Check the bucket and the credentials."
            ) from None

    def _call(self, method: str, key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self.files, method)(f"{self.root}/{key}", *arguments, **options)
        except OSError:
            raise
        except Exception as error:
            raise OSError(f"{self.place(key)}: {error}") from error

    def place(self, key: str = "") -> str:
        return f"{self.url}/{key}".rstrip("/")

    def get(self, key: str) -> bytes | None:
        try:
            return bytes(self._call("cat_file", key))
        except FileNotFoundError:
            return None

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._call("pipe_file", key, data)

    def names(self, key: str) -> set[str]:
        try:
            return {path.rstrip("/").rpartition("/")[2] for path in self._call("ls", key, detail=False)}
        except FileNotFoundError:
            return set()

    def tree(self, key: str) -> dict[str, int]:
        found = self._call("find", key, detail=True)
        return {path.removeprefix(f"{self.root}/{key}/"): int(about["size"]) for path, about in found.items()}

    def delete(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._call("rm_file", key)

    def free_bytes(self) -> float:
        return float("inf")

    def held(self) -> contextlib.AbstractContextManager[None]:
        """No lock could tell a dead run from a slow one. Runs cooperate: a batch has one content, whoever writes it."""
        return contextlib.nullcontext()
