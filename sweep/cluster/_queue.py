"""The batches of a run that have no answer yet, and what is known of their pace."""

import functools
import heapq
import itertools
import math
import operator
import pickle
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from sweep.batches import Series

TASKS_LEFT = 4  # for each actor: near the end tasks get smaller, so that the actors finish together
LEAST_PACE = 0.2  # a batch is never trusted to take less of its estimate than this
ATTEMPTS = 3  # failures of one batch that end the run
SERIES_AT_ONCE = 64  # each has a shard open in the driver's memory meanwhile

Batch = tuple[str, int]  # a series' key and a number
Chunk = tuple[str, int, bytes]  # the same, with the batch's encoded records


class BatchError(Exception):
    """A batch of this series has failed too often. The message goes on from "A batch …"."""

    def __init__(self, series: Series, cause: str) -> None:
        super().__init__(cause)
        self.series = series


def task_seconds(workers: int) -> float:
    """How long a task should last. Each costs the driver 2 ms, but a fault loses those that are under way."""
    return min(max(workers / 100, 2), 10)


def in_order(missing: Mapping[Series, Sequence[int]]) -> Iterator[Batch]:
    """The batches in an order in which series that share their draws advance together, so that they draw once."""
    families: dict[Hashable, dict[Hashable, list[Series]]] = defaultdict(lambda: defaultdict(list))
    for series in missing:
        some_draws, most_draws = series.experiment.scene.shared_draws
        families[type(series), some_draws][most_draws].append(series)
    for curves in families.values():
        members = list(itertools.chain(*curves.values()))
        for start in range(0, len(members), SERIES_AT_ONCE):
            together = members[start : start + SERIES_AT_ONCE]
            batches = [zip(itertools.repeat(series.key), missing[series]) for series in together]
            yield from heapq.merge(*batches, key=operator.itemgetter(1))


class Queue:
    """Deals batches out in tasks, and takes back those that must be computed again."""

    def __init__(self, missing: Mapping[Series, Sequence[int]], paces: dict[int, float]) -> None:
        """`paces` has the measured over the estimated time for each kind of series, and is kept up to date."""
        self.paces = paces
        self.unfinished = self.unsent = sum(map(len, missing.values()))
        self.open: set[Batch] = set()  # sent, and not answered
        self.pickled = functools.lru_cache(maxsize=1024)(lambda key: pickle.dumps(self._series[key]))
        self._series = {series.key: series for series in missing}
        self._fresh = in_order(missing)
        self._again: deque[Batch] = deque()
        self._failures: Counter[Batch] = Counter()
        self._work: dict[int, float] = defaultdict(float)  # the estimated seconds that are left of each kind
        for series, numbers in missing.items():
            self._work[series.kind] += series.seconds * len(numbers)

    @property
    def waiting(self) -> int:
        """How many batches wait for an actor."""
        return self.unsent + sum(batch in self.open for batch in self._again)

    @property
    def seconds_left(self) -> float:
        return sum(work * self.paces.get(kind, 1) for kind, work in self._work.items())

    def expected_seconds(self, task: Iterable[Batch], unknown_pace: float = 1) -> float:
        return sum(self._batch_seconds(key, unknown_pace) for key, _ in task)

    def _batch_seconds(self, key: str, unknown_pace: float) -> float:
        series = self._series[key]
        return series.seconds * self.paces.get(series.kind, unknown_pace)

    def next_task(self, workers: int) -> list[Batch]:
        """The batches for one call, or none. A task ends with the first batch whose pace is not known."""
        while self._again:
            batch = self._again.popleft()
            if batch in self.open:
                return [batch]  # alone, so that another failure points at one batch
        most_batches, most_seconds = self.unfinished / TASKS_LEFT / workers, task_seconds(workers)
        task, seconds = [], 0.0
        for batch in self._fresh:
            task.append(batch)
            seconds += self._batch_seconds(batch[0], unknown_pace=math.inf)
            if seconds >= most_seconds or len(task) >= most_batches:
                break
        self.open.update(task)
        self.unsent -= len(task)
        return task

    def repeat(self, batches: Sequence[Batch]) -> None:
        """Put batches at the head of the queue, unless they have an answer by now."""
        self._again = deque(dict.fromkeys(batch for batch in (*batches, *self._again) if batch in self.open))

    def finish(self, batch: Batch, seconds: float) -> bool:
        """Note a batch's answer, and return whether it is the first."""
        series = self._series[batch[0]]
        self.paces[series.kind] = max(seconds / series.seconds, LEAST_PACE)
        if batch not in self.open:
            return False
        self.open.remove(batch)
        self.unfinished -= 1
        self._work[series.kind] -= series.seconds
        return True

    def blame(self, batch: Batch, cause: str, attempts: int = 1) -> None:
        """Count a failure against a batch, and raise `BatchError` once it has had all its attempts."""
        self._failures[batch] += attempts
        if batch in self.open and self._failures[batch] >= ATTEMPTS:
            raise BatchError(self._series[batch[0]], cause)
