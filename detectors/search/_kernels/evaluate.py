"""The accurate λ and amplitudes of one set of angles, from an orthonormal basis of its whitened steering vectors."""

import math

from detectors.search._kernels.array import new_direction, phasor, undo_differences
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, get, put, store
from detectors.search._kernels.matrix import dot, normalise, project_out, row_product, squared_length, top_eigenpair
from detectors.search._kernels.workspace import Array, Trial

DEPENDENT = 1e-20  # a table's row with less of its squared length outside the span of a set adds nothing to it


@kernel
def grow_basis(trial: Trial, index: int) -> None:
    """Add the direction that `trial.phasors[index]` brings to those before it."""
    basis, triangle = trial.basis, trial.triangle
    new_direction(trial, index)
    for first in range(0, trial.N, WIDTH):
        depth = min(first + WIDTH, trial.N)
        store(basis, index, first, row_product(trial.differences, index + 1, trial.whitener, first, depth))
    trial.squares[index] = squared_length(basis, index)
    for earlier in range(index):
        put(triangle, earlier, index, project_out(basis, index, earlier))
    square = squared_length(basis, index)
    dependence = trial.squares[index]  # over `square`, it bounds the squared condition number
    for earlier in range(index):
        dependence *= max(trial.squares[earlier] * get(triangle, earlier, earlier).real ** 2, 1.0)
    if dependence > 1e10 * square:  # a second pass restores lost orthogonality
        for earlier in range(index):
            put(triangle, earlier, index, get(triangle, earlier, index) + project_out(basis, index, earlier))
        square = squared_length(basis, index)
    if len(trial.table) and square < DEPENDENT * trial.squares[index]:
        square = math.inf  # only rounding is left, so the direction and its amplitude become zero
    normalise(basis, index, square, triangle)


@kernel
def grow_pencil(trial: Trial, index: int) -> None:
    """Add the row and column of Q† S Q for a new direction."""
    for first in range(0, trial.N, WIDTH):
        store(trial.image, index, first, row_product(trial.basis, index, trial.scatter, first, trial.N))
    for other in range(index + 1):
        entry = dot(trial.basis, other, trial.image, index)
        put(trial.pencil, other, index, entry.conjugate())
        put(trial.pencil, index, other, entry)


@kernel
def evaluate(trial: Trial, size: int) -> float:
    """Return λ for the first `size` of `trial.phasors`. What it shares with the last set is not redone."""
    for index in range(size):
        if trial.built[index] != trial.phasors[index]:
            grow_basis(trial, index)
            grow_pencil(trial, index)
            trial.built[index] = trial.phasors[index]
            trial.built[index + 1] = math.nan
            trial.solved[0] = 0
    if trial.solved[0] != size:
        trial.solved[0] = size
        trial.solved[1] = top_eigenpair(trial.pencil, size, trial.power, trial.vector)
    return trial.solved[1]


@kernel
def evaluate_angles(trial: Trial, angles: Array, order: int) -> float:
    """Return λ for the target and the first `order` angles."""
    trial.phasors[0] = phasor(trial, trial.target)
    for echo in range(order):
        trial.phasors[echo + 1] = phasor(trial, angles[echo])
    return evaluate(trial, order + 1)


@kernel
def unit_amplitudes(trial: Trial, size: int, out: Array) -> None:
    """Write the eigenvector x, with x† A x = 1, of the set evaluated last."""
    for row in range(size - 1, -1, -1):
        total = trial.vector[row]
        for later in range(row + 1, size):
            total -= get(trial.triangle, row, later) * out[later]
        out[row] = total * get(trial.triangle, row, row).real
    undo_differences(trial, size, out)
