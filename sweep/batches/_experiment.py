"""What is drawn, and what looks at it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from detectors.catalogue import Measure, Records
from detectors.inputs import Array
from detectors.model import Conditions, Geometry, Interference, Noise, Signal, Training

BLOCK = 100  # trials drawn together; a batch is whole blocks, or part of one
NOISE, SIGNAL, ROTATION, SPLITTING, CONDITIONS = range(5)  # independent random streams


@dataclass(frozen=True)
class Background:
    """The interference of a run of trials."""

    interference: Interference
    L: int
    K: int | None  # None where the covariance is known
    seed: int
    calibration: bool = False  # trials that set thresholds have random streams of their own
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def noise(self) -> Noise:
        return Noise(self.interference.array.N, self.L, self.K)

    def rng(self, stream: int, number: int) -> np.random.Generator:
        """The same for every SINR, scene and search: curves are smooth and comparisons paired."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.calibration, stream, number)))

    @functools.cached_property
    def plain(self) -> "Background":
        """What its white noise depends on."""
        return Background(Interference(Geometry(self.noise.N)), self.L, self.K, self.seed, self.calibration)

    def white(self, block: int) -> Array:
        return self.noise.draw(self.rng(NOISE, block), BLOCK)

    def signal(self, signal: Signal, block: int) -> tuple[Array, Array]:
        return signal.draw(self.rng(SIGNAL, block), BLOCK, self.L, self.interference)

    def draw(self, first: int, count: int, keep: bool = False) -> tuple[Array, Training, Array | None]:
        """Primary snapshots, secondary data and the array's gains in some trials of one block."""
        noise, (block, offset) = self.noise, divmod(first, BLOCK)
        part = slice(offset, offset + count)
        primary, columns = noise.colour(_kept(Background.white, keep)(self.plain, block), self.interference.root)
        if self.conditions == Conditions():
            return primary[part], self.training(columns[part] if self.K else columns, self.rng(ROTATION, first)), None
        secondary = columns[..., :0] if self.K is None else columns
        if spiky := self.K and self.conditions.spiky:
            secondary = noise.all_snapshots(self.rng(ROTATION, block * BLOCK), columns)
        rng = self.rng(CONDITIONS, block)  # the gains come first, so that they are the same for any L and K
        normals = rng.standard_normal((2 * noise.N + self.L + (secondary.shape[2] if spiky else 0), BLOCK)).T
        primary, secondary, gains = (each[part] for each in self.conditions.apply(normals, primary, secondary))
        training = self.training(secondary if self.K else columns, None if spiky else self.rng(ROTATION, first))
        return primary, training, gains

    def training(self, columns: Array, rng: np.random.Generator | None) -> Training:
        """`rng` turns the columns into K snapshots, unless they are those already."""
        known = self.interference.covariance if self.K is None else None
        return Training(
            columns, functools.cache(lambda: self.noise.all_snapshots(rng, columns) if rng else columns), known
        )


@functools.cache
def _kept(draw: Callable[..., Any], keep: bool) -> Callable[..., Any]:
    """Points and detectors share their noise, its estimates and their signal. An actor keeps a batch of each."""
    return functools.lru_cache(maxsize=5 * keep)(draw)


@dataclass(frozen=True)
class Experiment:
    background: Background
    measure: Measure
    signal: Signal | None = None
    at_true_angles: bool = False

    @property
    def echoes(self) -> int:
        return len(self.signal.angles) if self.signal else 0

    @functools.cached_property
    def unit_signal(self) -> Signal | None:
        return self.signal and replace(self.signal, sinr_db=0.0)

    @functools.cached_property
    def cost(self) -> float:
        """Roughly, seconds a trial. It sizes batches, so a change to it renames them."""
        search, N = self.measure.search, self.measure.search.array.N
        steps = search.max_order**2 * (len(search.candidates) + 4 * N) * N / 29_000
        factor = {"refined": 12, "gridless": 5}.get(search.method, 1)
        microseconds = N * (self.background.L + N) * (N + 48) / 2500 + 60 * steps * factor + search.sets / 2000
        return 1e-6 * (microseconds + self.measure.overhead(self.background.K or 0))

    def draw(self, first: int, count: int) -> tuple[Array, Training, Array]:
        """Primary snapshots, secondary data and true echo angles of some trials of one block."""
        background, noise, (block, offset) = self.background, self.background.noise, divmod(first, BLOCK)
        whole = self.measure.overhead(1) or background.conditions.spiky  # then all K snapshots may be kept
        small = noise.N * (noise.L + noise.N + ((noise.K or 0) if whole else 0)) <= 8192
        primary, training, gains = _kept(Background.draw, small)(background, first, count, small)
        if self.signal is None:
            return primary, training, np.empty((count, 0))
        drawn = _kept(Background.signal, small)(background, self.unit_signal, block)
        unit, truth = (each[offset : offset + count] for each in drawn)
        snapshots = (10 ** (self.signal.sinr_db / 20) * unit.view(float)).view(complex)
        if gains is not None:
            snapshots *= gains
        return np.add(snapshots, primary, out=snapshots), training, truth

    def examine(self, primary: Array, training: Training, truth: Array) -> Records:
        return self.measure(primary, training, np.sort(truth) if self.at_true_angles else None) | {"truth": truth}
