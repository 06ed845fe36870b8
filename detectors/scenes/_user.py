"""A user's scene: a plain NumPy function that draws a block of trials."""

import copy
import functools
import inspect
import json
import random
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.inputs import (
    AXES,
    Array,
    Definition,
    InputError,
    UserCodeError,
    UserFunction,
    open_parameters,
    without_empty,
)
from detectors.scenes._block import Block, FieldBlock
from detectors.scenes._layout import PROBE_TRIALS, Layout, fields_of
from detectors.scenes._paper_chain import move_normals
from detectors.scenes._scene import Chain, Randomness, Scene, Shapes, Stream
from detectors.scenes._stand_in import CannotSplit, StandIn, stand_in_width
from detectors.search import NORMALS, with_quick_normals

# The trials of one call, and the most numbers that a trial may have for it. Larger trials are drawn one at a time.
BLOCK_SIZES = {500: 200, 100: 20_000, 10: 200_000}
MICROSECONDS_PER_NUMBER = 0.05  # a guess at a scene's cost. It sizes the batches, so a change to it renames them


@dataclass(frozen=True)
class SceneCall:
    """A user's scene with all its arguments but the generator and the trials."""

    function: UserFunction

    @functools.cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        return dict(open_parameters(self.function.load()))

    @functools.cached_property
    def _keywords(self) -> dict[str, Any]:
        """The arguments, which a config holds as plain data, each in the form that the function expects."""
        keywords = {}
        for name, value in self.function.keywords().items():
            if name not in self._parameters:  # it goes to the function's **kwargs
                keywords[name] = _as_expected(name, value, default=None)
                continue
            default = self._parameters[name].default
            if not _equals_default(value, default):  # else the function keeps its default, in the type that it has
                keywords[name] = _as_expected(name, value, default)
        return keywords

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function}  # defaults may be objects that cannot be pickled

    def __call__(self, rng: Any, trials: int, first_trial: int = 0) -> dict[str, Array]:
        keywords = copy.deepcopy(self._keywords)
        if self.reads_by_number:
            keywords["first_trial"] = first_trial
        try:
            returned = self.function.load()(rng, trials, **keywords)
        except CannotSplit:
            raise
        except InputError as error:  # the scene has explained it, so a traceback would add nothing
            raise UserCodeError(f"The scene {self.function} cannot run: {error}") from None
        except Exception as error:
            raise self.function.failure("scene", error) from error
        try:
            return fields_of(returned)
        except ValueError as error:
            raise self.fault(error) from None

    def fault(self, error: ValueError) -> UserCodeError:
        """Turn a fault in what the scene returned into an error that names the scene."""
        return UserCodeError(f"The scene {self.function} {error}.")

    def sample(self, trials: int = PROBE_TRIALS[0]) -> dict[str, Array]:
        """Draw a few trials, from a generator that depends on nothing but their number."""
        return self(np.random.default_rng(trials), trials)

    def layout(self) -> Layout:
        """Learn what the scene returns, and refuse what cannot be used."""
        first = self.sample(PROBE_TRIALS[0])
        before = {name: array.copy() for name, array in first.items()}
        second = self.sample(PROBE_TRIALS[1])
        try:
            for name, array in first.items():
                if not np.array_equal(array, before[name], equal_nan=True):
                    raise ValueError(f"overwrites the `{name}` that it returned before. Return a new array each time")
            return Layout.of(first, second)
        except ValueError as error:
            raise self.fault(error) from None

    def uses_global_generator(self) -> bool:
        """Tell whether a call draws from `numpy.random` or `random` themselves, which no seed of ours fixes."""
        before = _global_states()
        self.sample()
        return _global_states() != before

    def ignores_generator(self, layout: Layout) -> bool:
        """Whether it gives the same trials whatever the generator, though it does not read them by their number."""
        first, second = (self(np.random.default_rng(seed), PROBE_TRIALS[1]) for seed in (0, 1))
        are_equal = all(np.array_equal(first[name], second[name], equal_nan=True) for name in first)
        differ_among_trials = any((first[name] != first[name][0]).any() for name in first if name not in layout.shared)
        return are_equal and differ_among_trials and not self.reads_by_number

    @property
    def reads_by_number(self) -> bool:
        """Whether it takes `first_trial`, as a scene does that reads its trials from data."""
        return "first_trial" in self._parameters

    def redrawn_fields(self, layout: Layout) -> list[str]:
        """Name the fields that have no axis for the trials, and yet differ from call to call."""
        first, second = map(self.sample, PROBE_TRIALS)
        return [name for name in layout.shared if not np.array_equal(first[name], second[name], equal_nan=True)]

    def obstacle_to_splitting(self) -> str | None:
        """Say why the stand-in generator cannot serve this scene, or return None if it can."""
        try:
            stand_in_width(self)
        except CannotSplit as error:
            return str(error)
        return None


def _as_expected(name: str, value: Any, default: Any) -> Any:
    """Return a config's value in the form that a scene's parameter expects. Only a list may change its form."""
    if not isinstance(value, list):
        return value
    # Our own key holds a list, but the function takes one number by that name, as in `jammers=2` for a count.
    if name in AXES and len(value) == 1 and type(default) in (int, float):
        (item,) = value
        return int(item) if isinstance(default, int) and item % 1 == 0 else item
    if name in AXES or name in ("grid", "positions"):
        return np.array(value, float)
    if isinstance(default, np.ndarray) or _is_matrix(value):
        return np.array(value)
    return value


