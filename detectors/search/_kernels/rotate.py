"""A triangular factor times Q†, where Q is the orthonormal factor of a Gaussian matrix G = Q R.

With a positive diagonal in R, this Q is unique and uniformly distributed. R† is the Cholesky factor of G† G,
so Q† = (R†)⁻¹ G† takes one factoring and one substitution.
"""

from typing import Any, NamedTuple

import numpy as np

from detectors.search._kernels.factor import Factoring, factor_rows, new_factoring
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, load, plus_product, put, store
from detectors.search._kernels.substitute import conjugate_at, new_strip, solve_strip
from detectors.search._kernels.workspace import Array


class Rotation(NamedTuple):
    factoring: Factoring  # of G†
    below: Array  # R†, packed
    diagonal: Array
    strip: Array  # some columns of Q†
    product: Array  # the same columns of the result


def new_rotation(N: int, K: int, rank: int) -> Rotation:
    below = np.zeros(rank * (rank - 1) // 2, complex)
    return Rotation(new_factoring(rank, K), below, np.zeros(rank), new_strip(rank), new_strip(N))


@kernel
def multiply_strip(lower: Array, rank: int, strip: Array, out: Array) -> None:
    """out = the first `rank` columns of a lower triangular matrix, times a strip."""
    last = len(lower) - 1
    for top in range(0, last + 1, 2):
        bottom = min(top + 1, last)
        top_row, bottom_row = lower[top], lower[bottom]
        top_sum = bottom_sum = broadcast(0j)
        for column in range(min(bottom + 1, rank)):
            lanes = load(strip, column, 0)
            top_sum = plus_product(top_sum, conjugate_at(top_row, column), lanes)
            bottom_sum = plus_product(bottom_sum, conjugate_at(bottom_row, column), lanes)
        store(out, top, 0, top_sum)
        store(out, bottom, 0, bottom_sum)


@kernel
def rotate_trial(lower: Array, gaussian: Array, scale: float, work: Rotation, out: Array) -> None:
    K, rank = gaussian.shape
    rows = work.factoring.rows
    for first in range(0, K, WIDTH):
        for row in range(rank):
            for snapshot in range(first, min(first + WIDTH, K)):
                put(rows, row, snapshot, gaussian[np.uint64(snapshot), np.uint64(row)].conjugate())
    factor_rows(work.factoring, work.below, work.diagonal)
    for first in range(0, K, WIDTH):
        for row in range(rank):
            store(work.strip, row, 0, scale * load(rows, row, first))
        solve_strip(work.below, work.diagonal, work.strip)
        multiply_strip(lower, rank, work.strip, work.product)
        for row in range(len(out)):
            for lane in range(min(WIDTH, K - first)):
                out[np.uint64(row), np.uint64(first + lane)] = get(work.product, row, lane)


@kernel
def rotate_batch(lower: Array, gaussian: Array, scale: float, work: Rotation, out: Array) -> None:
    for trial in range(len(out)):
        rotate_trial(lower[trial], gaussian[trial], scale, work, out[trial])


def entry(arguments: tuple[Any, ...]) -> None:
    rotate_batch(*arguments)
