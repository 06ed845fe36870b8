"""Checks on recorded snapshots, beyond their shapes: data that no array of working receivers would give is refused."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._cells import Cells
from detectors.catalogue import BuiltIn
from detectors.inputs import Array, InputError, finite, matrices, number, secondary_snapshots, show


def recorded_cells(
    rule: BuiltIn,
    primary: ArrayLike,
    secondary: ArrayLike | None,
    covariance: ArrayLike | None,
    noise_power: float | None,
) -> Cells:
    """Check the cells under test, and the one thing that describes their interference."""
    primary = _from_working_receivers("primary", matrices("primary", primary, "(N, L)"))
    N = primary.shape[-2]
    descriptions = sum(value is not None for value in (secondary, covariance, noise_power))
    if descriptions > 1 or (descriptions == 0 and "level" not in rule.survives):
        raise InputError(
            "Give exactly one of secondary, covariance and noise_power: each describes the interference. "
            "In white noise of unknown power, detector=SCALE-D needs none."
        )
    if secondary is not None:
        secondary = _from_working_receivers("secondary", secondary_snapshots(secondary, N))
    elif covariance is None:
        power = 1 if noise_power is None else _checked_power(noise_power)
        covariance = np.eye(N) * power
    return Cells.of(primary, secondary, covariance)


def _checked_power(value: Any) -> float:
    try:
        return float(number(0, math.inf, strict=True)("noise_power", value))
    except InputError:
        raise InputError(f"noise_power={show(value)} is not a power. Use a positive number, not decibels.") from None


def _from_working_receivers(name: str, snapshots: Array) -> Array:
    """Return the snapshots, unless they are not finite, are real, or are all zero in some element."""
    if not finite(name, snapshots).any():
        raise InputError(f"{name} is all zero. Check that the file holds the samples, and which variable is meant.")
    if not snapshots.imag.any():
        raise InputError(
            f"{name} is real-valued, which cannot tell an angle from its mirror image. "
            "Use complex samples, or I and Q in a last axis of 2."
        )
    N = snapshots.shape[-2]
    is_alive_by_cell = snapshots.any(axis=-1).reshape(-1, N)
    is_alive = is_alive_by_cell.any(axis=0)
    if not is_alive.all():
        raise InputError(
            f"Element {is_alive.argmin()} (counting from 0) is dead: its {name} samples are all zero. "
            "Use a run of working elements."
        )
    return snapshots
