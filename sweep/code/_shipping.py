"""Sending users' code and files to the actors."""

import fcntl
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from detectors.inputs import UserFunction
from sweep.code._bundles import Bundle, Parcel
from sweep.code._files import DataFile, digest_of
from sweep.code._loading import Loader, received
from sweep.code._modules import Sources

PIECE_BYTES = 2**24  # files travel in pieces, so that none has to fit in memory or in Ray's object store


@dataclass(frozen=True)
class Shipment:
    """All that some functions need on a node."""

    parcels: dict[str, Parcel]  # by handle
    files: list[DataFile]

    @staticmethod
    def of(functions: Iterable[UserFunction]) -> "Shipment":
        loaders = [cast(Loader, function.load) for function in functions]
        bundles = {loader.handle: loader.bundle for loader in loaders}
        parcels = {handle: bundle.parcel() for handle, bundle in bundles.items()}
        files: dict[Path, DataFile] = {}
        for loader in loaders:
            files |= {file.path: file for file in loader.files.values()}
        return Shipment(parcels, list(files.values()))

    @property
    def leaves_traces(self) -> bool:
        """Whether an actor might keep something of it that could be out of date in another run."""
        return bool(self.files) or any(parcel.sources or parcel.pickled for parcel in self.parcels.values())

    def pieces(self, put: Callable[[bytes], Any]) -> dict[Path, list[Any]]:
        """Hand each file to `put`, such as `ray.put`, piece by piece. Return the references that it gave, by file."""
        references = {}
        for file in self.files:
            for path in file.digests:
                references[path] = [put(piece) for piece in _read_pieces(path)]
        return references

    def open_code(self, unpack: Callable[[Sources], str]) -> None:
        """Make the functions loadable in this actor. `unpack` writes sources to a folder of the node and returns it."""
        openers: dict[str, Callable[[], Bundle]] = {}
        for handle, parcel in self.parcels.items():
            open_bundle = functools.partial(Bundle.of_parcel, parcel, unpack(parcel.sources))
            openers[handle] = functools.cache(open_bundle)
        received.bundles = openers

    def copy_files(self, pieces: Mapping[Path, Sequence[Any]], get: Callable[[Any], bytes], root: Path) -> None:
        """Copy the files that this node lacks into `root`, once for all its actors. `get` undoes `put`."""
        received.copies = {}
        for file in self.files:
            if not file.is_here():
                folder = root / file.digest
                received.copies[file.digest] = folder
                folder.mkdir(exist_ok=True)
                for path, digest in file.digests.items():
                    _write_once(folder / path.name, map(get, pieces[path]), digest)


def _read_pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(functools.partial(file.read, PIECE_BYTES), b"")


def _write_once(path: Path, pieces: Iterable[bytes], digest: str) -> None:
    """Write a file whole or not at all, unless another actor of this node has written it. They share a lock."""
    with Path(f"{path.parent}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if path.is_file() and digest_of(path) == digest:
            return
        partial = Path(f"{path.parent}.partial")
        with partial.open("wb") as file:
            file.writelines(pieces)
        if digest_of(partial) != digest:
            raise OSError(f"{path.name} changed while it was being sent")
        os.replace(partial, path)
