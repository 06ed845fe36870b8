"""Whitening a trial, and the accurate λ and amplitudes of one set of angles."""

import math

from detectors._kernels.jit import inlined, kernel
from detectors._kernels.lanes import WIDTH, broadcast, get, load, put, store
from detectors._kernels.matrix import append_identity, column_product, orthonormalise, product, top_eigenpair
from detectors._kernels.workspace import Array, Trial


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
def whiten(trial: Trial, primary: Array, secondary: Array) -> bool:
    """Set the whitener and the scatter matrix; False if the secondary data is singular.

    The map that orthonormalises the secondary data whitens it. The sample covariance is never
    formed, for that would square the condition number, which is large at K = N.
    """
    N, L, K = trial.N, trial.L, secondary.shape[1]
    work = trial.snapshots
    for element in range(N):
        for snapshot in range(K):
            put(work, snapshot, element, secondary[element, snapshot].conjugate())
    append_identity(work, K, N)
    orthonormalise(work, K, N, trial.lengths)
    for element in range(N):
        if not trial.lengths[0, element] * trial.lengths[1, element] ** 2 < 1e24:  # what is left is rounding
            return False
    for row in range(N):
        for first in range(0, N, WIDTH):
            store(trial.whitener, row, first, math.sqrt(K) * load(work, K + row, first))
    for snapshot in range(L):
        for first in range(0, N, WIDTH):  # a row of Z† T, where T is upper triangular
            total = primary[0, snapshot].conjugate() * load(trial.whitener, 0, first)
            for row in range(1, min(first + WIDTH, N)):
                total = total + primary[row, snapshot].conjugate() * load(trial.whitener, row, first)
            store(work, snapshot, first, total)
    product(work, work, trial.scatter, L, N, N)
    return True


@kernel
def evaluate(trial: Trial, size: int) -> float:
    """λ for the first `size` of `trial.phasors`.

    The steering vectors of close angles are nearly dependent. Their divided differences span the
    same space and are not, and a recurrence gives them without any subtraction.
    """
    N, differences = trial.N, trial.differences
    for column in range(size):
        put(differences, 0, column, 0j if column else 1 + 0j)
    for row in range(1, N):
        left = 0j
        for column in range(size):
            above = get(differences, row - 1, column)
            put(differences, row, column, trial.phasors[column] * above + left)
            left = above
    for first in range(0, size, WIDTH):
        for row in range(N):  # T is upper triangular
            store(trial.basis, row, first, column_product(trial.whitener, row, differences, first, row + 1))
    append_identity(trial.basis, N, size)
    if orthonormalise(trial.basis, N, size, trial.lengths) < 1e-5:
        orthonormalise(trial.basis, N, size, trial.lengths)  # restores lost orthogonality
    product(trial.basis, trial.scatter, trial.image, N, size, N)
    for first in range(0, size, WIDTH):
        for row in range(size):
            total = broadcast(0j)
            for element in range(N):
                total = total + get(trial.image, row, element) * load(trial.basis, element, first)
            store(trial.pencil, row, first, total)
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
    for row in range(size):
        out[row] = 0
        for column in range(row, size):
            out[row] += get(trial.basis, trial.N + row, column) * trial.vector[column]
    # From weights on divided differences to weights on steering vectors: the table, run backwards.
    for span in range(size - 1, 0, -1):
        for index in range(span, size):
            step = trial.phasors[index] - trial.phasors[index - span]
            out[index] *= step.conjugate() * (1 / (step.real**2 + step.imag**2))
            out[index - 1] -= out[index]
