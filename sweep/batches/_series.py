"""Series of batches. A batch is a pure function of its series and its number."""

import functools
import hashlib
import json
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.catalogue import Detector
from detectors.inputs import Array, Definition, without_empty
from detectors.scenes import Chain, Stream
from detectors.thresholds import SAMPLE, split
from sweep.batches._experiment import Experiment

NUMERICS = 1  # raise it whenever a stored value would come out differently beyond rounding
BATCH_SIZES = (500, 100, 10)  # the first that takes under a second is used, or else 1


@dataclass(frozen=True, eq=False)
class Series(ABC):
    """A numbered run of batches from one experiment. It is all that the store and the actors need to know."""

    experiment: Experiment

    @property
    @abstractmethod
    def rows(self) -> int:
        """How many records a batch has."""

    @property
    @abstractmethod
    def dtype(self) -> np.dtype[Any]:
        """One record, made of doubles."""

    @abstractmethod
    def compute(self, number: int) -> Array:
        """The records of one batch."""

    def details(self) -> Definition:
        """What defines it besides its experiment."""
        return {}

    @functools.cached_property
    def definition(self) -> Definition:
        about = {"kind": type(self).__name__, "numerics": NUMERICS, "rows": self.rows}
        return about | {"experiment": self.experiment.definition()} | self.details()

    @functools.cached_property
    def key(self) -> str:
        """Its name in the store."""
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
        sources = tuple(function.source for function in self.experiment.scene.functions)
        return hash((type(self), self.experiment.measure.kind, sources))

    def batches(self, rows: int) -> int:
        """How many batches it takes to hold so many records."""
        return -(-rows // self.rows)


@functools.cache
def _record(**shapes: tuple[int, ...]) -> np.dtype[Any]:
    return np.dtype([(name, "<f8", shape) for name, shape in shapes.items()])


@dataclass(frozen=True, eq=False)
class Trials(Series):
    """Independent trials, with what any rule and threshold need to decide them later."""

    history: bool = False  # keep Λ after each cycle

    def details(self) -> Definition:
        return without_empty(history=self.history)

    @functools.cached_property
    def rows(self) -> int:
        return next((rows for rows in BATCH_SIZES if rows * self.experiment.cost < 1), 1)

    @property
    def block_size(self) -> int:
        """How many trials are drawn and measured in one step."""
        scene, measure = self.experiment.scene, self.experiment.measure
        return min(self.rows, scene.block_size if measure.takes_single_blocks else scene.largest_draw)

    @functools.cached_property
    def dtype(self) -> np.dtype[Any]:
        shapes, search = self.experiment.columns(), self.experiment.measure.search
        if self.history:
            shapes["history"] = (search.max_order + 1, search.cycles + 1)
        return _record(**shapes)

    def compute(self, number: int) -> Array:
        records, size = np.zeros(self.rows, self.dtype), self.block_size
        for start in range(0, self.rows, size):
            block = self.experiment.scene.draw(number * self.rows + start, size)
            measured = self.experiment.examine(block)
            for name in records.dtype.names or ():
                records[name][start : start + size] = measured[name]
        return records


@dataclass(frozen=True, eq=False)
class Splitting(Series):
    """Independent runs of multilevel splitting without a signal. Each batch is one run."""

    rule: Detector
    population: int
    levels: int

    def details(self) -> Definition:
        about = without_empty(rule=self.rule.definition() or None, population=self.population, levels=self.levels)
        return about | self.chain().definition()

    @property
    def rows(self) -> int:
        return self.levels * self.population

    @property
    def dtype(self) -> np.dtype[Any]:
        return SAMPLE

    def chain(self) -> Chain:
        return self.experiment.scene.chain(self.experiment.measure.moves_snapshots)

    def compute(self, number: int) -> Array:
        measure, chain = self.experiment.measure, self.chain()
        rng = self.experiment.scene.randomness.rng(Stream.SPLITTING, number)

        def judge(white: Array) -> tuple[Array, Array]:
            return self.rule.decide(measure(chain.block(white, rng)), measure)

        return split(rng, chain, judge, self.population, self.levels).ravel()


@dataclass(frozen=True, eq=False)
class Timing(Series):
    """Seconds a trial that the measure takes. It is the one stored value that depends on the machine."""

    @property
    def rows(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return _record(seconds=())

    def compute(self, number: int) -> Array:
        scene = self.experiment.scene
        size = min(Trials(self.experiment).rows, scene.block_size)
        block = scene.draw(number * scene.block_size, size)
        self.experiment.examine(block)  # which loads the code and draws any snapshots
        block.forget_estimates()
        start = time.process_time()
        self.experiment.examine(block)
        return np.array([((time.process_time() - start) / size,)], self.dtype)
