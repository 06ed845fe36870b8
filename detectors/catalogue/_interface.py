"""What a detector is: a costly `measure`, which is stored and shared, and a cheap `decide`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from detectors.inputs import Array
from detectors.model import Training
from detectors.search import Search

Records = Any  # an array of records, or a dictionary of arrays: by name, a value for each trial


@dataclass(frozen=True)
class Assumptions:
    """What a detector is told."""

    search: Search
    sector: Search  # the grid, whatever the search and the known angles
    L: int
    K: int | None  # None where the covariance is known
    estimator: str = "sample"
    tolerance: float = 0.0  # the variance of the array's errors to allow for


@dataclass(frozen=True)
class Measure(ABC):
    """From snapshots to a small record for each trial. Detectors with equal measures share their trials."""

    search: Search

    @abstractmethod
    def __call__(self, primary: Array, training: Training, candidates: Array | None = None) -> Records:
        """`candidates` are each trial's own angles to search, where those are known."""

    @abstractmethod
    def columns(self) -> dict[str, tuple[int, ...]]:
        """The shapes of what is stored."""

    @abstractmethod
    def sets(self, records: Records) -> list[Array]:
        """For each order, the (trials, any) echo angles of a trial that declares it."""

    @property
    def programs(self) -> set[str]:
        """The compiled code that it runs."""
        return set()

    @property
    def moves_snapshots(self) -> bool:
        """Whether splitting must move each secondary snapshot, and not just their sample covariance."""
        return False

    def scores_only(self) -> "Measure":
        """Without the work that changes only orders and angles, which thresholds do not need."""
        return self

    def overhead(self, K: int) -> float:
        """Roughly, microseconds a trial besides the search."""
        return 0.0


@dataclass(frozen=True)
class Detector(ABC):
    """Its fields are its options. Detectors that decide alike compare equal."""

    label: ClassVar[str]
    searches: ClassVar[bool] = True  # if not, order 0 of its measure is all that it reads
    estimates: ClassVar[bool] = False  # whether it estimates the covariance in its own way, whatever `estimator`
    survives: ClassVar[frozenset[str]] = frozenset()  # what leaves its false-alarm rate as it is: level, texture

    @abstractmethod
    def measure(self, assumptions: Assumptions) -> Measure:
        """Raises InputError where it has no meaning."""

    @abstractmethod
    def decide(self, records: Records, measure: Any) -> tuple[Array, Array]:
        """A score and an order for each trial."""

    def least(self, measure: Measure) -> Measure:
        """Its measure without what it does not read."""
        plain = Search(max_order=0, grid=(), target=measure.search.target, array=measure.search.array)
        return measure if self.searches else replace(measure.scores_only(), search=plain)

    def __str__(self) -> str:
        return self.label + "".join(f"({value:g})" for value in vars(self).values())