def _is_matrix(rows: list[Any]) -> bool:
    """Tell whether a list holds one or more lists of numbers, all of one length."""
    for row in rows:
        if not isinstance(row, list) or not all(isinstance(item, int | float) for item in row):
            return False
    lengths = {len(row) for row in rows}
    return len(lengths) == 1


def _equals_default(value: Any, default: Any) -> bool:
    """Whether a value is a default that a config has turned into a list, or into another kind of number."""
    try:
        return bool(json.loads(json.dumps(default)) == value)
    except (TypeError, ValueError):
        return False


def _global_states() -> tuple[Any, ...]:
    """Return the states of NumPy's and Python's global generators, in a form that can be compared."""
    numpy_state: Any = np.random.get_state()
    return numpy_state[1].tobytes(), numpy_state[2:], random.getstate()


@dataclass(frozen=True)
class UserScene(Scene):
    """A user's scene at one point."""

    call: SceneCall
    layout: Layout
    streams: Randomness
    with_signal: bool
    knows_covariance: bool = False

    def definition(self) -> Definition:
        scene = {"scene": self.call.function.definition(), "block": self.block_size, "signal": self.with_signal}
        return scene | self.streams.definition() | without_empty(known=self.knows_covariance)

    @property
    def randomness(self) -> Randomness:
        return self.streams

    @property
    def has_signal(self) -> bool:
        return self.with_signal

    @functools.cached_property
    def block_size(self) -> int:
        for size, most_numbers in BLOCK_SIZES.items():
            if self.layout.numbers <= most_numbers:
                return size
        return 1

    @functools.cached_property
    def cost(self) -> float:
        return MICROSECONDS_PER_NUMBER * self.layout.numbers

    @property
    def form(self) -> Hashable:
        return self.layout.fields, self.layout.shared

    @property
    def shared_draws(self) -> tuple[Hashable, Hashable]:
        return (self.call, self.streams), None

    @property
    def may_have_echoes(self) -> bool:
        return True

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        return (self.call.function,)

    @property
    def programs(self) -> set[str]:
        """A scene with few numbers a trial would gain less from compiled normals than it takes to load them."""
        return {NORMALS} if self.layout.numbers > BLOCK_SIZES[500] else set()

    def quickened(self, rng: np.random.Generator) -> np.random.Generator:
        """Return the generator, or for a large scene one that draws the same numbers faster."""
        return with_quick_normals(rng) if self.programs else rng

    @property
    def trials_available(self) -> int | None:
        return self.layout.trials_available

    def truths(self) -> Shapes:
        return {name: shape for name, shape in self.layout.fields if name.startswith("true_") or name == "group"}

    def references(self, wanted: frozenset[str]) -> dict[str, float]:
        return {} if self.layout.sinr_db is None else {"scene_sinr_db": self.layout.sinr_db}

    def draw(self, first: int, count: int) -> Block:
        number, offset = divmod(first, self.block_size)
        block = _kept_block(self, number)
        if count == self.block_size:
            return block
        part = block.part(slice(offset, offset + count))
        part.detector_rng = functools.partial(self.streams.rng, Stream.DETECTOR, first)
        return part

    def block(
        self, rng: Any, trials: int, first_trial: int, detector_rng: Callable[[], np.random.Generator]
    ) -> FieldBlock:
        """Call the function, and check that it keeps to its layout."""
        fields = self.call(rng, trials, first_trial)
        try:
            self.layout.check(fields, trials)
        except ValueError as error:
            raise self.call.fault(error) from None
        shared = self.layout.shared
        if "candidates" in fields and "candidate_angles" not in fields and fields["candidates"].ndim:
            fields["candidate_angles"] = np.arange(fields["candidates"].shape[-1], dtype=float)
            shared = (*shared, "candidate_angles")
        return FieldBlock(trials, detector_rng, fields, shared, self.knows_covariance)

    def chain(self, every_snapshot: bool) -> Chain:
        return _StandInChain(self)


@functools.lru_cache(maxsize=5)
def _kept_block(scene: UserScene, number: int) -> Block:
    """Draw the block of this number. The five of a batch are kept, for the other detectors."""
    first = number * scene.block_size
    detector_rng = functools.partial(scene.streams.rng, Stream.DETECTOR, first)
    rng = scene.quickened(scene.streams.rng(Stream.NOISE, number))
    return scene.block(rng, scene.block_size, first, detector_rng)


def forget_draws() -> None:
    """Drop the blocks of users' scenes that this process keeps, because their code may now draw others."""
    _kept_block.cache_clear()


class _StandInChain(Chain):
    """A user's scene for splitting. A trial's state is the row of normals that the stand-in generator draws from."""

    def __init__(self, scene: UserScene) -> None:
        self.scene = scene

    @functools.cached_property
    def _width(self) -> int:
        return stand_in_width(self.scene.call)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return self.scene.quickened(rng).standard_normal((trials, self._width))

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return move_normals(self.scene.quickened(rng), white, size)

    def block(self, white: Array, rng: np.random.Generator) -> Block:
        stand_in = StandIn(white)
        try:
            block = self.scene.block(stand_in, len(white), 0, lambda: rng)
            stand_in.finish()
        except CannotSplit as error:
            raise UserCodeError(
                f"The scene {self.scene.call.function} cannot be split after all: {error}. "
                "Use calibration.method=counting."
            ) from None
        return block
