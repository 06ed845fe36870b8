"""What a search for one echo needs of the Gram matrices, on a uniform line: their diagonals and the target's row.

There v† P v is a polynomial in the phasor, whose coefficients are the sums along the diagonals of P. With P = T T†
for A and P = T S T† for B, no steering vector needs whitening. That takes a third off a trial at the default sizes.
"""

from detectors.search._kernels.evaluate import evaluate
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import (
    WIDTH,
    broadcast,
    get,
    inner,
    lane_sum,
    load,
    plus_product,
    put,
    store,
    store_real,
)
from detectors.search._kernels.matrix import dot
from detectors.search._kernels.workspace import Array, Grid, Trial


@kernel
def sum_lags(trial: Trial, lags: Array) -> None:
    """Put in the first two rows of `lags` the sums along the lower diagonals of T T† and of T S T†.

    All but the main one count twice, for their mirror images. Row n of T is zero before column n.
    """
    N, whitener, weighted = trial.N, trial.whitener, trial.spare
    for first in range(0, N, WIDTH):
        for row in range(min(first + WIDTH, N)):
            total = broadcast(0j)
            for k in range(row, N):
                total = plus_product(total, get(whitener, row, k).conjugate(), load(trial.scatter, k, first))
            store(weighted, row, first, total)
    for lag in range(N):
        a = b = broadcast(0j)
        for first in range(lag - lag % WIDTH, N, WIDTH):
            for row in range(lag, min(first + WIDTH, N)):
                lanes = load(whitener, row, first)
                a = plus_product(a, load(whitener, row - lag, first), lanes)
                b = plus_product(b, load(weighted, row - lag, first), lanes)
        count = 2.0 if lag else 1.0
        put(lags, 0, lag, lane_sum(count * a))
        put(lags, 1, lag, lane_sum(count * b))


@kernel
def weigh_target(trial: Trial, direction: complex, lags: Array) -> None:
    """Put in the last two rows of `lags` the vectors T w and T S w, for the whitened target w."""
    trial.phasors[0] = direction
    evaluate(trial, 1)
    length = 1 / get(trial.triangle, 0, 0).real
    for element in range(trial.N):
        put(lags, 2, element, length * dot(trial.basis, 0, trial.whitener, element))
        put(lags, 3, element, length * dot(trial.image, 0, trial.whitener, element))


@kernel
def fill_from_lags(trial: Trial, grid: Grid, size: int) -> None:
    """Fill the diagonals of A and B, and their row `size`, which is the target's."""
    lags = trial.lags
    sum_lags(trial, lags)
    weigh_target(trial, get(grid.phasors, 0, size), lags)
    for first in range(0, size + 1, WIDTH):
        diagonal_a = diagonal_b = broadcast(0.0)
        row_a = row_b = broadcast(0j)
        for element in range(trial.N):
            powers = load(grid.steering, element, first)
            diagonal_a = diagonal_a + inner(powers, get(lags, 0, element))
            diagonal_b = diagonal_b + inner(powers, get(lags, 1, element))
            row_a = plus_product(row_a, get(lags, 2, element), powers)
            row_b = plus_product(row_b, get(lags, 3, element), powers)
        store_real(grid.diagonal[0], first, diagonal_a)
        store_real(grid.diagonal[1], first, diagonal_b)
        store(grid.gram[0], size, first, row_a)
        store(grid.gram[1], size, first, row_b)
    grid.filled[size] = size + 1
