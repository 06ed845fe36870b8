"""Checks of one cell's fit against its data. docs/recordings.md gives each one's rule and error rates.

Each check gives a sentence for the user, or None where the fit passes. Its docstring states the fault that it finds.
Where a test reads `not a > b`, and not `a <= b`, that is so that a NaN raises no alarm.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from detectors.catalogue import Assumptions
from detectors.inputs import Array
from detectors.model import Geometry, adjoint
from detectors.search import Search

EDGE = 0.3  # degrees from the sector's edge, within which an angle counts as on it
CANCELLING = 100  # the parts' energy over that of their sum, above which they cancel
FAINT_DB = 15  # below the strongest of the signals fitted, from which one is faint
STRONG = 100  # λ over L, from which array errors show
CLOSE_PAIR = 0.95  # the correlation of two steering vectors, above which they may be one signal
UNEXPLAINED = 0.1  # the energy that may be left beside a fit, as a share of what it explains
PHASE_STEPS = 6  # of Gauss-Newton, in the fit of the elements' phases
CONSTANT_BY_CHANCE = 1e-4  # how seldom a random waveform passes for a constant one
LEAK_BY_CHANCE = 0.01  # how seldom noise passes for a target that is left beside the listed sources
LEAST_COHERENCE = 0.4  # of phase errors that are still an array's: a step of 90° between its halves leaves 0.5

_ALL_ANGLES = np.linspace(-90, 90, 1801)


@dataclass(frozen=True)
class FittedCell:
    """One cell, whitened, with the fit of the order that was chosen."""

    assumptions: Assumptions
    search: Search  # that of the assumptions, which on a recording is always over an array's angles
    whitener: Array  # (N, N)
    snapshots: Array  # (N, L), whitened
    angles: Array  # the target's, and then its echoes'
    amplitudes: Array

    @functools.cached_property
    def scatter(self) -> Array:
        """The (N, N) sum of the whitened snapshots' outer products."""
        return self.snapshots @ adjoint(self.snapshots)

    @functools.cached_property
    def eigenvalues(self) -> Array:
        """The eigenvalues of `scatter`, ascending."""
        return np.linalg.eigvalsh(self.scatter)

    @functools.cached_property
    def steering(self) -> Array:
        """The (N, signals) steering vectors of the target and its echoes, not whitened."""
        return self.search.array.steering(self.angles)

    @functools.cached_property
    def parts(self) -> Array:
        """The (N, signals) fitted signals: each steering vector, whitened, times its amplitude."""
        return self.whitener @ self.steering * self.amplitudes

    @functools.cached_property
    def signature(self) -> Array:
        """The sum of the parts, at unit length."""
        total = self.parts.sum(axis=1)
        return total / np.linalg.norm(total)

    @functools.cached_property
    def explained(self) -> float:
        """The energy that the fit explains, which is its λ."""
        return self.energy_along(self.signature)

    @property
    def powers_db(self) -> Array:
        """Each signal's power relative to the strongest."""
        magnitudes = abs(self.amplitudes)
        return 20 * np.log10(np.maximum(magnitudes / magnitudes.max(), 1e-15))

    @property
    def sector(self) -> tuple[float, float]:
        """The lowest and the highest angle that the search covers."""
        angles = [*self.search.grid, self.search.target]
        return min(angles), max(angles)

    def energy_along(self, whitened: Array) -> float:
        """Give the snapshots' energy along a whitened signature of any length."""
        return float(np.vdot(whitened, self.scatter @ whitened).real / np.vdot(whitened, whitened).real)

    def energy_beside(self, whitened: Array, nulls: Array) -> float:
        """Give the energy along a signature once there are nulls at some angles."""
        nulls = nulls[: len(whitened) - 1]  # N nulls would leave nothing of any signature
        basis = np.linalg.qr(self.whitener @ self.search.array.steering(nulls)).Q
        return self.energy_along(whitened - basis @ (adjoint(basis) @ whitened))


