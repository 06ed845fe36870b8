"""Batches as they arrive, gathered into shards and written beside the driver's other work."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from sweep.store._shards import SHARD
from sweep.store._store import Store

HOLD_SECONDS = 10  # the longest that a finished batch waits in memory for the rest of its shard

Place = tuple[str, int]  # a series' key and a shard


class Writer:
    def __init__(self, store: Store, missing: Mapping[Any, Sequence[int]]) -> None:
        self.store, self.threads = store, ThreadPoolExecutor(store.folder.threads)
        self.awaited = Counter(
            (series.key, number // SHARD) for series, numbers in missing.items() for number in numbers
        )
        self.held: dict[Place, tuple[float, dict[int, bytes]]] = {}  # oldest first
        self.writing: dict[Place, Future[None]] = {}

    def add(self, chunks: Iterable[tuple[str, int, bytes]]) -> None:
        """Also to be called with none, as time passes."""
        now = time.monotonic()
        for key, number, chunk in chunks:
            self.held.setdefault(place := (key, number // SHARD), (now, {}))[1][number] = chunk
            self.awaited[place] -= 1
            if not self.awaited[place]:
                self._send(place)
        while self.held and self.held[oldest := next(iter(self.held))][0] < now - HOLD_SECONDS:
            self._send(oldest)
        for place in [place for place, future in self.writing.items() if future.done()]:
            self.writing.pop(place).result()

    def _send(self, place: Place) -> None:
        """It waits for an earlier write of that shard, and for a store that is slower than the actors."""
        if place in self.writing or len(self.writing) > 2 * self.store.folder.threads + 8:
            self.writing.pop(place if place in self.writing else next(iter(self.writing))).result()
        self.writing[place] = self.threads.submit(self.store.write, *place, self.held.pop(place)[1])

    def close(self) -> None:
        with self.threads:
            for place in list(self.held):
                self._send(place)
        for future in self.writing.values():
            future.result()
