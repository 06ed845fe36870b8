"""The paper's scene: a target and its coherent echoes at an array, in clutter, noise and jamming."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model import DrawnSignal, Signal, Sources, angle_bound
from detectors.scenes._block import Block
from detectors.scenes._paper_background import BATCH, BLOCK, Background, blocks_of
from detectors.scenes._paper_block import Arrivals, PaperBlock
from detectors.scenes._paper_chain import noise_law
from detectors.scenes._scene import Chain, Randomness, Scene, Shapes, Stream
from detectors.search import NORMALS, ROTATION, with_quick_normals

# A trial of at most so many complex numbers is small, and a whole batch of such trials is drawn in one step. For
# larger ones, missing the processor's cache would cost more than Python's overhead does. The SINRs of a curve share
# their draws, so there the overhead counts for more.
SMALL_TRIAL, SMALL_TRIAL_ON_A_CURVE = 512, 1024

_bound = functools.lru_cache(maxsize=1024)(angle_bound)


@dataclass(frozen=True)
class PaperScene(Scene):
    """The paper's scene at one point."""

    background: Background
    signal: Signal | None = None
    look: float = 0.0  # the direction of `steering`, in degrees. The measure's definition holds it.
    sources: Sources = field(default_factory=Sources)
    at_true_angles: bool = False  # whether the detectors are told each trial's echo angles

    def definition(self) -> Definition:
        return self.background.definition() | without_empty(
            signal=self.signal.definition() if self.signal else None,
            sources=self.sources.definition() if self.sources.angles else None,
            at_true_angles=self.at_true_angles,
        )

    @property
    def randomness(self) -> Randomness:
        return self.background.randomness

    @property
    def has_signal(self) -> bool:
        return self.signal is not None

    @property
    def echoes(self) -> int:
        return len(self.signal.angles) if self.signal else 0

    @property
    def may_have_echoes(self) -> bool:
        return self.echoes > 0

    @property
    def block_size(self) -> int:
        return BLOCK

    @property
    def largest_draw(self) -> int:
        """Small trials come a batch at a time, since a block of them takes less time than Python's overhead."""
        N = self.background.noise.N
        small = SMALL_TRIAL_ON_A_CURVE if self.signal else SMALL_TRIAL
        return BATCH if N * (self.background.L + N) <= small else BLOCK

    @property
    def cost(self) -> float:
        N = self.background.interference.array.N
        return N * (self.background.L + N) * (N + 48) / 2500

    @property
    def form(self) -> Hashable:
        background = self.background
        return background.interference.array.N, background.L, self.echoes, background.conditions.has_errors

    def on_grid(self) -> Scene:
        return replace(self, at_true_angles=False) if self.at_true_angles else self

    @functools.cached_property
    def unit_signal(self) -> Signal | None:
        """The signal at 0 dB, which the SINRs of a curve share."""
        return replace(self.signal, sinr_db=0.0) if self.signal else None

    @property
    def shared_draws(self) -> tuple[Hashable, Hashable]:
        return self.background.plain, (self.background, self.unit_signal)

    @property
    def programs(self) -> set[str]:
        has_textured_snapshots = self.background.conditions.spiky and self.background.K
        return {NORMALS, ROTATION} if has_textured_snapshots else {NORMALS}

    def truths(self) -> Shapes:
        return {"true_angles": (self.echoes,)} if self.echoes else {}

    def draw(self, first: int, count: int) -> Block:
        blocks, rows = blocks_of(first, count)
        arrivals = Arrivals(self.look, np.empty((count, 0)), curve=(self.unit_signal, self.sources))
        if self.signal:
            drawn = self.background.draw_or_recall(
                _unit_signal, self.background, self.unit_signal, blocks, block_count=len(blocks)
            )
            unit, amplitude = drawn.part(rows), 10 ** (self.signal.sinr_db / 20)
            arrivals = arrivals._replace(true_angles=unit.angles, unit=unit, amplitude=amplitude)
        if self.sources.angles:
            normals = self.background.normals(Stream.SOURCES, blocks, self._source_width)
            arrivals = arrivals._replace(others=self.sources.snapshots(normals[rows], self.background.interference))
        detector_rng = functools.partial(self.randomness.rng, Stream.DETECTOR, first)
        interfered = self.background.draw(first, count)
        return PaperBlock(self.background, interfered, arrivals, self.at_true_angles, detector_rng)

    @property
    def _source_width(self) -> int:
        """How many standard normals the sources' waveforms take in a trial."""
        return 2 * len(self.sources.angles) * self.background.L

    def chain(self, every_snapshot: bool) -> Chain:
        return _PaperChain(self, every_snapshot)

    def references(self, wanted: frozenset[str]) -> dict[str, float]:
        interference = self.background.interference
        values = {"crb": math.nan, "cos2_mismatch": math.nan}
        if self.signal:
            in_cell = replace(self.signal, sinr_db=self.signal.sinr_db - self.background.conditions.cell_power_db)
            values["crb"] = _bound(in_cell, interference, self.background.L)
        if "cos2_mismatch" not in wanted:
            del values["cos2_mismatch"]
        elif self.signal:
            values["cos2_mismatch"] = interference.likeness(self.look, self.signal.direction)
        return values


def _unit_signal(background: Background, signal: Signal, blocks: range) -> DrawnSignal:
    """Draw the signal for whole blocks."""
    generators = [background.randomness.rng(Stream.SIGNAL, block) for block in blocks]
    return DrawnSignal.joined([signal.draw(rng, BLOCK, background.L, background.interference) for rng in generators])


class _PaperChain(Chain):
    """The paper's scene without its signal, for splitting."""

    def __init__(self, scene: PaperScene, every_snapshot: bool) -> None:
        self.scene = scene
        self.law = noise_law(scene.background, every_snapshot, scene._source_width)

    def definition(self) -> Definition:
        return self.law.definition()

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return self.law.draw(with_quick_normals(rng), trials)

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return self.law.move(with_quick_normals(rng), white, size)

    def block(self, white: Array, rng: np.random.Generator) -> Block:
        interfered, waveforms = self.law.interfered(white, with_quick_normals(rng))
        background, sources = self.scene.background, self.scene.sources
        others = sources.snapshots(waveforms, background.interference) if sources.angles else None
        arrivals = Arrivals(self.scene.look, np.empty((len(white), 0)), others=others)
        return PaperBlock(background, interfered, arrivals, False, lambda: rng)