def outside(cell: FittedCell, floor: float) -> str | None:
    """The strongest direction lies outside the sector. `floor` is the most energy that interference gives."""
    if cell.eigenvalues[-1] <= floor:  # then no direction has more
        return None
    low, high = cell.sector
    beams = cell.whitener @ _all_directions(cell.search.array)
    energies = (beams.conj() * (cell.scatter @ beams)).sum(axis=0).real / (abs(beams) ** 2).sum(axis=0)
    is_within = (low - EDGE <= _ALL_ANGLES) & (_ALL_ANGLES <= high + EDGE)
    # It must beat the interference, clearly beat every direction in the sector, and come near the fit with echoes.
    to_beat = max(floor, 1.05 * energies[is_within].max(), 0.9 * cell.explained)
    if not energies.max() > to_beat:
        return None
    peak = _ALL_ANGLES[energies.argmax()]
    return (
        f"The strongest direction, {peak:.1f}°, lies outside the sector of {low:g}° to {high:g}°. "
        f"Use {_wider_grid(peak, high)} to include it."
    )


def _wider_grid(angle: float, high: float) -> str:
    """Name the setting that takes in an angle outside a sector which ends at `high`."""
    if angle > high:
        return f"grid.stop={min(90, math.ceil(angle + 5))}"
    return f"grid.start={max(-90, math.floor(angle - 5))}"


def source_outside(cell: FittedCell, sources: Array, floor: float) -> str | None:
    """A strong one of the listed `sources` lies outside the sector, where it was never tried as an echo."""
    low, high = cell.sector
    for angle in sources[(sources < low - EDGE) | (sources > high + EDGE)]:
        others = np.r_[cell.angles, sources[sources != angle]]
        if cell.energy_beside(cell.whitener @ cell.search.array.steering(angle), others) > floor:
            return (
                f"The source at {angle:.1f}° lies outside the sector of {low:g}° to {high:g}°, where no echo is "
                f"sought. If it is an echo, it can hide its target. Use {_wider_grid(angle, high)} to find out."
            )
    return None


def leak(cell: FittedCell, sources: Array) -> str | None:
    """With nulls at the listed `sources`, the fit has no more energy than noise of a known covariance gives."""
    from scipy import special  # which is slow to import

    if cell.assumptions.K is not None or not len(sources):
        return None
    energy = cell.energy_beside(cell.signature, sources)
    if not special.gammaincc(cell.assumptions.L, energy) > LEAK_BY_CHANCE:
        return None
    return (
        "With nulls at the other sources, the target no longer stands out from the noise, so it may be only their "
        "leakage. MIXED-D is harder to fool with secondary data than with noise_power or a covariance."
    )


@functools.lru_cache(maxsize=1)
def _all_directions(array: Geometry) -> Array:
    return array.steering(_ALL_ANGLES)


def at_edge(cell: FittedCell) -> str | None:
    """An echo was placed at the sector's edge, so it may lie beyond."""
    echoes, (low, high) = cell.angles[1:], cell.sector
    outermost = echoes[(echoes <= low + EDGE) | (echoes >= high - EDGE)]
    if not len(outermost):
        return None
    angles = ", ".join(f"{angle:.1f}°" for angle in outermost)
    return f"Estimates lie at the sector's edge ({angles}). Widen grid.start and grid.stop."


def cancelling(cell: FittedCell) -> str | None:
    """Large signals were fitted whose sum is small, as they are to imitate something that the model lacks."""
    energy_of_parts = (abs(cell.parts) ** 2).sum()
    energy_of_sum = (abs(cell.parts.sum(axis=1)) ** 2).sum()
    if not energy_of_parts > CANCELLING * energy_of_sum:
        return None
    return "The estimates cancel each other, so their angles and powers mean little."


def faint(cell: FittedCell) -> str | None:
    """The target has next to no part in the fit."""
    shortfall_db = -cell.powers_db[0]
    if not shortfall_db > FAINT_DB:
        return None
    return (
        f"The target is {shortfall_db:.0f} dB weaker than its strongest echo, so what was found may lie "
        "in another direction than the one looked in. Check target=, or use detector=MIXED-D, which does not take "
        "another source for the target."
    )


