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
from sweep.store._metadata import FORMAT, ROOT, VERSION, check_version, group_file, parse_metadata, read_attributes
from sweep.store._shards import SHARD, Named, Stored, array_metadata, decode_chunk, pack_shard, unpack_shard, verifies

_SERIES_KEY = re.compile("[0-9a-f]{24}")
_LOOSE = "c."  # begins the name of a file of format 1, which holds a single batch
_BATCH_FILE = re.compile(r"(c\.)?(\d+)\.0")  # a shard, or a loose batch

Item = TypeVar("Item")
Result = TypeVar("Result")
Record = dict[str, Any]


class Store:
    """The trials in a folder. Opening it writes nothing.

    Beside the series it has three groups of records. `runs` holds the latest run of each name, `earlier` the runs
    that those replaced, and `notes` what was learnt of users' functions.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._finished: dict[str, dict[int, int]] = defaultdict(dict)  # by series and batch, the size of its chunk
        self._verified: set[tuple[str, int]] = set()  # series and shards
        self._recent_chunks = functools.lru_cache(maxsize=2)(self.chunks)
        names, attributes = folder.names(ROOT), read_attributes(folder, ROOT)
        check_version(folder.place(ROOT), attributes)
        if names and attributes.get("format") != FORMAT and "runs" not in names:
            raise InputError(f"{folder.place(ROOT)} exists and is not a trial store of ours. Use another out.")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply a function to each item, in as many threads as the folder gains from."""
        if self.folder.threads == 1:
            return list(map(function, items))
        with ThreadPoolExecutor(self.folder.threads) as pool:
            return list(pool.map(function, items))

    # Records

    def _change_group(self, key: str, change: Callable[[Record], Record]) -> None:
        """Create a group or change its attributes. A file that would stay the same is not written."""

        def change_file(old: bytes | None) -> bytes | None:
            new = group_file(change(parse_metadata(old).get("attributes", {})))
            return None if new == old else new

        self.folder.update(f"{key}/zarr.json", change_file, durable=True)

    def create(self) -> None:
        self._change_group(ROOT, lambda _: {"format": FORMAT, "format_version": VERSION})

    def change_record(self, name: str, change: Callable[[Record], Record], group: str = "runs") -> None:
        """Replace a record by a function of what it was, which is empty at first. The function may be called again."""
        self.create()
        self._change_group(f"{ROOT}/{group}", lambda attributes: attributes)
        self._change_group(f"{ROOT}/{group}/{name}", change)

    def record(self, name: str, record: Record, group: str = "runs") -> None:
        self.change_record(name, lambda _: record, group)

    def forget(self, name: str, group: str = "runs") -> None:
        self.folder.delete(f"{ROOT}/{group}/{name}/zarr.json")

    def runs(self, group: str = "runs") -> dict[str, Record]:
        """Return the readable records of a group, by name."""
        names = sorted(self.folder.names(f"{ROOT}/{group}") - {"zarr.json"})
        records = self.map(lambda name: read_attributes(self.folder, f"{ROOT}/{group}/{name}"), names)
        return {name: record for name, record in zip(names, records, strict=True) if record}

    def note(self, name: str) -> Record:
        """Return a note, which is empty until it is written. `prune` keeps every note, and `merge` copies them."""
        return read_attributes(self.folder, f"{ROOT}/notes/{name}")

    def write_note(self, name: str, note: Record) -> None:
        self.record(name, note, "notes")

    def next_generation(self, name: str, last: int) -> int:
        """Return a number above `last` that no summary of this name has had."""
        generation = 0

        def count(counts: Record) -> Record:
            nonlocal generation
            generation = max(counts.get(name, 0), last) + 1
            return counts | {name: generation}

        self._change_group(f"{ROOT}/earlier", count)
        return generation

    # Reading batches

    @functools.cached_property
    def files(self) -> dict[str, dict[int, dict[str, int]]]:
        """The files that hold batches, with their sizes, by series and shard. One listing serves a whole run."""
        files: dict[str, dict[int, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
        for path, size in self.folder.tree(ROOT).items():
            key, _, name = path.partition("/")
            if not _SERIES_KEY.fullmatch(key):
                continue
            match = _BATCH_FILE.fullmatch(name)
            if match:
                shard = int(match[2]) // SHARD if match[1] else int(match[2])
                files[key][shard][name] = size
            elif name == "zarr.json":  # a series counts before it has a batch
                files.setdefault(key, defaultdict(dict))
        return files

    def look_again(self) -> None:
        """List the files again, and forget what was verified of those that have changed."""
        before = self.files
        del self.files
        self._recent_chunks.cache_clear()
        for key, shard in list(self._verified):
            if self.files.get(key, {}).get(shard) != before[key][shard]:
                self._verified.remove((key, shard))
                sizes = self._finished[key]
                self._finished[key] = {number: sizes[number] for number in sizes if number // SHARD != shard}

    def _loose_files(self, key: str, shard: int) -> list[str]:
        return [name for name in list(self.files.get(key, {}).get(shard, ())) if name.startswith(_LOOSE)]

    def _loose_chunks(self, key: str, shard: int) -> dict[int, bytes]:
        chunks = {}
        for name in self._loose_files(key, shard):
            chunk = self.folder.get(f"{ROOT}/{key}/{name}") or b""
            if verifies(chunk):
                chunks[int(name.split(".")[1])] = chunk
        return chunks

    def chunks(self, key: str, shard: int) -> dict[int, bytes]:
        """Return those of a shard's chunks that verify, by batch number."""
        chunks = self._loose_chunks(key, shard)
        if f"{shard}.0" in self.files.get(key, {}).get(shard, ()):
            chunks |= unpack_shard(self.folder.get(f"{ROOT}/{key}/{shard}.0") or b"", shard)
        return chunks

    def _mark_finished(self, key: str, shard: int, chunks: Mapping[int, bytes]) -> None:
        self._finished[key].update({number: len(chunk) for number, chunk in chunks.items()})
        self._verified.add((key, shard))

    def verify(self, needs: Mapping[Any, int]) -> None:
        """Find out which of the first so many batches of each series are finished. No file is read twice for that."""
        unverified = []
        for series, count in needs.items():
            for shard in self.files.get(series.key, ()):
                if shard * SHARD < count and (series.key, shard) not in self._verified:
                    unverified.append((series.key, shard))
        if unverified:
            self.map(lambda place: self._mark_finished(*place, self.chunks(*place)), unverified)

    def missing(self, series: Named, count: int) -> list[int]:
        """Return the numbers of those of the first `count` batches that are absent or damaged."""
        self.verify({series: count})
        finished = self._finished[series.key]
        return [number for number in range(count) if number not in finished]

    def size(self, series: Named) -> int:
        """Return the bytes of the batches that were found finished."""
        return sum(self._finished[series.key].values())

    def available(self, series: Stored, rows: int) -> int:
        """Return how many of the first `rows` records are there without a gap."""
        missing = self.missing(series, _batches_for(rows, series))
        return missing[0] * series.rows if missing else rows

    def read(self, series: Stored, start: int, stop: int, batches: int = 4) -> Iterator[Array]:
        """Yield records that were found finished, a few batches at a time so that memory stays flat."""
        end = _batches_for(stop, series)
        for first in range(start // series.rows, end, batches):
            numbers = range(first, min(first + batches, end))
            chunks = [self._recent_chunks(series.key, number // SHARD).get(number, b"") for number in numbers]
            if not all(chunks):
                raise RunError(f"A batch in {self.folder.place(ROOT)} changed while in use. Run the command again.")
            records = np.frombuffer(b"".join(map(decode_chunk, chunks)), series.dtype)
            offset = first * series.rows
            yield records[max(start - offset, 0) : stop - offset]

    # Writing batches

    def declare(self, series: Stored, count: int, writing: bool) -> None:
        """Make the series a Zarr array of at least `count` batches. Unfinished ones read as NaN.

        An array of format 1 stays as it is unless the caller is `writing` to it. Then its batches are packed into
        shards, and their own files are deleted last, so that each batch is readable throughout.
        """
        key, is_new = series.key, series.key not in self.files
        loose_shards = [shard for shard in list(self.files[key]) if self._loose_files(key, shard)]
        packed = False

        def grow(old: bytes | None) -> bytes | None:
            nonlocal packed
            metadata = parse_metadata(old)
            declared = int(metadata.get("shape", [0])[0]) // series.rows
            is_sharded = "sharding_indexed" in str(metadata.get("codecs"))
            must_pack = bool(loose_shards) if is_sharded else writing  # it may have been cut short before
            if declared >= count and not must_pack:
                return None
            for shard in loose_shards:
                self.write(key, shard, {})
            packed = True
            stored = max(self._finished[key], default=-1) + 1
            return json.dumps(array_metadata(series, max(count, declared, stored))).encode()

        self.folder.update(f"{ROOT}/{key}/zarr.json", grow, probably_new=is_new)
        for shard in loose_shards if packed else ():
            for name in self._loose_files(key, shard):
                self.folder.delete(f"{ROOT}/{key}/{name}")
                del self.files[key][shard][name]

    def write(self, key: str, shard: int, chunks: dict[int, bytes]) -> None:
        """Add batches to a shard. Its file is replaced in one step, and keeps what any other run has added."""
        sizes, name = self.files[key][shard], f"{shard}.0"
        loose = self._loose_chunks(key, shard)
        merged: dict[int, bytes] = {}
        size = 0

        def add(old: bytes | None) -> bytes | None:
            nonlocal merged, size
            merged = loose | unpack_shard(old or b"", shard) | chunks
            if not merged:
                return None
            data = pack_shard(merged)
            size = len(data)
            return data

        self.folder.update(f"{ROOT}/{key}/{name}", add, durable=bool(loose), probably_new=name not in sizes)
        if merged:
            sizes[name] = size
            self._mark_finished(key, shard, merged)
            self._recent_chunks.cache_clear()

    def remove(self, key: str) -> None:
        """Delete a series. Its metadata goes last, so that what is left of it can always be described."""
        for sizes in self.files[key].values():
            for name in sizes:
                self.folder.delete(f"{ROOT}/{key}/{name}")
        self.folder.delete(f"{ROOT}/{key}/zarr.json")


def _batches_for(rows: int, series: Stored) -> int:
    return (rows + series.rows - 1) // series.rows


def check_ours(store: Store, name: str) -> None:
    """Refuse to write a summary over anything but an earlier, or half-written, one of that name."""
    folder, key = store.folder, f"{name}.zarr"
    names, attributes = folder.names(key), read_attributes(folder, key)
    if attributes.get("format") == FORMAT and attributes.get("name") == name:
        check_version(folder.place(key), attributes)
        return
    is_foreign = attributes or ".zgroup" in names or key in names  # another dataset, one of Zarr 2, or a file
    if names and (is_foreign or name not in store.runs()):
        raise InputError(f"name={name} would overwrite {folder.place(key)}, which we did not write. Use another name.")
