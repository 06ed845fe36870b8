"""Tyler's estimate of the covariance, in which no snapshot's power matters."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, inner, load, load_real, store, store_real
from detectors.search._kernels.matrix import unpack
from detectors.search._kernels.triangles import orthonormalise
from detectors.search._kernels.workspace import Array, aligned

MOST_ROUNDS = 2000
BOLD_ROUNDS = 60  # that divide by the odds of a leverage, before the slow and sure ones take over
TOLERANCE = 1e-9  # on the change of a weight in a round


class Balance(NamedTuple):
    """The memory in which one trial's weights are found."""

    rows: Array  # the weighted snapshots, whitened by the estimate so far
    triangle: Array
    squares: Array
    scales: Array  # for each snapshot its leverage, then what it is multiplied by


def new_balance(N: int, K: int) -> Balance:
    return Balance(aligned(N, 2, K), aligned(N, 2, N), aligned(N), aligned(K))


@kernel
def column_squares(work: Balance) -> None:
    """Put each column's squared length in `work.scales`. With orthonormal rows, that is its leverage."""
    for first in range(0, len(work.scales), WIDTH):
        total = broadcast(0.0)
        for row in range(len(work.rows)):
            total = total + inner(load(work.rows, row, first), load(work.rows, row, first))
        store_real(work.scales, first, total)


@kernel
def weigh(work: Balance, weights: Array) -> bool:
    """Scale the snapshots until each has the same leverage, N / K, which is Tyler's fixed point.

    Dividing by the odds of a leverage would balance one snapshot at once, and takes a few rounds for all.
    Should that not settle, dividing by the leverage itself always does. Return False if there is no fixed point.
    """
    fair_leverage = len(work.rows) / len(weights)
    # In round 0 the rows are not yet orthonormal, so that round only brings the snapshots to one length.
    for round_number in range(MOST_ROUNDS):
        column_squares(work)
        change = 0.0
        for snapshot in range(len(weights)):
            leverage = work.scales[snapshot]
            ratio = fair_leverage / leverage
            if 0 < round_number < BOLD_ROUNDS:
                ratio *= max((1 - leverage) / (1 - fair_leverage), 1e-2)
            work.scales[snapshot] = math.sqrt(ratio)
            change = max(change, abs(ratio - 1))
            weights[snapshot] *= work.scales[snapshot]
        if round_number > 0 and change < TOLERANCE:
            return True
        for row in range(len(work.rows)):
            for first in range(0, len(weights), WIDTH):
                store(work.rows, row, first, load_real(work.scales, first) * load(work.rows, row, first))
        if not orthonormalise(work.rows, work.triangle, work.squares):
            break
    return False


@kernel
def weigh_batch(secondary: Array, work: Balance, weights: Array) -> None:
    """Multiply `weights`, which start at 1, by those of each trial. A trial without an estimate gets a NaN."""
    for at in range(len(secondary)):
        unpack(secondary[at], work.rows)
        if not weigh(work, weights[at]):
            weights[at, 0] = math.nan


def entry(arguments: tuple[Any, ...]) -> None:
    weigh_batch(*arguments)
