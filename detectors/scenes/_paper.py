"""The paper's scene: a target and its coherent echoes at an array, in clutter, noise and jamming."""

import functools
import math
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model import Signal, Sources, Training, angle_bound
from detectors.scenes._block import Block
from detectors.scenes._paper_background import BLOCK, Background, Interfered, kept
from detectors.scenes._paper_chain import noise_law
from detectors.scenes._scene import Chain, Randomness, Scene, Shapes, Stream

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
    def cost(self) -> float:
        N = self.background.interference.array.N
        return N * (self.background.L + N) * (N + 48) / 2500

    @property
    def form(self) -> Hashable:
        return self.echoes

    @functools.cached_property
    def unit_signal(self) -> Signal | None:
        """The signal at 0 dB, which the SINRs of a curve share."""
        return replace(self.signal, sinr_db=0.0) if self.signal else None

    @property
    def shared_draws(self) -> tuple[Hashable, Hashable]:
        return self.background.plain, (self.background, self.unit_signal)

    def truths(self) -> Shapes:
        return {"true_angles": (self.echoes,)} if self.echoes else {}

    def draw(self, first: int, count: int) -> Block:
        block, offset = divmod(first, BLOCK)
        rows = slice(offset, offset + count)
        arriving, angles = None, np.empty((count, 0))
        if self.signal:
            unit, angles = kept(_unit_signal, self.background.is_kept)(self.background, self.unit_signal, block)
            arriving = (10 ** (self.signal.sinr_db / 20) * unit[rows].view(float)).view(complex)
            angles = angles[rows]
        if self.sources.angles:
            normals = self.randomness.rng(Stream.SOURCES, block).standard_normal((self._source_width, BLOCK)).T
            others = self.sources.snapshots(normals[rows], self.background.interference)
            arriving = others if arriving is None else arriving + others
        detector_rng = functools.partial(self.randomness.rng, Stream.DETECTOR, first)
        return PaperBlock(self, self.background.draw(first, count), arriving, angles, detector_rng)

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


def _unit_signal(background: Background, signal: Signal, block: int) -> tuple[Array, Array]:
    rng = background.randomness.rng(Stream.SIGNAL, block)
    return signal.draw(rng, BLOCK, background.L, background.interference)


class PaperBlock(Block):
    """Some trials of the paper's scene. The K secondary snapshots are made only if they are asked for."""

    def __init__(
        self,
        scene: PaperScene,
        interfered: Interfered,
        arriving: Array | None,
        true_angles: Array,
        detector_rng: Callable[[], np.random.Generator],
    ) -> None:
        """`arriving` is what the target, its echoes and the other sources add to the primary snapshots."""
        super().__init__(len(interfered.primary), detector_rng)
        self.scene = scene
        self._interfered = interfered
        self._arriving = arriving
        self._true_angles = true_angles

    @property
    def names(self) -> Collection[str]:
        names = ("primary", "steering", "true_covariance", "true_angles")
        return names if self.knows_covariance else (*names, "secondary")

    @property
    def knows_covariance(self) -> bool:
        return self.scene.background.K is None

    @functools.cached_property
    def training(self) -> Training:
        return self._interfered.training

    @property
    def known_angles(self) -> Array | None:
        return np.sort(self._true_angles) if self.scene.at_true_angles else None

    @functools.cached_property
    def primary(self) -> Array:
        noise, _, gains = self._interfered
        if self._arriving is None:
            return noise
        return noise + (self._arriving if gains is None else gains * self._arriving)

    def field(self, name: str) -> Array:
        background = self.scene.background
        match name:
            case "primary":
                return self.primary
            case "secondary":
                return self.training.snapshots()
            case "steering":
                return background.interference.array.steering(self.scene.look)
            case "true_covariance":
                return background.covariance(self._interfered.gains)
            case "true_angles":
                return self._true_angles
        raise KeyError(name)

    def is_shared(self, name: str) -> bool:
        if name == "true_covariance":
            return not self.scene.background.conditions.has_errors
        return name == "steering"


class _PaperChain(Chain):
    """The paper's scene without its signal, for splitting."""

    def __init__(self, scene: PaperScene, every_snapshot: bool) -> None:
        self.scene = scene
        self.law = noise_law(scene.background, every_snapshot, scene._source_width)

    def definition(self) -> Definition:
        return self.law.definition()

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return self.law.draw(rng, trials)

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array:
        return self.law.move(rng, white, size)

    def block(self, white: Array, rng: np.random.Generator) -> Block:
        interfered, waveforms = self.law.interfered(white, rng)
        sources = self.scene.sources
        arriving = sources.snapshots(waveforms, self.scene.background.interference) if sources.angles else None
        return PaperBlock(self.scene, interfered, arriving, np.empty((len(white), 0)), lambda: rng)
