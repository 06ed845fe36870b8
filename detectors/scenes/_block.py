"""A block of trials, as a scene hands it to a measure."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping

import numpy as np

from detectors.inputs import Array
from detectors.model import Training


class Block(ABC):
    """Some trials of a scene, as named fields. A field may be worked out only when it is asked for.

    Blocks are shared among detectors, so nothing may write to their arrays.
    """

    def __init__(self, trials: int, detector_rng: Callable[[], np.random.Generator]) -> None:
        self.trials = trials
        self.detector_rng = detector_rng

    @property
    @abstractmethod
    def names(self) -> Collection[str]:
        """The names of its fields."""

    @abstractmethod
    def field(self, name: str) -> Array:
        """A field in the shape that the scene gives it."""

    @abstractmethod
    def is_shared(self, name: str) -> bool:
        """Whether a field is the same for all trials, and so has no axis for them."""

    @property
    @abstractmethod
    def training(self) -> Training:
        """What the detectors may know of the interference."""

    @property
    def known_angles(self) -> Array | None:
        """Each trial's own (trials, echoes) angles to search in place of the grid, where the detectors know them."""
        return None

    def stacked(self, name: str) -> Array:
        """A field with a first axis for the trials, which has length 1 where they share the field."""
        return self.field(name)[None] if self.is_shared(name) else self.field(name)

    @property
    def primary(self) -> Array:
        """The (trials, N, L) snapshots of the cell under test."""
        return self.field("primary")

    @property
    def steering(self) -> Array:
        """The target's signature or subspace, as (trials or 1, N, rank)."""
        steering = self.stacked("steering")
        return steering[..., None] if steering.ndim == 2 else steering

    def forget_estimates(self) -> None:
        """Drop the estimates of the covariance that are kept for other detectors, so that a measure can be timed."""
        if "training" in vars(self):
            self.training.estimates.clear()

    def part(self, rows: slice) -> "Block":
        """Some of its trials, as a block of their own."""
        shared = {name for name in self.names if self.is_shared(name)}
        fields = {name: self.field(name) if name in shared else self.field(name)[rows] for name in self.names}
        trials = len(range(self.trials)[rows])
        return FieldBlock(trials, self.detector_rng, fields, shared, self.knows_covariance)

    @property
    @abstractmethod
    def knows_covariance(self) -> bool:
        """Whether the detectors are told `true_covariance` in place of the secondary data."""


class FieldBlock(Block):
    """A block whose fields are all there already, as those of a user's scene are."""

    def __init__(
        self,
        trials: int,
        detector_rng: Callable[[], np.random.Generator],
        fields: Mapping[str, Array],
        shared: Collection[str],
        knows_covariance: bool,
    ) -> None:
        super().__init__(trials, detector_rng)
        self._fields = fields
        self._shared = shared
        self._knows_covariance = knows_covariance

    @property
    def names(self) -> Collection[str]:
        return self._fields.keys()

    def field(self, name: str) -> Array:
        return self._fields[name]

    def is_shared(self, name: str) -> bool:
        return name in self._shared

    @property
    def knows_covariance(self) -> bool:
        return self._knows_covariance

    @functools.cached_property
    def training(self) -> Training:
        if not self.knows_covariance:
            return Training.of_snapshots(np.asarray(self.stacked("secondary"), complex))
        root = np.linalg.cholesky(np.asarray(self.stacked("true_covariance"), complex))
        columns = math.sqrt(root.shape[-1]) * root
        return Training(columns, lambda: columns, self.field("true_covariance"))
