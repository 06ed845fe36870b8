"""The lower Cholesky factor of X X†, from the rows of X."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, lane_sum, load, plus_product, put, store
from detectors.search._kernels.matrix import unpack
from detectors.search._kernels.substitute import row_start
from detectors.search._kernels.triangles import cholesky, orthonormalise
from detectors.search._kernels.workspace import Array, aligned

LEAST_PIVOT = 1e-5  # as a share of its row's squared length. The Gram matrix loses about as many digits.


class Factoring(NamedTuple):
    rows: Array  # X
    gram: Array  # the upper triangle of X X†
    triangle: Array  # R, with R† R = X X†
    spare: Array  # a copy of X, to orthonormalise
    squares: Array


def new_factoring(N: int, K: int) -> Factoring:
    return Factoring(aligned(N, 2, K), aligned(N, 2, N), aligned(N, 2, N), aligned(N, 2, K), aligned(N))


@kernel
def fill_gram(rows: Array, gram: Array) -> None:
    """Set the upper triangle of X X†, two rows at a time so that they share loads. An odd last row counts twice."""
    last = len(rows) - 1
    for top in range(0, last + 1, 2):
        bottom = min(top + 1, last)
        for column in range(top, last + 1):
            upper = lower = broadcast(0j)
            for first in range(0, rows.shape[2], WIDTH):
                lanes = load(rows, column, first)
                upper = plus_product(upper, lanes, load(rows, top, first))
                lower = plus_product(lower, lanes, load(rows, bottom, first))
            put(gram, top, column, lane_sum(upper))
            put(gram, bottom, column, lane_sum(lower))


@kernel
def find_triangle(work: Factoring) -> bool:
    """Set R from `work.rows`, which stay as they are. Returns False if they are dependent or not finite.

    The Gram matrix is three times as quick as Gram-Schmidt, but it squares the condition number.
    So where a pivot is small, Gram-Schmidt starts again from the rows.
    """
    fill_gram(work.rows, work.gram)
    is_accurate = cholesky(work.gram, work.triangle)
    for row in range(len(work.rows)):
        reciprocal = get(work.triangle, row, row).real
        is_accurate &= LEAST_PIVOT * get(work.gram, row, row).real * reciprocal * reciprocal < 1
    if is_accurate:
        return True
    for row in range(len(work.rows)):
        for first in range(0, work.rows.shape[2], WIDTH):
            store(work.spare, row, first, load(work.rows, row, first))
    return orthonormalise(work.spare, work.triangle, work.squares)


@kernel
def factor_rows(work: Factoring, below: Array, diagonal: Array) -> None:
    """Write F = R† as a packed triangle. Its diagonal is NaN if there is none."""
    exists = find_triangle(work)
    for row in range(len(diagonal)):
        diagonal[row] = 1 / get(work.triangle, row, row).real if exists else math.nan
        start = row_start(row)
        for column in range(row):
            below[start + column] = get(work.triangle, column, row).conjugate()


@kernel
def factor_batch(columns: Array, work: Factoring, below: Array, diagonal: Array) -> None:
    for trial in range(len(columns)):
        unpack(columns[trial], work.rows)
        factor_rows(work, below[trial], diagonal[trial])


def entry(arguments: tuple[Any, ...]) -> None:
    factor_batch(*arguments)
