"""Fits of a signal that has no part in the look direction, for telling other sources from the target."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.evaluate import unit_amplitudes
from detectors.search._kernels.gridless import ascend, evaluate_set, link
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.whiten import Form, whiten
from detectors.search._kernels.workspace import Array, Climb, Trial

PEAKS = 3  # of the scan that are climbed, since its coarse steps can rank strong sources wrongly


class SourceRegion(NamedTuple):
    """Where other sources may lie. Angles are in degrees."""

    scan: Array  # the ascending directions among which the search for a lone source starts
    heights: Array  # room for λ at each of those
    guard: float  # kept from the look direction
    separation: float  # kept between the parts of a group


class SourceFits(NamedTuple):
    """For each trial, the fit of a lone source and then that of each group."""

    eigenvalue: Array  # (trials, fits)
    angles: Array  # (trials, fits, parts), NaN beyond the last. Those of a group come in as its start
    amplitudes: Array  # (trials, fits, parts), scaled so that x† A x = 1


@kernel
def fit_source(trial: Trial, climb: Climb, field: SourceRegion, angles: Array, amplitudes: Array) -> float:
    """Move the ascending `angles` to a local maximum of λ, and return it. It is 0 where there are none."""
    parts = 0
    while parts < len(angles) and not math.isnan(angles[parts]):
        parts += 1
    if parts == 0:
        return 0.0
    low, high = min(-90.0, angles[0]), max(90.0, angles[parts - 1])  # the guard may push a start past endfire
    nodes = link(climb, angles, parts, trial.target, low, high, field.separation, field.guard)
    ascend(trial, climb, angles, 0, parts, nodes)
    eigenvalue = evaluate_set(trial, angles, 0, parts)
    unit_amplitudes(trial, parts, amplitudes)
    return eigenvalue


@kernel
def scan_peaks(trial: Trial, climb: Climb, field: SourceRegion) -> None:
    """Put in `field.heights` the λ of each direction that is no lower than its neighbours, and -1 elsewhere."""
    heights, count = field.heights, len(field.scan)
    for index in range(count):
        climb.angles[0] = field.scan[index]
        heights[index] = evaluate_set(trial, climb.angles, 0, 1)
    before = -1.0
    for index in range(count):
        height = heights[index]
        if height < before or (index + 1 < count and height < heights[index + 1]):
            heights[index] = -1.0
        before = height


@kernel
def best_direction(trial: Trial, climb: Climb, field: SourceRegion, angles: Array, amplitudes: Array) -> float:
    """Climb the scan's highest peaks, and return the best angle reached. `angles` and `amplitudes` are only room."""
    scan_peaks(trial, climb, field)
    best_angle, best_eigenvalue = field.scan[0], -math.inf
    for _ in range(PEAKS):
        highest = 0
        for index in range(len(field.scan)):
            if field.heights[index] > field.heights[highest]:
                highest = index
        if field.heights[highest] < 0:
            break
        angles[0], field.heights[highest] = field.scan[highest], -1.0
        eigenvalue = fit_source(trial, climb, field, angles, amplitudes)
        if eigenvalue > best_eigenvalue:
            best_angle, best_eigenvalue = angles[0], eigenvalue
    return best_angle


@kernel
def sources_batch(
    primary: Array, secondary: Array, field: SourceRegion, form: Form, trial: Trial, climb: Climb, fits: SourceFits
) -> None:
    """Fill `fits` for each trial. `secondary` may be one for all. A singular or non-finite trial keeps λ as NaN."""
    for at in range(len(primary)):
        if whiten(trial, primary[at], secondary[at % len(secondary)], form) < math.inf:
            fits.angles[at, 0, 0] = best_direction(trial, climb, field, fits.angles[at, 0], fits.amplitudes[at, 0])
            for fit in range(fits.angles.shape[1]):
                angles, amplitudes = fits.angles[at, fit], fits.amplitudes[at, fit]
                fits.eigenvalue[at, fit] = fit_source(trial, climb, field, angles, amplitudes)


def entry(arguments: tuple[Any, ...]) -> None:
    sources_batch(*arguments)
