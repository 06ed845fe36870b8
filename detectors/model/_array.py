"""The array: the only code, with its twin among the kernels, that knows its geometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import AXES, Array, InputError, whole_number

SAME_PLACE = 1e-6  # wavelengths, within which an element is where a symmetry would have it
TWIN_LIKENESS = 0.99  # the correlation of two steering vectors, above which the array cannot tell them apart


@dataclass(frozen=True)
class Geometry:
    """An array of N elements: a uniform line, or else `positions` (x, y) in wavelengths, with y towards broadside."""

    N: int
    spacing: float = 0.5
    positions: tuple[tuple[float, float], ...] = ()

    @staticmethod
    def of(N: int | None, spacing: float, positions: Any) -> "Geometry":
        """Return the array that a user's keys describe. Positions that spell out a uniform line give that line."""
        spacing = AXES["spacing"].parse("spacing", spacing)
        if positions is None:
            return Geometry(whole_number(1, 1e6)("N", N), spacing)
        places = AXES["array_positions"].parse("positions", positions)
        pairs = tuple(place if isinstance(place, tuple) else (place, 0.0) for place in places)
        if N not in (None, len(pairs)):
            raise InputError(f"There are {len(pairs)} positions, but N={N} elements. Use one position for each.")
        line = Geometry(len(pairs), spacing=pairs[1][0])
        is_line = line.spacing > 0 and np.allclose(line.places, pairs, rtol=0, atol=1e-12)
        agrees = is_line and spacing == line.spacing
        if spacing != Geometry.spacing and not agrees:
            raise InputError(f"spacing={spacing:g} and the positions both place the elements. Use one of them.")
        return line if is_line else Geometry(len(pairs), 0, pairs)

    @property
    def places(self) -> Array:
        """The elements' (N, 2) coordinates, in wavelengths."""
        return np.array(self.positions or [(self.spacing * element, 0) for element in range(self.N)], float)

    @property
    def symmetric(self) -> bool:
        """Whether reversing the elements' order mirrors the array about its centre."""
        pair_sums = self.places + self.places[::-1]  # each is then twice the centre
        return bool(np.ptp(pair_sums, axis=0).max() < SAME_PLACE)

    @property
    def is_uniform_line(self) -> bool:
        """Whether the elements lie in order on a line, at equal steps."""
        changes_of_step = np.diff(self.places, 2, axis=0)
        return bool(np.abs(changes_of_step).max(initial=0) < SAME_PLACE)

    @property
    def in_order(self) -> bool:
        """Whether the elements lie on a line, in the order of their numbers."""
        steps = np.diff(self.places, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        end_to_end = np.linalg.norm(steps.sum(axis=0))  # as long as the path only if that never turns
        return bool(end_to_end >= lengths.sum() * (1 - 1e-9))

    def _turns(self, radians: Array) -> Array:
        """Return each element's phase in turns, as (..., N), for waves from these directions."""
        x, y = self.places.T
        return np.multiply.outer(np.sin(radians), x) + np.multiply.outer(np.cos(radians), y)

    def steering(self, angles: ArrayLike) -> Array:
        """Return the steering vectors as columns: (..., A) degrees give (..., N, A)."""
        vectors: Array = np.exp(2j * np.pi * self._turns(np.radians(angles)))
        return vectors.swapaxes(-1, -2) if vectors.ndim > 1 else vectors

    def rates(self, angles: Array) -> Array:
        """Return the factors that turn the steering vectors into their derivatives by the angle in radians."""
        return 2j * np.pi * self._turns(np.radians(angles) + np.pi / 2).swapaxes(-1, -2)

    def distinct_indices(self, angles: Array) -> Array:
        """Return the indices of the angles whose steering vector is no earlier one's. Index 0 comes first."""
        if self.positions:
            turns = self._turns(np.radians(angles))
        else:  # the first two elements of a uniform line fix all the others
            turns = self.spacing * np.sin(np.radians(angles))[:, None] * [0, 1]
        turns = turns - turns[0]  # the first angle's row is now all zero, and so sorts first
        turns = turns - turns[:, :1]  # a phase that all elements share tells no directions apart
        # Whole turns are dropped, and rounding makes equal phases equal. It can give a whole turn again.
        fractions = np.round(np.round(turns, 11) % 1, 11) % 1
        _, first_indices = np.unique(fractions, axis=0, return_index=True)
        return first_indices

    def ambiguity(self, sector: Sequence[float], *, outside: bool) -> str | None:
        """Return a warning if directions of a sector look like others in it, or with `outside` like any others."""
        low, high = min(sector), max(sector)
        if not self.positions:
            return self._grating_lobes(low, high, outside)
        aperture = np.ptp(self.places, axis=0).max()
        count = int(np.clip(100 * aperture, 361, 2001))  # of the angles to compare: a wider array has narrower lobes
        twins = self._twins(np.linspace(low, high, count), low, high)
        if outside and not twins:
            twins = self._twins(np.linspace(-90, 90, count), low, high)
        if not twins:
            return None
        return (
            f"The positions make angles ambiguous: the array cannot tell {twins[0]:.1f}° from {twins[1]:.1f}°. "
            "Use other positions, or a narrower grid."
        )

    def _grating_lobes(self, low: float, high: float, outside: bool) -> str | None:
        """Return the warning of `ambiguity` for a uniform line, whose lobes repeat every 1 / spacing in sin θ."""
        sines = np.sin(np.radians([low, high]))
        reach = self.spacing * (1 + abs(sines).max())
        has_lobe_inside = self.spacing * np.ptp(sines) >= 1
        if not has_lobe_inside and not (outside and reach > 1 + 1e-9):
            return None
        return (
            f"spacing={self.spacing:g} makes angles ambiguous: some in the sector have the same steering "
            f"vector as others {'in' if has_lobe_inside else 'outside'} it. "
            f"The sector is free of that up to spacing={self.spacing / reach:.3g}."
        )

    def _twins(self, angles: Array, low: float, high: float) -> tuple[float, float] | None:
        """Find two of the angles that look alike, of which at least one lies from `low` to `high`."""
        vectors, within = self.steering(angles), (low <= angles) & (angles <= high)
        likeness = abs(adjoint(vectors) @ vectors) / self.N
        likeness[np.tril_indices(len(angles))] = 1  # so each row starts at its own angle, and each pair counts once
        # Neighbours are alike anyway. A twin lies where the likeness has fallen and then risen again.
        is_beyond_dip = likeness > np.minimum.accumulate(likeness, axis=1) + 0.01
        likeness = np.where(is_beyond_dip & (within | within[:, None]), likeness, 0)
        one, other = np.unravel_index(np.argmax(likeness), likeness.shape)
        return (angles[one], angles[other]) if likeness[one, other] > TWIN_LIKENESS else None


def steering(
    angles: ArrayLike, N: int | None = None, spacing: float = 0.5, *, positions: ArrayLike | None = None
) -> Array:
    """Return an array's steering vectors.

    For a uniform line, element n of a vector is exp(j 2π spacing n sin θ). With `positions` it is
    exp(j 2π (x sin θ + y cos θ)).

    Args:
        angles: θ in degrees from broadside: one, or (..., A).
        N: the number of elements of a uniform line.
        spacing: between its elements, in wavelengths.
        positions: in place of those two, wavelengths along a line, or pairs (x, y) with y towards broadside.

    Returns:
        The vectors as columns, (..., N, A); for one angle, (N,).

    >>> steering(30, N=3).round(9) + 0
    array([ 1.+0.j,  0.+1.j, -1.+0.j])
    """
    if positions is None and N is not None:
        return Geometry(N, spacing).steering(angles)
    return Geometry.of(N, spacing, positions).steering(angles)


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)
