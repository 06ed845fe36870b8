"""Steering vectors in the kernels, for a uniform line, for elements at any positions, and from a table.

A direction is known by its phasor, one complex number. On a uniform line that is the ratio between neighbouring
entries, and at other positions it is sin θ + j cos θ. With a table, an "angle" is the number of a row, and so is
its phasor.
"""

import math

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import get, put
from detectors.search._kernels.workspace import Array, Trial


@inlined
def is_line(trial: Trial) -> bool:
    return len(trial.positions) + len(trial.table) == 0


@kernel
def phasor(trial: Trial, degrees: float) -> complex:
    if len(trial.table):
        return complex(degrees, 0)
    sine = math.sin(math.radians(degrees))
    if len(trial.positions):
        return complex(sine, math.cos(math.radians(degrees)))
    phase = 2 * math.pi * trial.spacing * sine
    return complex(math.cos(phase), math.sin(phase))


@inlined
def next_entry(trial: Trial, direction: complex, element: int, previous: complex) -> complex:
    """Return an entry of the steering vector with the phasor `direction`, given the entry before it."""
    if len(trial.table):
        return get(trial.table, int(direction.real), element)
    if len(trial.positions):
        turns = trial.positions[element, 0] * direction.real + trial.positions[element, 1] * direction.imag
        return complex(math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns))
    return previous * direction if element else 1 + 0j


@inlined
def phase_rate(trial: Trial, element: int, sine: float, cosine: float) -> float:
    """Return the radians by which an entry turns for each degree. A table has no such rate."""
    if len(trial.positions):
        return (trial.positions[element, 0] * cosine - trial.positions[element, 1] * sine) * (math.pi**2 / 90)
    return trial.spacing * element * cosine * (math.pi**2 / 90)


@inlined
def new_direction(trial: Trial, index: int) -> None:
    """Put in row `index + 1` of `trial.differences` what `trial.phasors[index]` brings to those before it, conjugated.

    The steering vectors of close angles are nearly dependent. Their divided differences span the same space
    and are not, and on a uniform line a recurrence gives them without any subtraction. Elsewhere the row is the
    steering vector itself.
    """
    direction = trial.phasors[index]
    if is_line(trial):
        entry = 0j if index else 1 + 0j
        for element in range(trial.N):
            put(trial.differences, index + 1, element, entry)
            above = get(trial.differences, index, element)
            entry = complex(  # above + conj(direction) · entry, in the order that waits least for each entry
                (above.real + direction.imag * entry.imag) + direction.real * entry.real,
                (above.imag - direction.imag * entry.real) + direction.real * entry.imag,
            )
    else:
        for element in range(trial.N):
            put(trial.differences, index + 1, element, next_entry(trial, direction, element, 0j).conjugate())


@inlined
def undo_differences(trial: Trial, size: int, weights: Array) -> None:
    """Turn weights on divided differences into weights on steering vectors, by running their table backwards."""
    if is_line(trial):
        for span in range(size - 1, 0, -1):
            for index in range(span, size):
                step = trial.phasors[index] - trial.phasors[index - span]
                weights[index] *= step.conjugate() * (1 / (step.real**2 + step.imag**2))
                weights[index - 1] -= weights[index]
