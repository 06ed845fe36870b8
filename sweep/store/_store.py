"""The trial store: a Zarr group with an array for each series, and a record of each run."""

import functools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from detectors.inputs import Array, InputError
from sweep._errors import RunError
from sweep.store._folder import Folder
from sweep.store._shards import SHARD, Stored, array_metadata, decode_chunk, is_whole, pack_shard, unpack_shard

FORMAT, VERSION = "coherent-sweep", 2
ROOT = "trials.zarr"
_FILE = re.compile(r"(c\.)?(\d+)\.0")  # a shard, or with the prefix a single batch of format 1

Item = TypeVar("Item")
Result = TypeVar("Result")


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
        self._finished: dict[str, dict[int, int]] = defaultdict(dict)  # the size of each verified chunk
        self._seen: set[tuple[str, int]] = set()  # the shards that were verified
        self._recent = functools.lru_cache(maxsize=2)(self.chunks)
        attributes, names = read_metadata(folder, ROOT).get("attributes", {}), folder.names(ROOT)
        check_version(folder.place(ROOT), attributes)
        if names and attributes.get("format") != FORMAT and "runs" not in names:
            raise InputError(f"{folder.place(ROOT)} exists and is not a trial store of ours. Use another out.")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Requests to an object store go out together."""
        if self.folder.threads == 1:
            return list(map(function, items))
        with ThreadPoolExecutor(self.folder.threads) as pool:
            return list(pool.map(function, items))

    def _put_group(self, key: str, attributes: dict[str, Any]) -> None:
        metadata = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        if read_metadata(self.folder, key) != metadata:
            self.folder.put(f"{key}/zarr.json", json.dumps(metadata).encode(), durable=True)

    def create(self) -> None:
        self._put_group(ROOT, {"format": FORMAT, "format_version": VERSION})

    def record(self, name: str, record: dict[str, Any], group: str = "runs") -> None:
        """Note what a run means to compute. The group `earlier` keeps those that a summary may still come from."""
        self.create()
        self._put_group(f"{ROOT}/{group}", read_metadata(self.folder, f"{ROOT}/{group}").get("attributes", {}))
        self._put_group(f"{ROOT}/{group}/{name}", record)

    def next_generation(self, name: str, last: int) -> int:
        """A number above `last` that no summary of this name has had."""
        counts = read_metadata(self.folder, f"{ROOT}/earlier").get("attributes", {})
        self._put_group(f"{ROOT}/earlier", counts := counts | {name: max(counts.get(name, 0), last) + 1})
        return int(counts[name])

    def forget(self, name: str, group: str = "runs") -> None:
        self.folder.delete(f"{ROOT}/{group}/{name}/zarr.json")

    def runs(self, group: str = "runs") -> dict[str, dict[str, Any]]:
        names = sorted(self.folder.names(f"{ROOT}/{group}") - {"zarr.json"})
        found = self.map(lambda name: read_metadata(self.folder, f"{ROOT}/{group}/{name}").get("attributes"), names)
        return {name: record for name, record in zip(names, found, strict=True) if record}

    @functools.cached_property
    def files(self) -> dict[str, dict[int, dict[str, int]]]:
        """By series and shard, the files that hold its batches, with their sizes. One listing serves a whole run."""
        found: dict[str, dict[int, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
        for path, size in self.folder.tree(ROOT).items():
            key, _, name = path.partition("/")
            if re.fullmatch("[0-9a-f]{24}", key):
                shards = found[key]
                if match := _FILE.fullmatch(name):
                    shards[int(match[2]) // (SHARD if match[1] else 1)][name] = size
        return found

    def look_again(self) -> None:
        """Forget what was seen of the files that have changed since."""
        before = self.files
        del self.files
        for key, shard in list(self._seen):
            if self.files.get(key, {}).get(shard) != before[key][shard]:
                self._seen.remove((key, shard))
                self._finished[key] = {n: size for n, size in self._finished[key].items() if n // SHARD != shard}

    def chunks(self, key: str, shard: int) -> dict[int, bytes]:
        """Those of a shard's batches that verify."""
        found: dict[int, bytes] = {}
        for name in list(self.files.get(key, {}).get(shard, ())):
            data = self.folder.get(f"{ROOT}/{key}/{name}") or b""
            if not name.startswith("c."):
                found |= unpack_shard(data, shard)
            elif is_whole(data):
                found[int(name.split(".")[1])] = data
        return found

    def verify(self, needs: Mapping[Any, int]) -> None:
        """Read what there is of the first batches of some series, each once."""

        def look(place: tuple[str, int]) -> None:
            self._finished[place[0]].update({number: len(chunk) for number, chunk in self.chunks(*place).items()})
            self._seen.add(place)

        places = (
            (series.key, shard)
            for series, count in needs.items()
            for shard in self.files.get(series.key, ())
            if shard * SHARD < count
        )
        if unseen := [place for place in places if place not in self._seen]:
            self.map(look, unseen)

    def missing(self, series: Stored, count: int) -> list[int]:
        """Which of the first `count` batches are absent or damaged."""
        self.verify({series: count})
        finished = self._finished[series.key]
        return [number for number in range(count) if number not in finished]

    def size(self, series: Stored) -> int:
        """The bytes of the batches that were found finished."""
        return sum(self._finished[series.key].values())

    def available(self, series: Stored, rows: int) -> int:
        """How many of the first `rows` records are there without a gap."""
        return min([rows, *(number * series.rows for number in self.missing(series, -(-rows // series.rows))[:1])])

    def read(self, series: Stored, start: int, stop: int, batches: int = 4) -> Iterator[Array]:
        """Records that were found finished, a few batches at a time so that memory stays flat."""
        end = -(-stop // series.rows)
        for first in range(start // series.rows, end, batches):
            numbers = range(first, min(first + batches, end))
            chunks = [self._recent(series.key, number // SHARD).get(number, b"") for number in numbers]
            if not all(chunks):
                raise RunError(f"A batch in {self.folder.place(ROOT)} changed while in use. Run the command again.")
            records = np.frombuffer(b"".join(map(decode_chunk, chunks)), series.dtype)
            yield records[max(start - first * series.rows, 0) : stop - first * series.rows]

    def declare(self, series: Stored, count: int, writing: bool) -> None:
        """Make the series a Zarr array of at least `count` batches. Unfinished ones read as NaN.

        An array of format 1 stays as it is until it is written to. Then its batches are packed, and their files
        are deleted last, so that each is readable throughout.
        """
        metadata = read_metadata(self.folder, f"{ROOT}/{series.key}") if series.key in self.files else {}
        declared, sharded = (
            int(metadata.get("shape", [0])[0]) // series.rows,
            "sharding_indexed" in str(metadata.get("codecs")),
        )
        loose = {
            shard: [name for name in names if name.startswith("c.")] for shard, names in self.files[series.key].items()
        }
        if declared >= count and not (any(loose.values()) if sharded else writing):
            return
        for shard in (shard for shard, names in loose.items() if names):
            self.write(series.key, shard, {})
        metadata = array_metadata(series, max(count, declared, *(number + 1 for number in self._finished[series.key])))
        self.folder.put(f"{ROOT}/{series.key}/zarr.json", json.dumps(metadata).encode())
        for shard, name in ((shard, name) for shard, names in loose.items() for name in names):
            self.folder.delete(f"{ROOT}/{series.key}/{name}")
            del self.files[series.key][shard][name]

    def write(self, key: str, shard: int, chunks: dict[int, bytes]) -> None:
        """Add batches to a shard, whose file is replaced in one step."""
        files, name = self.files[key][shard], f"{shard}.0"
        if self.folder.shared:
            files.setdefault(name, 0)  # another run may have begun it
        stored = self.chunks(key, shard) if len(chunks) < SHARD else {}
        if whole := stored | chunks:
            # Where the file held batches before, a power cut must not leave it empty.
            self.folder.put(f"{ROOT}/{key}/{name}", data := pack_shard(whole), durable=bool(stored))
            files[name] = len(data)
            self._finished[key].update({number: len(chunk) for number, chunk in whole.items()})
            self._seen.add((key, shard))
            self._recent.cache_clear()

    def remove(self, key: str) -> None:
        """A series, with its metadata last."""
        for name in [*(name for names in self.files[key].values() for name in names), "zarr.json"]:
            self.folder.delete(f"{ROOT}/{key}/{name}")


def check_ours(store: Store, name: str) -> None:
    """Refuse to write a summary over anything but an earlier, or half-written, one of that name."""
    folder, key = store.folder, f"{name}.zarr"
    names, attributes = folder.names(key), read_metadata(folder, key).get("attributes", {})
    if attributes.get("format") == FORMAT and attributes.get("name") == name:
        check_version(folder.place(key), attributes)
    elif names and (attributes or names & {".zgroup", key} or name not in store.runs()):
        raise InputError(f"name={name} would overwrite {folder.place(key)}, which we did not write. Use another name.")
