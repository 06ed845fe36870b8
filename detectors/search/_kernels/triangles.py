"""Triangular factors R of Hermitian matrices R† R. The diagonal holds reciprocals, and what is below it is unused."""

import math

from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, less_product, load, put, splice, store
from detectors.search._kernels.matrix import normalise, project_out, squared_length
from detectors.search._kernels.workspace import Array


@kernel
def orthonormalise(rows: Array, triangle: Array, squares: Array) -> bool:
    """Make the rows orthonormal, which gives the factor of their Gram matrix. Return False if they are dependent.

    The Gram matrix is never formed, for that would square the condition number, which is large at K = N.
    """
    for row in range(len(rows)):
        squares[row] = squared_length(rows, row)
    for row in range(len(rows)):
        square = squared_length(rows, row)
        if not square > 1e-24 * squares[row]:  # what is left is rounding
            return False
        normalise(rows, row, square, triangle)
        for later in range(row + 1, len(rows)):
            put(triangle, row, later, project_out(rows, later, row))
    return True


@kernel
def take_factor(columns: Array, triangle: Array) -> bool:
    """Take R from NumPy's matrix if that is R† already, as a sweep's secondary data is. Return False if not."""
    if columns.shape[1] != len(columns):
        return False
    for row in range(len(columns)):
        pivot = columns[row, row]
        is_factor = pivot.imag == 0 and 0 < pivot.real < math.inf
        for earlier in range(row):
            put(triangle, earlier, row, columns[row, earlier].conjugate())
        beyond = 0.0
        for later in range(row + 1, len(columns)):
            beyond += abs(columns[row, later].real) + abs(columns[row, later].imag)
        if not (is_factor and beyond == 0):
            return False
        put(triangle, row, row, complex(1 / pivot.real, 0))
    return True


@kernel
def cholesky(matrix: Array, triangle: Array) -> bool:
    """Factor a matrix, of which only the upper triangle is read. Return False if it is not positive definite."""
    for row in range(len(matrix)):
        scale = 0.0
        for first in range(row - row % WIDTH, len(matrix), WIDTH):
            total = load(matrix, row, first)
            for earlier in range(row):
                total = less_product(total, get(triangle, earlier, row), load(triangle, earlier, first))
            if first <= row:
                store(triangle, row, first, total)
                if not get(triangle, row, row).real > 0:
                    return False
                scale = 1 / math.sqrt(get(triangle, row, row).real)
            store(triangle, row, first, scale * splice(broadcast(0j), total, row - first))
        put(triangle, row, row, complex(scale, 0))
    return True


@kernel
def invert_triangle(triangle: Array, factor: float, out: Array) -> None:
    """Solve R T = factor · I for the upper triangular T."""
    size, diagonal = len(out), broadcast(complex(factor, 0))
    for row in range(size - 1, -1, -1):
        for first in range(row - row % WIDTH, size, WIDTH):
            total = splice(broadcast(0j), splice(diagonal, 0j, row + 1 - first), row - first)
            for later in range(min(first + WIDTH, size) - 1, row, -1):
                total = less_product(total, get(triangle, row, later).conjugate(), load(out, later, first))
            store(out, row, first, get(triangle, row, row).real * total)
