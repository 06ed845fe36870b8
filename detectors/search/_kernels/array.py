"""Steering vectors in the kernels. An angle is known by its phasor, one complex number.

On a uniform line that is the ratio between neighbouring entries, and on any other array sin θ + j cos θ.
"""

import math

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import get, put
from detectors.search._kernels.workspace import Array, Trial


@kernel
def phasor(trial: Trial, degrees: float) -> complex:
    sine = math.sin(math.radians(degrees))
    if len(trial.positions):
        return complex(sine, math.cos(math.radians(degrees)))
    phase = 2 * math.pi * trial.spacing * sine
    return complex(math.cos(phase), math.sin(phase))


@inlined
def next_entry(trial: Trial, angle: complex, element: int, previous: complex) -> complex:
    """An entry of a steering vector, given the one before it."""
    if len(trial.positions):
        phase = 2 * math.pi * (trial.positions[element, 0] * angle.real + trial.positions[element, 1] * angle.imag)
        return complex(math.cos(phase), math.sin(phase))
    return previous * angle if element else 1 + 0j


@inlined
def phase_rate(trial: Trial, element: int, sine: float, cosine: float) -> float:
    """Radians by which an entry turns for each degree."""
    if len(trial.positions):
        return (trial.positions[element, 0] * cosine - trial.positions[element, 1] * sine) * (math.pi**2 / 90)
    return trial.spacing * element * cosine * (math.pi**2 / 90)


@inlined
def new_direction(trial: Trial, index: int) -> None:
    """Row `index + 1` of `trial.differences`: what `trial.phasors[index]` brings to those before it, conjugated.

    The steering vectors of close angles are nearly dependent. Their divided differences span the same space
    and are not, and on a uniform line a recurrence gives them without any subtraction.
    """
    angle, entry = trial.phasors[index], 0j if index else 1 + 0j
    for element in range(trial.N):
        if len(trial.positions):
            entry = next_entry(trial, angle, element, entry).conjugate()
        put(trial.differences, index + 1, element, entry)
        entry = angle.conjugate() * entry + get(trial.differences, index, element)


@inlined
def undo_differences(trial: Trial, size: int, out: Array) -> None:
    """From weights on divided differences to weights on steering vectors: the table, run backwards."""
    for span in range(0 if len(trial.positions) else size - 1, 0, -1):
        for index in range(span, size):
            step = trial.phasors[index] - trial.phasors[index - span]
            out[index] *= step.conjugate() * (1 / (step.real**2 + step.imag**2))
            out[index - 1] -= out[index]