def split(cell: FittedCell, level: float) -> str | None:
    """A strong signal was fitted as several. `level` is the interference's power over the assumed one."""
    if cell.assumptions.tolerance or not cell.explained > STRONG * level * cell.assumptions.L:
        return None
    likeness = abs(adjoint(cell.steering) @ cell.steering) / len(cell.steering)
    has_close_pair = np.triu(likeness, 1).max() > CLOSE_PAIR
    has_faint_echo = cell.powers_db[1:].min(initial=0) < -FAINT_DB
    if not (has_close_pair or has_faint_echo):
        return None
    return (
        "A strong signal was split into close neighbours or faint echoes, as errors in the array's gains and "
        "phases cause. Allow for them, as with tolerance.gain_db=0.5 tolerance.phase_deg=3."
    )


def unexplained(cell: FittedCell, floor: float) -> str | None:
    """A signal is left beside the fit: one with a waveform of its own, or a part of the fitted one."""
    independent = cell.eigenvalues[-2] if len(cell.eigenvalues) > 1 else 0.0
    missed = cell.eigenvalues[-1] - cell.explained
    # A high penalty leaves some of a weak signal unfitted, so what was missed must stand further above the floor.
    if not missed > 5 * floor:
        missed = 0.0
    if not independent > floor:
        independent = 0.0
    left = max(independent, missed)
    if not left > UNEXPLAINED * cell.explained:
        return None
    return (
        f"Much of the energy stays unexplained: beside the fit there is a signal {left / cell.explained:.2g} "
        "times as strong. Several independent sources do that, and the model has one, with coherent echoes. "
        "detector=MIXED-D tells the others apart from the target."
    )


def constant(cell: FittedCell, level: float) -> str | None:
    """Most of the fitted signal is the same in every snapshot, as is a receiver's offset."""
    L = cell.assumptions.L
    waveform = cell.signature.conj() @ cell.snapshots
    in_mean = L * abs(waveform.mean()) ** 2
    above_interference = cell.explained - level * L
    # The share of a random waveform's energy that lies in its mean is Beta(1, L - 1).
    chance = max(0.0, 1 - in_mean / cell.explained) ** (L - 1)
    if not (in_mean > above_interference / 2 and chance < CONSTANT_BY_CHANCE):
        return None
    return (
        "The signal is the same in every snapshot, and a constant offset of the receivers (DC) looks the same. "
        "Unless you expect a steady target without Doppler, subtract each element's mean."
    )


def phase_errors(cell: FittedCell) -> str | None:
    """The target alone, seen through elements with wrong phases, explains the cell as well as its echoes do.

    True echoes also make the amplitude ripple along the array, which no phases can imitate.
    """
    if len(cell.angles) == 1:
        return None
    phases, explained = _fit_phases(cell)
    mean_phasor = np.exp(1j * phases).mean()
    if not explained >= cell.explained or abs(mean_phasor) ** 2 < LEAST_COHERENCE:
        return None
    deviation = np.angle(np.exp(1j * phases) / mean_phasor).std()
    if deviation**2 <= cell.assumptions.tolerance:
        return None
    degrees = math.ceil(math.degrees(deviation))
    return (
        f"The target alone explains the cell as well, without any echo, if the array's phases are wrong by about "
        f"{degrees}°. Motion does that to a time-multiplexed MIMO radar, and so does a wrong target=. "
        f"Correct the phases, or allow for them with tolerance.phase_deg={degrees}."
    )


def _fit_phases(cell: FittedCell) -> tuple[Array, float]:
    """Fit a phase for each element to the target's steering vector. Give them, and the energy that they explain.

    These are Gauss-Newton steps towards the cell's strongest signature, from the phases of the fit with echoes.
    """
    steering = cell.steering[:, 0]
    strongest = np.linalg.eigh(cell.scatter).eigenvectors[:, -1]
    phases = np.angle(cell.steering @ cell.amplitudes / steering)
    best_phases, best_energy = phases, -math.inf
    for _ in range(PHASE_STEPS):
        by_element = cell.whitener * (steering * np.exp(1j * phases))
        signature = by_element.sum(axis=1)
        energy = cell.energy_along(signature)
        if energy > best_energy:
            best_phases, best_energy = phases, energy
        gain = np.vdot(signature, strongest) / np.vdot(signature, signature)
        slopes = gain * np.column_stack([1j * by_element, signature])  # by each phase, and by the gain's magnitude
        residual = strongest - gain * signature
        step, *_ = np.linalg.lstsq(np.r_[slopes.real, slopes.imag], np.r_[residual.real, residual.imag])
        phases = phases + step[:-1]
    return best_phases, best_energy
