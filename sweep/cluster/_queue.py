"""The batches of a run that have no answer yet, and what is known of their pace."""

import functools
import heapq
import itertools
import math
import operator
import pickle
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sweep.batches import Series

TASKS_LEFT = 4  # for each actor: near the end tasks get smaller, to finish level
LEAST_PACE = 0.2  # a batch is never trusted to take less of its estimate than this
ATTEMPTS = 3

Batch = tuple[str, int]  # a series' key and a number
Chunk = tuple[str, int, bytes]  # the same, with the batch's encoded records


class BatchError(Exception):
    def __init__(self, series: Series, cause: str) -> None:
        super().__init__(cause)
        self.series = series


def task_seconds(workers: int) -> float:
    """A task of batches costs the driver 2 ms, so it sends few. But a fault loses those that are under way."""
    return min(max(workers / 100, 2), 10)


def in_order(missing: Mapping[Series, Sequence[int]]) -> Iterator[Batch]:
    """Series that share draws go a batch at a time together, the closest kin side by side, so an actor draws once."""
    kin: dict[Any, dict[Any, list[Series]]] = defaultdict(lambda: defaultdict(list))
    for series in missing:
        some_draws, most_draws = series.experiment.scene.shared_draws
        kin[type(series), some_draws][most_draws].append(series)
    for curves in kin.values():
        members = list(itertools.chain(*curves.values()))
        for start in range(0, len(members), 64):  # each has a shard open meanwhile
            runs = (zip(missing[series], itertools.repeat(series.key)) for series in members[start : start + 64])
            yield from ((key, number) for number, key in heapq.merge(*runs, key=operator.itemgetter(0)))


class Queue:
    def __init__(self, missing: Mapping[Series, Sequence[int]], paces: dict[int, float]) -> None:
        """`paces` has the measured over the estimated time, for each kind of series."""
        self.series, self.paces = {series.key: series for series in missing}, paces
        self.count = self.unsent = sum(map(len, missing.values()))
        self.work: dict[int, float] = defaultdict(float)  # estimated seconds, by kind
        for series, numbers in missing.items():
            self.work[series.kind] += series.seconds * len(numbers)
        self.fresh, self.again = in_order(missing), deque[Batch]()
        self.open: set[Batch] = set()  # sent, and not answered
        self.failures: Counter[Batch] = Counter()
        self.pickled = functools.lru_cache(maxsize=1024)(lambda key: pickle.dumps(self.series[key]))

    @property
    def waiting(self) -> int:
        return self.unsent + sum(batch in self.open for batch in self.again)

    @property
    def seconds_left(self) -> float:
        return sum(work * self.paces.get(kind, 1) for kind, work in self.work.items())

    def expected(self, task: Iterable[Batch], unknown: float = 1) -> float:
        """Its seconds, with `unknown` for a pace that has not been measured."""
        return sum((series := self.series[key]).seconds * self.paces.get(series.kind, unknown) for key, _ in task)

    def next_task(self, workers: int) -> list[Batch]:
        while self.again:  # alone, so that another failure points at one batch
            if (batch := self.again.popleft()) in self.open:
                return [batch]
        task, seconds, most = [], 0.0, self.count / TASKS_LEFT / workers
        enough = task_seconds(workers)
        for batch in self.fresh:
            task.append(batch)
            seconds += (series := self.series[batch[0]]).seconds * self.paces.get(series.kind, math.inf)
            if seconds >= enough or len(task) >= most:
                break
        self.open.update(task)
        self.unsent -= len(task)
        return task

    def repeat(self, batches: Sequence[Batch]) -> None:
        self.again = deque(dict.fromkeys(batch for batch in (*batches, *self.again) if batch in self.open))

    def finish(self, batch: Batch, seconds: float) -> bool:
        """Whether this is its first answer."""
        series = self.series[batch[0]]
        self.paces[series.kind] = max(seconds / series.seconds, LEAST_PACE)
        if first := batch in self.open:
            self.open.remove(batch)
            self.count -= 1
            self.work[series.kind] -= series.seconds
        return first

    def blame(self, batch: Batch, cause: str, attempts: int = 1) -> None:
        self.failures[batch] += attempts
        if batch in self.open and self.failures[batch] >= ATTEMPTS:
            raise BatchError(self.series[batch[0]], cause)
