"""Series of batches. A batch is a pure function of its series and its number."""

import functools
import hashlib
import json
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from detectors.catalogue import Detector
from detectors.inputs import Array
from detectors.model import Conditions, FullNoise, Geometry
from detectors.search import Search
from detectors.thresholds import SAMPLE, split
from sweep.batches._experiment import BLOCK, SPLITTING, Experiment
from sweep.batches._names import NUMERICS, definition


@dataclass(frozen=True, eq=False)
class Series:
    """What the store and the actors need of any kind of batch."""

    experiment: Experiment

    @property
    def rows(self) -> int:
        """Records in a batch."""
        raise NotImplementedError

    @property
    def dtype(self) -> np.dtype[Any]:
        """One record, made of doubles."""
        raise NotImplementedError

    def compute(self, number: int) -> Array:
        raise NotImplementedError

    @functools.cached_property
    def definition(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, "numerics": NUMERICS, "rows": self.rows} | dict(definition(self))

    @functools.cached_property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.definition, sort_keys=True).encode()).hexdigest()[:24]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @functools.cached_property
    def seconds(self) -> float:
        """Roughly, the work in a batch."""
        return self.rows * self.experiment.cost

    @functools.cached_property
    def kind(self) -> int:
        """Equal for series whose `seconds` are likely to be wrong by the same factor."""
        measure = self.experiment.measure
        return hash((type(self), replace(measure, search=Search(measure.search.method, array=Geometry(1)))))

    def batches(self, rows: int) -> int:
        return -(-rows // self.rows)


@functools.cache
def _record(**shapes: tuple[int, ...]) -> np.dtype[Any]:
    return np.dtype([(name, "<f8", shape) for name, shape in shapes.items()])


@dataclass(frozen=True, eq=False)
class Trials(Series):
    """Independent trials, with what any rule and threshold need to decide them later."""

    history: bool = False  # keep Λ after each cycle

    @property
    def rows(self) -> int:
        """Batches last a fraction of a second, and a few seconds only for the costliest searches."""
        return next((rows for rows in (5 * BLOCK, BLOCK, BLOCK // 10) if rows * self.experiment.cost < 1), 1)

    @property
    def dtype(self) -> np.dtype[Any]:
        experiment, search = self.experiment, self.experiment.measure.search
        shapes = experiment.measure.columns() | {"truth": (experiment.echoes,)}
        if not experiment.echoes:
            del shapes["angles"], shapes["truth"]
        return _record(**shapes, **{"history": (search.max_order + 1, search.cycles + 1)} if self.history else {})

    def compute(self, number: int) -> Array:
        records, size = np.zeros(self.rows, self.dtype), min(self.rows, BLOCK)
        for start in range(0, self.rows, size):
            found = self.experiment.examine(*self.experiment.draw(number * self.rows + start, size))
            for name in records.dtype.names or ():
                records[name][start : start + size] = found[name]
        return records


@dataclass(frozen=True, eq=False)
class Splitting(Series):
    """Independent runs of multilevel splitting under H0, one a batch."""

    rule: Detector
    population: int
    levels: int

    @property
    def rows(self) -> int:
        return self.levels * self.population

    @property
    def dtype(self) -> np.dtype[Any]:
        return SAMPLE

    def compute(self, number: int) -> Array:
        background, measure = self.experiment.background, self.experiment.measure
        rng, conditions = background.rng(SPLITTING, number), background.conditions
        full = measure.moves_snapshots or conditions != Conditions()
        noise = FullNoise(measure.search.array.N, background.L, background.K, conditions) if full else background.noise

        def judge(white: Array) -> tuple[Array, Array]:
            primary, columns = noise.colour(white, background.interference.root)
            return self.rule.decide(measure(primary, background.training(columns, None if full else rng)), measure)

        return split(rng, noise, judge, self.population, self.levels).ravel()


@dataclass(frozen=True, eq=False)
class Timing(Series):
    """Seconds a trial that the measure takes: the one stored value that depends on the machine."""

    @property
    def rows(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return _record(seconds=())

    def compute(self, number: int) -> Array:
        primary, training, truth = self.experiment.draw(
            number * BLOCK, size := min(Trials(self.experiment).rows, BLOCK)
        )
        self.experiment.examine(primary, training, truth)  # which loads the code and draws any snapshots
        start = time.process_time()
        self.experiment.examine(primary, replace(training, estimates={}), truth)
        return np.array([((time.process_time() - start) / size,)], self.dtype)
