"""Whitening a trial, and the accurate λ and amplitudes of one set of angles."""

import math

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, less_product, load, put, splice, store
from detectors.search._kernels.matrix import (
    FULL,
    RIGHT_UPPER,
    dot,
    normalise,
    product,
    project_out,
    row_product,
    squared_length,
    top_eigenpair,
    unpack,
)
from detectors.search._kernels.workspace import Array, Trial


@inlined
def phasor(degrees: float, spacing: float) -> complex:
    """The ratio between neighbouring entries of the steering vector."""
    phase = 2 * math.pi * spacing * math.sin(math.radians(degrees))
    return complex(math.cos(phase), math.sin(phase))


@inlined
def log_likelihood_ratio(eigenvalue: float, L: int) -> float:
    excess = max(eigenvalue / L - 1, 0.0)
    return L * (excess - math.log1p(excess))


@kernel
def factorise(trial: Trial, secondary: Array) -> bool:
    """The triangle R with R† R = K times the sample covariance; False if that is singular.

    The covariance is never formed, for that would square the condition number, which is large at K = N.
    """
    rows = trial.secondary
    unpack(secondary, rows)
    for element in range(trial.N):
        trial.squares[element] = squared_length(rows, element)
    for element in range(trial.N):
        square = squared_length(rows, element)
        if not square > 1e-24 * trial.squares[element]:  # what is left is rounding
            return False
        normalise(rows, element, square, trial.triangle)
        for later in range(element + 1, trial.N):
            put(trial.triangle, element, later, project_out(rows, later, element))
    return True


@kernel
def whiten(trial: Trial, primary: Array, secondary: Array) -> bool:
    """Set the whitener and the scatter matrix; False if the secondary data is singular."""
    N, triangle, whitener = trial.N, trial.triangle, trial.whitener
    if not factorise(trial, secondary):
        return False
    root = broadcast(complex(math.sqrt(secondary.shape[1]), 0))
    for row in range(N - 1, -1, -1):  # solves R T = √K I
        for first in range(row - row % WIDTH, N, WIDTH):
            total = splice(broadcast(0j), splice(root, 0j, row + 1 - first), row - first)
            for later in range(min(first + WIDTH, N) - 1, row, -1):
                total = less_product(total, get(triangle, row, later).conjugate(), load(whitener, later, first))
            store(whitener, row, first, get(triangle, row, row).real * total)
    unpack(primary, trial.primary)
    product(trial.primary, whitener, trial.whitened, N, RIGHT_UPPER)
    product(trial.whitened, trial.whitened, trial.scatter, N, FULL)
    trial.built[0] = math.nan
    return True


@kernel
def grow_basis(trial: Trial, index: int) -> None:
    """Add the direction that `trial.phasors[index]` brings to those before it.

    The steering vectors of close angles are nearly dependent. Their divided differences span the
    same space and are not, and a recurrence gives them without any subtraction.
    """
    basis, triangle, entry = trial.basis, trial.triangle, 0j if index else 1 + 0j
    for element in range(trial.N):  # conjugated, as the rows of `basis` are
        put(trial.differences, index + 1, element, entry)
        entry = trial.phasors[index].conjugate() * entry + get(trial.differences, index, element)
    for first in range(0, trial.N, WIDTH):
        depth = min(first + WIDTH, trial.N)
        store(basis, index, first, row_product(trial.differences, index + 1, trial.whitener, first, depth))
    trial.squares[index] = squared_length(basis, index)
    for earlier in range(index):
        put(triangle, earlier, index, project_out(basis, index, earlier))
    square = squared_length(basis, index)
    dependence = trial.squares[index]  # over `square`, it bounds the squared condition number
    for earlier in range(index):
        dependence *= trial.squares[earlier] * get(triangle, earlier, earlier).real ** 2
    if dependence > 1e10 * square:  # a second pass restores lost orthogonality
        for earlier in range(index):
            put(triangle, earlier, index, get(triangle, earlier, index) + project_out(basis, index, earlier))
        square = squared_length(basis, index)
    normalise(basis, index, square, triangle)


@kernel
def grow_pencil(trial: Trial, index: int) -> None:
    """The row and column of Q† S Q for a new direction."""
    for first in range(0, trial.N, WIDTH):
        store(trial.image, index, first, row_product(trial.basis, index, trial.scatter, first, trial.N))
    for other in range(index + 1):
        entry = dot(trial.basis, other, trial.image, index)
        put(trial.pencil, other, index, entry.conjugate())
        put(trial.pencil, index, other, entry)


@kernel
def evaluate(trial: Trial, size: int) -> float:
    """λ for the first `size` of `trial.phasors`. A beginning shared with the last set is not redone."""
    for index in range(size):
        if trial.built[index] != trial.phasors[index]:
            grow_basis(trial, index)
            grow_pencil(trial, index)
            trial.built[index], trial.built[index + 1] = trial.phasors[index], math.nan
    return top_eigenpair(trial.pencil, size, trial.power, trial.vector)


@kernel
def evaluate_angles(trial: Trial, angles: Array, order: int) -> float:
    trial.phasors[0] = phasor(trial.target, trial.spacing)
    for echo in range(order):
        trial.phasors[echo + 1] = phasor(angles[echo], trial.spacing)
    return evaluate(trial, order + 1)


@kernel
def unit_amplitudes(trial: Trial, size: int, out: Array) -> None:
    """The eigenvector x, with x† A x = 1, of the set evaluated last."""
    for row in range(size - 1, -1, -1):
        total = trial.vector[row]
        for later in range(row + 1, size):
            total -= get(trial.triangle, row, later) * out[later]
        out[row] = total * get(trial.triangle, row, row).real
    # From weights on divided differences to weights on steering vectors: the table, run backwards.
    for span in range(size - 1, 0, -1):
        for index in range(span, size):
            step = trial.phasors[index] - trial.phasors[index - span]
            out[index] *= step.conjugate() * (1 / (step.real**2 + step.imag**2))
            out[index - 1] -= out[index]
