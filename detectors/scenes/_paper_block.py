"""A block of trials of the paper's scene. Each of its fields is worked out only if a detector asks for it."""

import functools
from collections.abc import Callable, Collection, Hashable
from typing import NamedTuple, TypeVar

import numpy as np

from detectors.inputs import Array
from detectors.model import DrawnSignal, Interference, Training, White
from detectors.scenes._block import Block
from detectors.scenes._paper_background import Background, Interfered
from detectors.search import CellParts, SignalTerms, whiten

Shared = TypeVar("Shared")


class Arrivals(NamedTuple):
    """What arrives in the cell under test besides the interference, and where the detectors look for it."""

    look: float  # degrees
    true_angles: Array  # (trials, echoes)
    unit: DrawnSignal | None = None  # the target and its echoes at an SINR of 0 dB
    amplitude: float = 0.0  # what `unit` is multiplied by
    others: Array | None = None  # (trials, N, L): the other sources
    curve: Hashable = None  # equal where the same trials have the same `unit` and `others`


class PaperBlock(Block):
    """Some trials of the paper's scene."""

    def __init__(
        self,
        background: Background,
        interfered: Interfered,
        arrivals: Arrivals,
        at_true_angles: bool,
        detector_rng: Callable[[], np.random.Generator],
    ) -> None:
        super().__init__(len(arrivals.true_angles), detector_rng)
        self._background = background
        self._interfered = interfered
        self._arrivals = arrivals
        self._at_true_angles = at_true_angles

    @property
    def names(self) -> Collection[str]:
        names = ("primary", "steering", "true_covariance", "true_angles")
        return names if self.knows_covariance else (*names, "secondary")

    @property
    def knows_covariance(self) -> bool:
        return self._background.K is None

    @property
    def training(self) -> Training:
        return self._interfered.training

    @property
    def known_angles(self) -> Array | None:
        return np.sort(self._arrivals.true_angles) if self._at_true_angles else None

    @functools.cached_property
    def primary(self) -> Array:
        arrivals, gains = self._arrivals, self._interfered.gains
        primary = self._interfered.primary
        if arrivals.others is not None:
            primary = primary + (arrivals.others if gains is None else gains * arrivals.others)
        if arrivals.unit is not None:
            unit = arrivals.unit.snapshots if gains is None else gains * arrivals.unit.snapshots
            primary = _plus_multiple(primary, arrivals.amplitude, unit)
        return primary

    def field(self, name: str) -> Array:
        match name:
            case "primary":
                return self.primary
            case "secondary":
                return self.training.snapshots()
            case "steering":
                return self._background.interference.array.steering(self._arrivals.look)
            case "true_covariance":
                return self._background.covariance(self._interfered.gains)
            case "true_angles":
                return self._arrivals.true_angles
        raise KeyError(name)

    def is_shared(self, name: str) -> bool:
        if name == "true_covariance":
            return not self._background.conditions.has_errors
        return name == "steering"

    def _shared_by_curve(self, name: str, work_out: Callable[[], Shared]) -> Shared:
        """Return a value that is the same for every SINR. Curves come one after another, so only the last is kept."""
        kept, curve = self._interfered.of_curve, (self._arrivals.look, self._arrivals.curve)
        if name not in kept or kept[name][0] != curve:
            kept[name] = curve, work_out()
        value: Shared = kept[name][1]
        return value

    def cell_parts(self) -> CellParts | None:
        """Give the signal apart wherever other signals may come to the same interference."""
        unit, interfered = self._arrivals.unit, self._interfered
        if unit is None or self._arrivals.others is not None or not self._background.is_kept:
            return None

        def signal_terms() -> SignalTerms:
            signatures = unit.signatures if interfered.gains is None else interfered.gains * unit.signatures
            return SignalTerms(interfered.primary, signatures, unit.waveforms)

        terms = self._shared_by_curve("signal terms", signal_terms)
        return CellParts(interfered.primary, terms.columns(self._arrivals.amplitude))

    def whitened(self) -> tuple[Array, Array] | None:
        """Whiten without colouring first. The SINRs of a curve share all but a multiple of the whitened signal."""
        white = self._interfered.white
        if white is None:
            return None
        steering, primary, *signal = self._shared_by_curve("whitened parts", lambda: self._whitened_parts(white))
        if signal:
            primary = _plus_multiple(primary, self._arrivals.amplitude, *signal)
        return primary, steering

    def _whitened_parts(self, white: White) -> list[Array]:
        """Return W times the steering vector, the cell without its signal, and the unit signal if there is one.

        With M = C C† and the drawn factor T, the sample covariance has the factor C T / √K. So W = √K T⁻¹ C⁻¹,
        and C⁻¹ of the interference is the white noise that was drawn.
        """
        arrivals = self._arrivals
        inverse_root, steering = _uncolouring(self._background.interference, arrivals.look)
        cell = white.primary if arrivals.others is None else white.primary + inverse_root @ arrivals.others
        parts = [steering, cell]
        if arrivals.unit is not None:
            parts.append(inverse_root @ arrivals.unit.snapshots)
        return whiten(white.factor, *parts) if white.factor else parts

    def why_singular(self, trial: int) -> str:
        return self._background.why_singular()

    def forget_estimates(self) -> None:
        self.training.estimates.clear()
        self._interfered.of_curve.clear()


@functools.lru_cache(maxsize=16)
def _uncolouring(interference: Interference, look: float) -> tuple[Array, Array]:
    """Return C⁻¹, and C⁻¹ v as (1, N, 1)."""
    inverse_root = np.linalg.inv(interference.root).astype(complex)
    return inverse_root, inverse_root @ interference.array.steering([look])[None]


def _plus_multiple(snapshots: Array, amplitude: float, unit: Array) -> Array:
    """Return snapshots + amplitude · unit. Scaling the real and imaginary parts saves NumPy a complex product."""
    total: Array = (amplitude * unit.view(float)).view(complex)
    total += snapshots
    return total
