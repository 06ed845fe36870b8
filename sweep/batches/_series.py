"""Series of batches. A batch is a pure function of its series and its number."""

import functools
import hashlib
import json
import time
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from detectors.catalogue import Rule, decide
from detectors.inputs import Array
from detectors.model import Interference, Noise, Signal
from detectors.search import Search
from detectors.thresholds import SAMPLE, split
from sweep.code import Custom

NUMERICS = 1  # raise it whenever a stored value would come out differently beyond rounding
BLOCK = 100  # trials drawn together; a batch is whole blocks, or part of one
NOISE, SIGNAL, ROTATION, SPLITTING = range(4)  # independent random streams


def _definition(value: Any) -> Any:
    """Plain data for a hash. Empty fields are left out, so that new ones leave old names as they are."""
    if is_dataclass(value):
        items = ((item.name, getattr(value, item.name)) for item in fields(value) if item.compare)
        return {name: _definition(item) for name, item in items if item not in (None, (), b"", 0)}
    return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else value


@dataclass(frozen=True)
class Experiment:
    """What is drawn, and what looks at it."""

    interference: Interference
    L: int
    K: int  # 0 for a known covariance
    search: Search
    seed: int
    signal: Signal | None = None
    calibration: bool = False  # trials that set thresholds have random streams of their own
    at_true_angles: bool = False
    custom: Custom | None = None

    @property
    def noise(self) -> Noise:
        return Noise(self.interference.N, self.L, self.K)

    @property
    def echoes(self) -> int:
        return len(self.signal.angles) if self.signal else 0

    @functools.cached_property
    def cost(self) -> float:
        """Roughly, seconds a trial. It sizes batches, so a change to it renames them."""
        search, N = self.search, self.interference.N
        steps = search.max_order**2 * (len(search.candidates) + 4 * N) * N / 29_000
        factor = {"refined": 12, "gridless": 5}.get(search.method, 1)
        microseconds = N * (self.L + N) * (N + 48) / 2500 + 60 * steps * factor + search.sets / 2000
        return 1e-6 * (microseconds + (N * N * self.K / 20 if self.custom else 0))

    def rng(self, stream: int, number: int) -> np.random.Generator:
        """The same for every SINR, scene and search: curves are smooth and comparisons paired."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.calibration, stream, number)))

    def draw(self, block: int) -> tuple[Array, Array, Array]:
        """Primary snapshots, the N-column stand-in for the secondary ones, and the true angles."""
        if self.signal is None:
            return *self._background(block), np.empty((BLOCK, 0))
        small = self.interference.N * (self.L + self.interference.N) <= 2048
        background = _recent_background if small else Experiment._background
        primary, secondary = background(replace(self, signal=None, search=_ANY, at_true_angles=False), block)
        snapshots, angles = self.signal.draw(self.rng(SIGNAL, block), BLOCK, self.L, self.interference)
        return np.add(snapshots, primary, out=snapshots), secondary, angles

    def _background(self, block: int) -> tuple[Array, Array]:
        return self.noise.colour(self.noise.draw(self.rng(NOISE, block), BLOCK), self.interference.root)

    def examine(
        self, primary: Array, secondary: Array, truth: Array | None, rng: np.random.Generator
    ) -> dict[str, Array]:
        if self.custom:
            snapshots = self.noise.all_snapshots(rng, secondary) if self.K else None
            known = None if self.K else self.interference.covariance.copy()
            return dict(
                zip(("score", "order", "angles"), self.custom(primary, snapshots, self.search, known), strict=True)
            )
        results = self.search.run(
            primary, secondary, np.sort(truth) if self.at_true_angles and truth is not None else None
        )
        if not np.isfinite(results.eigenvalue).all():
            raise FloatingPointError("a trial's sample covariance is singular to working precision")
        packed = results.angles[:, *np.tril_indices(self.search.max_order + 1, -1)]
        return results._asdict() | {"angles": packed}


# The points of a curve share their interference, so an actor keeps its last 2,000 trials of it.
_recent_background = functools.lru_cache(maxsize=20)(Experiment._background)
_ANY = Search(grid=())


@dataclass(frozen=True)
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
        return {"kind": type(self).__name__, "numerics": NUMERICS, "rows": self.rows} | dict(_definition(self))

    @functools.cached_property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.definition, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def seconds(self) -> float:
        """Roughly, the work in a batch."""
        return self.rows * self.experiment.cost

    @property
    def kind(self) -> object:
        """Equal for series whose `seconds` are likely to be wrong by the same factor."""
        return self.experiment.custom or self.experiment.search.method

    def batches(self, rows: int) -> int:
        return -(-rows // self.rows)


@functools.cache
def _record(**shapes: tuple[int, ...]) -> np.dtype[Any]:
    return np.dtype([(name, "<f8", shape) for name, shape in shapes.items()])


@dataclass(frozen=True)
class Trials(Series):
    """Independent trials, with what any rule and threshold need to decide them later."""

    history: bool = False  # keep Λ after each cycle

    @property
    def rows(self) -> int:
        """Batches last a fraction of a second, and a few seconds only for the costliest searches."""
        return next((rows for rows in (5 * BLOCK, BLOCK, BLOCK // 10) if rows * self.experiment.cost < 1), 1)

    @property
    def dtype(self) -> np.dtype[Any]:
        experiment, order = self.experiment, self.experiment.search.max_order
        shapes: dict[str, tuple[int, ...]]
        shapes = {"score": (), "order": ()} if experiment.custom else {"eigenvalue": (order + 1,), "energy": ()}
        if experiment.echoes:  # those of order 1, then of order 2, and so on; or a user's own
            shapes |= {
                "angles": (order if experiment.custom else order * (order + 1) // 2,),
                "truth": (experiment.echoes,),
            }
        if self.history:
            shapes["history"] = (order + 1, experiment.search.cycles + 1)
        return _record(**shapes)

    def compute(self, number: int) -> Array:
        records, size = np.zeros(self.rows, self.dtype), min(self.rows, BLOCK)
        for start in range(0, self.rows, size):
            block, offset = divmod(first := number * self.rows + start, BLOCK)
            primary, secondary, truth = (
                part[offset : offset + size] if len(part) == BLOCK else part for part in self.experiment.draw(block)
            )
            found = self.experiment.examine(primary, secondary, truth, self.experiment.rng(ROTATION, first))
            for name in self.dtype.names or ():
                records[name][start : start + size] = truth if name == "truth" else found[name]
        return records


@dataclass(frozen=True)
class Splitting(Series):
    """Independent runs of multilevel splitting under H0, one a batch."""

    rule: Rule | None  # None for a user's detector
    population: int
    levels: int

    @property
    def rows(self) -> int:
        return self.levels * self.population

    @property
    def dtype(self) -> np.dtype[Any]:
        return SAMPLE

    def compute(self, number: int) -> Array:
        experiment, noise = self.experiment, self.experiment.noise
        rng = experiment.rng(SPLITTING, number)

        def judge(white: Array) -> tuple[Array, Array]:
            found = experiment.examine(*noise.colour(white, experiment.interference.root), None, rng)
            if self.rule is None:
                return found["score"], found["order"]
            scores, orders = decide([self.rule], found["eigenvalue"], found["energy"], noise.N, noise.L)
            return scores[0], orders[0]

        return split(rng, noise, judge, self.population, self.levels).ravel()


@dataclass(frozen=True)
class Timing(Series):
    """Seconds a trial that the search takes: the one stored value that depends on the machine."""

    @property
    def rows(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return _record(seconds=())

    def compute(self, number: int) -> Array:
        size = min(Trials(self.experiment).rows, BLOCK)
        primary, secondary, truth = (part[:size] for part in self.experiment.draw(number))
        start = time.process_time()
        self.experiment.examine(primary, secondary, truth, self.experiment.rng(ROTATION, number))
        return np.array([((time.process_time() - start) / size,)], self.dtype)
