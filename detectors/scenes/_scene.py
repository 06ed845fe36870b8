"""What a scene is: the half of an experiment that draws. The other half, the measure, looks."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from detectors.inputs import Array, Definition, UserFunction, without_empty
from detectors.scenes._block import Block

Shapes = dict[str, tuple[int, ...]]  # by name, the shape of one trial's value


class Purpose(IntEnum):
    """What trials are drawn for. Each purpose has random numbers of its own."""

    MEASURING = 0
    CALIBRATING = 1
    DRAWING = 2  # for `sweep.draw`, so that no detector is tested on what it was trained on


class Stream(IntEnum):
    """The independent sources of randomness. A new one gets a new number, so that old seeds keep their draws."""

    NOISE = 0
    SIGNAL = 1
    ROTATION = 2
    SPLITTING = 3
    CONDITIONS = 4
    SOURCES = 5
    DETECTOR = 6


@dataclass(frozen=True)
class Randomness:
    """The random numbers of a scene. All SINRs and detectors get the same, so curves are smooth and paired."""

    seed: int
    purpose: Purpose = Purpose.MEASURING

    def rng(self, stream: Stream, number: int) -> np.random.Generator:
        """Return the generator of one stream for one block or run. Only the seed, the purpose and these fix it."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.purpose, stream, number)))

    @property
    def calibrating(self) -> bool:
        return self.purpose == Purpose.CALIBRATING

    def definition(self) -> Definition:
        return without_empty(seed=self.seed, calibration=self.calibrating)


class Chain(ABC):
    """A scene without its signal, in a form that multilevel splitting can move: a row of state for each trial."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        """Draw independent states."""

    @abstractmethod
    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        """Move the states by a random step that keeps their law. `size` runs from 0 to 1, which draws them anew."""

    @abstractmethod
    def block(self, white: Array, rng: np.random.Generator) -> Block:
        """Return the trials that the states stand for. `rng` serves whatever is drawn anew at each step."""

    def definition(self) -> Definition:
        """Return the data that tells it apart from the scene's usual chain in the store."""
        return {}


class Scene(ABC):
    """A way to draw trials at one point of a sweep. Scenes are hashable, and equal ones draw equal trials."""

    @property
    @abstractmethod
    def randomness(self) -> Randomness: ...

    @property
    @abstractmethod
    def has_signal(self) -> bool: ...

    @property
    @abstractmethod
    def block_size(self) -> int:
        """How many trials are drawn together. It divides 500."""

    @property
    def largest_draw(self) -> int:
        """How many trials one call of `draw` may be asked for: a block, or a whole batch where that is quicker."""
        return self.block_size

    @property
    @abstractmethod
    def cost(self) -> float:
        """The rough time of a trial, in microseconds. It sizes the batches, so a change to it renames them."""

    @property
    @abstractmethod
    def form(self) -> Hashable:
        """A key that is equal for scenes whose blocks have the same fields in the same shapes."""

    @property
    @abstractmethod
    def shared_draws(self) -> tuple[Hashable, Hashable]:
        """Two keys. Scenes share some of their draws if the first is equal, and nearly all if the second is too."""

    @property
    @abstractmethod
    def may_have_echoes(self) -> bool:
        """Whether the angles that a detector finds are worth storing."""

    @property
    def echoes(self) -> int | None:
        """How many echoes every trial has; None where only `true_angles` can tell."""
        return None

    @property
    def programs(self) -> set[str]:
        """The compiled code that it runs."""
        return set()

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        """The user's code that it runs."""
        return ()

    @property
    def trials_available(self) -> int | None:
        """How many trials it holds, where that is limited, as it is for a recording."""
        return None

    @abstractmethod
    def definition(self) -> Definition:
        """Return the data that names its trials in the store."""

    @abstractmethod
    def truths(self) -> Shapes:
        """Return the shapes of the fields that metrics may need beside a measure's record: `true_NAME` and `group`."""

    @abstractmethod
    def draw(self, first: int, count: int) -> Block:
        """Draw `count` trials from the number `first` on: within one block, or up to `largest_draw` in whole ones."""

    @abstractmethod
    def chain(self, every_snapshot: bool) -> Chain:
        """Return its form for splitting. `every_snapshot` says that the measure looks beyond the sample covariance."""

    def on_grid(self) -> "Scene":
        """Return the scene without what it tells a detector of each trial's own angles."""
        return self

    def references(self, wanted: frozenset[str]) -> dict[str, float]:
        """Return values that belong to the scene and to no detector, such as a bound. Some come only if `wanted`."""
        return {}
