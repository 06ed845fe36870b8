"""What a detector is: a costly `measure`, which is stored and shared, and a cheap `decide`."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from detectors.inputs import Array, Definition, UserFunction, without_empty
from detectors.scenes import Block, Shapes
from detectors.search import DictionarySearch, Search

Records = Any  # an array of records, or a dictionary of arrays: by name, a value for each trial


@dataclass(frozen=True)
class Assumptions:
    """What a detector is told about the scene, and how it is to search and to estimate."""

    search: Search | DictionarySearch
    sector: Search  # the grid, whatever the search and the known angles
    L: int
    K: int | None  # None where the covariance is known
    estimator: str = "sample"
    tolerance: float = 0.0  # the variance of the array's errors to allow for


@dataclass(frozen=True)
class Measure(ABC):
    """The half of an experiment that looks: it turns a block into a small record for each trial.

    Detectors with equal measures share their trials.
    """

    search: Search | DictionarySearch

    @abstractmethod
    def __call__(self, block: Block) -> Records:
        """Return a record for each trial of the block."""

    @abstractmethod
    def definition(self) -> Definition:
        """Return the data that names its trials in the store. It needs a key that no other class of measure writes."""

    @abstractmethod
    def columns(self) -> Shapes:
        """Return the name and the shape of each value that is stored for a trial."""

    @abstractmethod
    def angles_by_order(self, records: Records) -> list[Array]:
        """Return for each order the (trials, any) echo angles that a trial reports if it declares that order."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """The rough time of a trial, in microseconds. It sizes the batches, so a change to it renames them."""

    @property
    def kind(self) -> Hashable:
        """A key that is equal for measures whose `cost` is likely to be wrong by the same factor."""
        return replace(self, search=self.search.kind())

    @property
    def has_score(self) -> bool:
        """Whether there is anything to set a threshold for."""
        return True

    def outputs(self) -> Shapes:
        """Return those of its columns that are a user's own named values."""
        return {}

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        """The user's code that it runs."""
        return ()

    @property
    def programs(self) -> set[str]:
        """The compiled code that it runs."""
        return set()

    @property
    def moves_snapshots(self) -> bool:
        """Whether splitting must move each secondary snapshot, and not just their sample covariance."""
        return False

    @property
    def takes_single_blocks(self) -> bool:
        """Whether it must get one block at a time: it takes all K secondary snapshots, or draws random numbers."""
        return self.moves_snapshots

    def scores_only(self) -> "Measure":
        """Return the measure without the work that changes only orders and angles, which thresholds do not need."""
        return self


@dataclass(frozen=True)
class Detector(ABC):
    """A rule that decides from a measure's records. Its fields are its options, so equal detectors decide alike."""

    label: ClassVar[str]
    searches: ClassVar[bool] = True  # if not, order 0 of its measure is all that it reads
    has_own_estimator: ClassVar[bool] = False  # if so, the key `estimator` does not reach it
    survives: ClassVar[frozenset[str]] = frozenset()  # what leaves its false-alarm rate as it is: level, texture

    @abstractmethod
    def measure(self, assumptions: Assumptions) -> Measure:
        """Return the measure that it decides from, or raise InputError where the detector has no meaning."""

    @abstractmethod
    def decide(self, records: Records, measure: Any) -> tuple[Array, Array]:
        """Return a score and an order for each trial, from the records of its measure."""

    def definition(self) -> Definition:
        """Return the data that names the splitting runs which follow its score."""
        return {"detector": self.label} | without_empty(**vars(self))

    def cheapest_measure(self, measure: Measure) -> Measure:
        """Return the cheapest measure that gives it the same scores: for a classical detector, one without a search."""
        if self.searches:
            return measure
        return replace(measure.scores_only(), search=measure.search.order_zero())

    def __str__(self) -> str:
        options = [f"({value:g})" for value in vars(self).values() if value is not None]
        return self.label + "".join(options)
