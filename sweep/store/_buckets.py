"""Folders in object stores. `Folder` describes the methods."""

import base64
import contextlib
import hashlib
import random
import time
from collections.abc import Iterator
from typing import Any

from detectors.inputs import InputError
from sweep.store._local import Change

_REQUESTS = 32  # in flight at once
_ATTEMPTS = 50  # at changing a file that other runs keep changing

_S3_CLIENT = {
    "max_pool_connections": _REQUESTS,
    # One thread sends every file, and hashing them there would halve its rate. `_upload` hashes in the caller's.
    "request_checksum_calculation": "when_required",
    "s3": {"payload_signing_enabled": False},
}
_LOST_THE_RACE = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")  # S3's error codes


class Bucket:
    """A `Folder` at any URL that fsspec knows. Where two runs write one file, the later write stands."""

    threads = _REQUESTS
    shared = True

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            import fsspec

            self.files, self.root = fsspec.url_to_fs(
                self.url, use_listings_cache=False, skip_instance_cache=True, **self._options(fsspec.config.conf)
            )
            self._reach()
        except ImportError:
            raise InputError(f"out={url} needs more packages. For s3:// install coherent-sweep[s3].") from None
        except Exception as error:  # each store's client has errors of its own
            raise InputError(
                f"out={url} cannot be reached: {type(error).__name__}: {error}. Check the bucket and the credentials."
            ) from None

    def _options(self, user_settings: dict[str, Any]) -> dict[str, Any]:
        return {}

    def _reach(self) -> None:
        self.files.info(self.root.partition("/")[0])

    @contextlib.contextmanager
    def _as_os_error(self, key: str) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except Exception as error:
            raise OSError(f"{self.place(key)}: {error}") from error

    def _call(self, method: str, key: str, *arguments: Any, **options: Any) -> Any:
        with self._as_os_error(key):
            return getattr(self.files, method)(f"{self.root}/{key}", *arguments, **options)

    def place(self, key: str = "") -> str:
        return f"{self.url}/{key}".rstrip("/")

    def get(self, key: str) -> bytes | None:
        try:
            return bytes(self._call("cat_file", key))
        except FileNotFoundError:
            return None

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._call("pipe_file", key, data)

    def update(self, key: str, change: Change, *, durable: bool = False, probably_new: bool = False) -> None:
        new = change(self.get(key))
        if new is not None:
            self.put(key, new)

    def names(self, key: str) -> set[str]:
        try:
            return {path.rstrip("/").rpartition("/")[2] for path in self._call("ls", key, detail=False)}
        except FileNotFoundError:
            return set()

    def tree(self, key: str) -> dict[str, int]:
        details = self._call("find", key, detail=True)
        return {path.removeprefix(f"{self.root}/{key}/"): int(about["size"]) for path, about in details.items()}

    def delete(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._call("rm_file", key)

    def free_bytes(self) -> float:
        return float("inf")

    def held(self) -> contextlib.AbstractContextManager[None]:
        """No lock could tell a dead run from a slow one. Runs cooperate: a batch has one content, whoever writes it."""
        return contextlib.nullcontext()


def _error_code(error: OSError) -> str:
    """Return S3's own name for an error that s3fs has translated."""
    response = getattr(error.__cause__, "response", None) or {}
    return str(response.get("Error", {}).get("Code"))


class S3Bucket(Bucket):
    """A bucket of S3, whose conditional writes let several runs change one file.

    It makes S3's requests itself. Those of s3fs's file methods cannot be made conditional, come in pairs where one
    would do, and need rights that credentials for one prefix lack.
    """

    _conditional = True  # until the server says that it has no conditional writes

    def _options(self, user_settings: dict[str, Any]) -> dict[str, Any]:
        return {"config_kwargs": _S3_CLIENT | user_settings.get("s3", {}).get("config_kwargs", {})}

    def _reach(self) -> None:
        self._request("list_objects_v2", "", Prefix=self._path(""), MaxKeys=1)

    def _path(self, key: str) -> str:
        """Return where a key lies within the bucket."""
        return f"{self.root}/{key}".partition("/")[2]

    def _request(self, operation: str, key: str, **parameters: Any) -> Any:
        with self._as_os_error(key):
            return self.files.call_s3(operation, Bucket=self.root.partition("/")[0], **parameters)

    def _download(self, key: str) -> tuple[bytes | None, str | None]:
        """Return a file's content and its ETag, which names that version of it."""
        from fsspec.asyn import sync

        for attempts_left in (2, 1, 0):
            try:
                answer = self._request("get_object", key, Key=self._path(key))
            except FileNotFoundError:
                break
            except PermissionError as refusal:
                # To those who may not list the whole bucket, S3 does not admit that a file is missing.
                listing = self._request("list_objects_v2", key, Prefix=self._path(key), MaxKeys=1)
                if not any(entry["Key"] == self._path(key) for entry in listing.get("Contents", ())):
                    break
                if not attempts_left:  # else another run may have written it just now
                    raise PermissionError(f"{self.place(key)}: {refusal}") from refusal
                continue
            try:
                with self._as_os_error(key):
                    return bytes(sync(self.files.loop, answer["Body"].read)), answer["ETag"]
            except OSError:  # the connection broke on the way
                if not attempts_left:
                    raise
        return None, None

    def _upload(self, key: str, data: bytes, **condition: str) -> None:
        """Buckets with Object Lock insist on a checksum, and MD5 is the one that every server knows."""
        checksum = base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode()
        self._request("put_object", key, Key=self._path(key), Body=data, ContentMD5=checksum, **condition)

    def get(self, key: str) -> bytes | None:
        return self._download(key)[0]

    def put(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self._upload(key, data)

    def update(self, key: str, change: Change, *, durable: bool = False, probably_new: bool = False) -> None:
        """The write succeeds only if the file is still as it was read. If not, the change is made afresh."""
        for attempt in range(_ATTEMPTS):
            if not self._conditional:
                super().update(key, change)
                return
            old, version = (None, None) if probably_new and not attempt else self._download(key)
            new = change(old)
            if new is None:
                return
            condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
            try:
                self._upload(key, new, **condition)
                return
            except OSError as error:
                if _error_code(error) == "NotImplemented":
                    self._conditional = False
                elif _error_code(error) not in _LOST_THE_RACE:
                    raise
            time.sleep(random.SystemRandom().uniform(0, 0.02 * attempt))  # so that rivals fall out of step
        raise OSError(f"{self.place(key)} changed {_ATTEMPTS} times while it was being written")

    def _list(self, key: str, **options: str) -> Iterator[tuple[str, int]]:
        """Yield the path from `key` and the size of what lies under it. S3 lists a thousand at a time."""
        prefix = self._path(f"{key}/" if key else "")
        while True:
            page = self._request("list_objects_v2", key, Prefix=prefix, **options)
            for file in page.get("Contents", ()):
                yield file["Key"].removeprefix(prefix), int(file["Size"])
            for directory in page.get("CommonPrefixes", ()):
                yield directory["Prefix"].removeprefix(prefix).rstrip("/"), 0
            if not page.get("IsTruncated"):
                return
            options["ContinuationToken"] = page["NextContinuationToken"]

    def names(self, key: str) -> set[str]:
        return {name for name, _ in self._list(key, Delimiter="/") if name}

    def tree(self, key: str) -> dict[str, int]:
        return dict(self._list(key))

    def delete(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._request("delete_object", key, Key=self._path(key))
