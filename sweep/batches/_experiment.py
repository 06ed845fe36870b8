"""What is drawn, and what looks at it."""

import functools
from dataclasses import dataclass

import numpy as np

from detectors.catalogue import Measure, Records
from detectors.inputs import Array
from detectors.model import Interference, Noise, Signal, Training

BLOCK = 100  # trials drawn together; a batch is whole blocks, or part of one
NOISE, SIGNAL, ROTATION, SPLITTING = range(4)  # independent random streams


@dataclass(frozen=True)
class Background:
    """The interference of a run of trials."""

    interference: Interference
    L: int
    K: int | None  # None where the covariance is known
    seed: int
    calibration: bool = False  # trials that set thresholds have random streams of their own

    @property
    def noise(self) -> Noise:
        return Noise(self.interference.array.N, self.L, self.K)

    def rng(self, stream: int, number: int) -> np.random.Generator:
        """The same for every SINR, scene and search: curves are smooth and comparisons paired."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.calibration, stream, number)))

    def draw(self, block: int) -> tuple[Array, Array]:
        return self.noise.colour(self.noise.draw(self.rng(NOISE, block), BLOCK), self.interference.root)

    def training(self, columns: Array, rng: np.random.Generator) -> Training:
        known = self.interference.covariance if self.K is None else None
        return Training(columns, lambda: self.noise.all_snapshots(rng, columns), known)


# The points of a curve share their interference, so an actor keeps its last 2,000 trials of it.
_recent = functools.lru_cache(maxsize=20)(Background.draw)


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
        kept = self.signal and noise.N * (noise.L + noise.N) <= 2048
        (primary, columns), truth = (_recent if kept else Background.draw)(background, block), np.empty((BLOCK, 0))
        if self.signal:
            snapshots, truth = self.signal.draw(background.rng(SIGNAL, block), BLOCK, noise.L, background.interference)
            primary = np.add(snapshots, primary, out=snapshots)
        part = slice(offset, offset + count)
        training = background.training(columns[part] if noise.K else columns, background.rng(ROTATION, first))
        return primary[part], training, truth[part]

    def examine(self, primary: Array, training: Training, truth: Array) -> Records:
        return self.measure(primary, training, np.sort(truth) if self.at_true_angles else None) | {"truth": truth}
