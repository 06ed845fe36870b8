"""The trial store: a Zarr group with an array for each series and a chunk for each batch.

We write the chunks' bytes ourselves, which is much faster than through Zarr's arrays. Each ends
in a checksum, so a batch is finished exactly when its chunk verifies. docs/results.md has the format.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import google_crc32c
import numpy as np
from numcodecs import Zstd

from detectors.inputs import Array, InputError
from sweep._errors import RunError
from sweep.batches import Series
from sweep.store._folder import Folder

FORMAT, VERSION = "coherent-sweep", 1
ROOT = "trials.zarr"
_ZSTD = Zstd(level=-1)  # the actors compress, since moving bytes is what limits the driver

Batch = tuple[Series, int]
Item = TypeVar("Item")
Result = TypeVar("Result")


def encode(records: Array) -> bytes:
    data = bytes(_ZSTD.encode(records.view(np.uint8)))
    return data + int(google_crc32c.value(data)).to_bytes(4, "little")


def read_metadata(folder: Folder, key: str) -> dict[str, Any]:
    """A node's Zarr metadata, or nothing where it is missing or damaged."""
    try:
        metadata = json.loads(folder.get(f"{key}/zarr.json") or b"{}")
    except ValueError:
        return {}
    return metadata if isinstance(metadata, dict) else {}


def check_version(place: str, attributes: dict[str, Any]) -> None:
    if attributes.get("format_version", VERSION) > VERSION:
        raise InputError(
            f"{place} has format version {attributes['format_version']}, and this release reads up to version "
            f"{VERSION}. Upgrade coherent-sweep, or use another out."
        )


class Store:
    def __init__(self, folder: Folder) -> None:
        """Look at what is there, and write nothing."""
        self.folder = folder
        self._finished: dict[str, dict[int, int]] = {}  # the size of each verified chunk
        attributes, names = read_metadata(folder, ROOT).get("attributes", {}), folder.names(ROOT)
        check_version(folder.place(ROOT), attributes)
        if names and attributes.get("format") != FORMAT and "runs" not in names:
            raise InputError(f"{folder.place(ROOT)} exists and is not a trial store of ours. Use another out.")

    def _put_group(self, key: str, attributes: dict[str, Any]) -> None:
        metadata = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        if read_metadata(self.folder, key) != metadata:
            self.folder.put(f"{key}/zarr.json", json.dumps(metadata).encode(), durable=True)

    def record(self, name: str, plan: dict[str, Any]) -> None:
        """Note what a run means to compute, for `status` and `report`."""
        self._put_group(ROOT, {"format": FORMAT, "format_version": VERSION})
        self._put_group(f"{ROOT}/runs", {})
        self._put_group(f"{ROOT}/runs/{name}", plan)

    def runs(self) -> dict[str, dict[str, Any]]:
        names = sorted(self.folder.names(f"{ROOT}/runs") - {"zarr.json"})
        plans = {name: read_metadata(self.folder, f"{ROOT}/runs/{name}").get("attributes") for name in names}
        return {name: plan for name, plan in plans.items() if plan}

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Requests to an object store go out together."""
        if self.folder.threads == 1:
            return list(map(function, items))
        with ThreadPoolExecutor(self.folder.threads) as pool:
            return list(pool.map(function, items))

    def _verified(self, series: Series, number: int) -> bytes:
        """A chunk without its checksum; empty where it is absent or damaged."""
        chunk = self.folder.get(f"{ROOT}/{series.key}/c.{number}.0") or b""
        data = chunk[:-4]
        return data if google_crc32c.value(data) == int.from_bytes(chunk[-4:], "little") else b""

    def missing(self, series: Series, count: int) -> list[int]:
        """Which of the first `count` batches are absent or damaged. Each is verified once."""
        finished = self._finished.setdefault(series.key, {})
        unseen = [number for number in range(count) if number not in finished]
        names = self.folder.names(f"{ROOT}/{series.key}") if unseen else set()
        present = [number for number in unseen if f"c.{number}.0" in names]
        sizes = self.map(lambda number: len(self._verified(series, number)), present)
        finished |= {number: size for number, size in zip(present, sizes, strict=True) if size}
        return [number for number in unseen if number not in finished]

    def progress(self, series: Series, count: int) -> tuple[int, list[int]]:
        """How many of the first `count` batches are declared, and which of those are missing."""
        count = min(count, self._declared(series))
        return count, self.missing(series, count)

    def _declared(self, series: Series) -> int:
        return int(read_metadata(self.folder, f"{ROOT}/{series.key}").get("shape", [0])[0]) // series.rows

    def size(self, series: Series) -> int:
        """The bytes of the batches that `missing` has found finished."""
        return sum(self._finished.get(series.key, {}).values())

    def available(self, series: Series, rows: int) -> int:
        """How many of the first `rows` records are there without a gap."""
        return min([rows, *(number * series.rows for number in self.missing(series, series.batches(rows))[:1])])

    def read(self, series: Series, start: int, stop: int, batches: int = 4) -> Iterator[Array]:
        """Records that `missing` has found finished, a few batches at a time so that memory stays flat."""
        for first in range(start // series.rows, series.batches(stop), batches):
            numbers = range(first, min(first + batches, series.batches(stop)))
            chunks = self.map(lambda number: self._verified(series, number), numbers)
            if not all(chunks):
                raise RunError(f"A batch in {self.folder.place(ROOT)} changed while in use. Run the command again.")
            records = np.frombuffer(b"".join(map(_ZSTD.decode, chunks)), series.dtype)
            yield records[max(start - first * series.rows, 0) : stop - first * series.rows]

    def declare(self, series: Series, count: int) -> None:
        """Make the series a Zarr array of at least `count` batches. Unfinished ones read as NaN."""
        if self._declared(series) >= count:
            return
        columns = series.dtype.itemsize // 8
        layout = [[name, list(series.dtype[name].shape)] for name in series.dtype.names or ()]
        metadata = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [count * series.rows, columns],
            "dimension_names": ["record", "column"],
            "data_type": "float64",
            "fill_value": "NaN",
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [series.rows, columns]}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "zstd", "configuration": {"level": _ZSTD.level, "checksum": False}},
                {"name": "crc32c"},
            ],
            "attributes": {"columns": layout, "definition": series.definition},
        }
        self.folder.put(f"{ROOT}/{series.key}/zarr.json", json.dumps(metadata).encode())

    def write(self, chunks: list[tuple[Batch, bytes]]) -> None:
        def put(item: tuple[Batch, bytes]) -> None:
            (series, number), chunk = item
            self.folder.put(f"{ROOT}/{series.key}/c.{number}.0", chunk)
            self._finished.setdefault(series.key, {})[number] = len(chunk)

        self.map(put, chunks)


def check_ours(store: Store, name: str) -> None:
    """Refuse to write a summary over anything but an earlier, or half-written, one of that name."""
    folder, key = store.folder, f"{name}.zarr"
    names, attributes = folder.names(key), read_metadata(folder, key).get("attributes", {})
    if attributes.get("format") == FORMAT and attributes.get("name") == name:
        check_version(folder.place(key), attributes)
    elif names and (attributes or names & {".zgroup", key} or name not in store.runs()):
        raise InputError(f"name={name} would overwrite {folder.place(key)}, which we did not write. Use another name.")
