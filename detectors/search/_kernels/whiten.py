"""From a trial's snapshots to the whitener and the scatter matrix that the searches work on."""

import math
from typing import NamedTuple

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, lane_sum, load, put
from detectors.search._kernels.matrix import HERMITIAN, RIGHT_UPPER, dot, product, squared_length, trace, unpack
from detectors.search._kernels.triangles import cholesky, invert_triangle, orthonormalise, take_factor
from detectors.search._kernels.workspace import Array, Trial


class Form(NamedTuple):
    """A form says what is searched. docs/method.md gives each detector's."""

    L: int  # the snapshots that the primary columns stand for
    joint: float  # K where the covariance is estimated from all the data at once, else 0
    normalised: bool  # each primary snapshot is scaled to a whitened length of 1
    relative: bool  # the evidence is in λ's share of the energy


@kernel
def whiten(trial: Trial, primary: Array, secondary: Array, form: Form) -> float:
    """Get a trial ready for the searches. Return its energy, or NaN if the secondary data is singular."""
    if not whiten_snapshots(trial, primary, secondary, form):
        return math.nan
    return finish_whitening(trial, form)


@kernel
def whiten_snapshots(trial: Trial, primary: Array, secondary: Array, form: Form) -> bool:
    """Set the whitener, the scatter matrix and the snapshots' sum. Return False if the secondary data is singular."""
    if not take_factor(secondary, trial.triangle):
        unpack(secondary, trial.secondary)
        if not orthonormalise(trial.secondary, trial.triangle, trial.squares):
            return False
    invert_triangle(trial.triangle, math.sqrt(secondary.shape[1]), trial.whitener)
    unpack(primary, trial.primary)
    product(trial.primary, trial.whitener, trial.whitened, trial.N, RIGHT_UPPER)
    if form.normalised:
        normalise_snapshots(trial)
    product(trial.whitened, trial.whitened, trial.scatter, trial.N, HERMITIAN)
    for element in range(trial.N):
        total = broadcast(0j)
        for first in range(0, trial.primary.shape[2], WIDTH):
            total = total + load(trial.primary, element, first)
        put(trial.total, 0, element, lane_sum(total))
    return True


@kernel
def finish_whitening(trial: Trial, form: Form) -> float:
    """Bring a new scatter matrix into the form that is searched. Return the energy, or NaN on failure."""
    trial.built[0] = math.nan  # the last trial's basis is of no use
    energy = trace(trial.scatter, trial.N)
    if form.joint and not saturate(trial, form.joint):
        return math.nan
    return energy


@kernel
def normalise_snapshots(trial: Trial) -> None:
    """Scale each primary snapshot that is not zero to a whitened length of 1."""
    for snapshot in range(len(trial.whitened)):
        square = squared_length(trial.whitened, snapshot)
        scale = 0.0 if square == 0 else 1 / math.sqrt(square)
        for element in range(trial.N):
            put(trial.whitened, snapshot, element, scale * get(trial.whitened, snapshot, element))
            put(trial.primary, element, snapshot, scale * get(trial.primary, element, snapshot))


@kernel
def saturate(trial: Trial, K: float) -> bool:
    """Replace S by that of Z (I + Z† M̂⁻¹ Z / K)^(-1/2), which is K I - K² (K I + S)⁻¹. Return False on failure."""
    scatter, root = trial.scatter, trial.spare
    for row in range(trial.N):
        put(scatter, row, row, get(scatter, row, row) + K)
    if not cholesky(scatter, trial.triangle):
        return False
    invert_triangle(trial.triangle, K, root)
    for row in range(trial.N):
        for column in range(row + 1):
            entry = -dot(root, column, root, row)
            if row == column:
                entry += K
            put(scatter, column, row, entry.conjugate())
            put(scatter, row, column, entry)
    return True


@inlined
def evidence(eigenvalue: float, energy: float, form: Form) -> float:
    """Return Λ, up to a constant factor where the form is not the paper's."""
    if form.joint or form.relative:
        return -math.log1p(-min(eigenvalue / (form.joint or energy), 1 - 1e-16))
    excess = max(eigenvalue / form.L - 1, 0.0)
    return form.L * (excess - math.log1p(excess))
