"""Fits of a signal that has no part in the look direction, for telling other sources from the target."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.evaluate import unit_amplitudes
from detectors.search._kernels.gridless import ascend, evaluate_set, link
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.whiten import Form, whiten
from detectors.search._kernels.workspace import Array, Climb, Trial


class Field(NamedTuple):
    """Where other sources may lie. All is in degrees."""

    scan: Array  # the directions at which the search for a lone source starts
    guard: float  # kept from the look direction
    separation: float  # kept between the parts of a group


class SourceFits(NamedTuple):
    """For each trial, the fit of a lone source and then that of a group."""

    eigenvalue: Array  # (trials, 2)
    angles: Array  # (trials, 2, parts), NaN beyond the last. Those of the group come in as its start
    amplitudes: Array  # (trials, 2, parts), scaled so that x† A x = 1


@kernel
def strongest_direction(trial: Trial, climb: Climb, scan: Array) -> float:
    strongest, highest = scan[0], -math.inf
    for index in range(len(scan)):
        climb.angles[0] = scan[index]
        eigenvalue = evaluate_set(trial, climb.angles, 0, 1)
        if eigenvalue > highest:
            strongest, highest = scan[index], eigenvalue
    return strongest


@kernel
def fit_source(trial: Trial, climb: Climb, field: Field, angles: Array, amplitudes: Array) -> float:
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
def sources_batch(
    primary: Array, secondary: Array, field: Field, form: Form, trial: Trial, climb: Climb, fits: SourceFits
) -> None:
    """`secondary` is for each trial or once for all. The λ of a trial that is singular or not finite stay NaN."""
    for at in range(len(primary)):
        if whiten(trial, primary[at], secondary[at % len(secondary)], form) < math.inf:
            fits.angles[at, 0, 0] = strongest_direction(trial, climb, field.scan)
            for fit in range(2):
                angles, amplitudes = fits.angles[at, fit], fits.amplitudes[at, fit]
                fits.eigenvalue[at, fit] = fit_source(trial, climb, field, angles, amplitudes)


def entry(arguments: tuple[Any, ...]) -> None:
    sources_batch(*arguments)
