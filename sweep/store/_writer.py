"""Gathering batches into shards as they arrive, and writing those beside the driver's other work."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from sweep.store._shards import SHARD
from sweep.store._store import Store

HOLD_SECONDS = 10  # the longest that a finished batch waits in memory for the rest of its shard

ShardId = tuple[str, int]  # a series' key and a shard


class _Held(NamedTuple):
    """The chunks of one shard that wait to be written."""

    since: float
    chunks: dict[int, bytes]  # by batch number


class Writer:
    """Writes a shard when all its `missing` batches have arrived, or when the first of them has waited long enough."""

    def __init__(self, store: Store, missing: Mapping[Any, Sequence[int]]) -> None:
        self.store = store
        self.threads = ThreadPoolExecutor(store.folder.threads)
        self.most_writes = 2 * store.folder.threads + 8  # enough to keep the threads busy, in little memory
        self.awaited: Counter[ShardId] = Counter()
        for series, numbers in missing.items():
            self.awaited.update((series.key, number // SHARD) for number in numbers)
        self.held: dict[ShardId, _Held] = {}  # oldest first
        self.writing: dict[ShardId, Future[None]] = {}  # oldest first

    def add(self, chunks: Iterable[tuple[str, int, bytes]]) -> None:
        """Take chunks, each with its series' key and its batch number. Call it also with none, as time passes."""
        now = time.monotonic()
        for key, number, chunk in chunks:
            shard = (key, number // SHARD)
            if shard not in self.held:
                self.held[shard] = _Held(now, {})
            self.held[shard].chunks[number] = chunk
            self.awaited[shard] -= 1
            if not self.awaited[shard]:
                self._send(shard)
        while self.held:
            oldest = next(iter(self.held))
            if now - self.held[oldest].since <= HOLD_SECONDS:
                break
            self._send(oldest)
        for shard in [shard for shard, write in self.writing.items() if write.done()]:
            self._await(shard)  # which raises the error of a write that failed

    def _await(self, shard: ShardId) -> None:
        self.writing.pop(shard).result()

    def _send(self, shard: ShardId) -> None:
        if shard in self.writing:
            self._await(shard)
        elif len(self.writing) > self.most_writes:  # the store is slower than the actors
            self._await(next(iter(self.writing)))
        self.writing[shard] = self.threads.submit(self.store.write, *shard, self.held.pop(shard).chunks)

    def close(self) -> None:
        """Write whatever is held, and wait until it is stored."""
        with self.threads:
            for shard in list(self.held):
                self._send(shard)
        for write in self.writing.values():
            write.result()
