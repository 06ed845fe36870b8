"""Small dense complex linear algebra on lanes."""

import math
from typing import Any

from detectors._kernels.jit import inlined, kernel
from detectors._kernels.lanes import (
    WIDTH,
    broadcast,
    get,
    inner,
    less_product,
    load,
    load_real,
    put,
    real_lane,
    splice,
    store,
    store_real,
)
from detectors._kernels.workspace import Array


@inlined
def column_product(left: Array, column: int, right: Array, first: int, depth: int) -> Any:
    """One vector of row `column` of left† right, over the first `depth` rows of both."""
    total = broadcast(0j)
    for row in range(depth):
        total = total + get(left, row, column).conjugate() * load(right, row, first)
    return total


@kernel
def product(left: Array, right: Array, out: Array, depth: int, rows: int, columns: int) -> None:
    """out = left† right. Two rows at a time share their loads and hide each other's latency."""
    for first in range(0, columns, WIDTH):
        for row in range(1, rows, 2):
            upper = lower = broadcast(0j)
            for k in range(depth):
                lanes = load(right, k, first)
                upper = less_product(upper, get(left, k, row - 1), lanes)
                lower = less_product(lower, get(left, k, row), lanes)
            store(out, row - 1, first, -1.0 * upper)
            store(out, row, first, -1.0 * lower)
        if rows % 2:
            store(out, rows - 1, first, column_product(left, rows - 1, right, first, depth))


@kernel
def append_identity(matrix: Array, depth: int, columns: int) -> None:
    """Put an identity below `depth` rows, where it records what is done to the columns."""
    for column in range(columns):
        for first in range(0, columns, WIDTH):
            store(matrix, depth + column, first, broadcast(0j))
        put(matrix, depth + column, column, 1 + 0j)


@kernel
def orthonormalise(matrix: Array, depth: int, columns: int, lengths: Array) -> float:
    """Modified Gram-Schmidt on the first `depth` rows, with the appended rows carried along.

    Returns the volume that the columns would span at unit length: 1 if orthogonal, 0 if dependent.
    """
    before, scales, volume = lengths[0], lengths[1], 1.0
    for first in range(0, columns, WIDTH):
        total = broadcast(0.0)
        for row in range(depth):
            total = total + inner(load(matrix, row, first), load(matrix, row, first))
        store_real(before, first, total)
    for column in range(columns):
        start = column - column % WIDTH
        for first in range(start, columns, WIDTH):
            overlaps = column_product(matrix, column, matrix, first, depth)
            if first == start:
                remainder = real_lane(overlaps, column - start)
                volume, scales[column] = volume * remainder / before[column], 1 / math.sqrt(remainder)
            if column + 1 < min(columns, first + WIDTH):
                weights = splice(broadcast(0j), (1 / remainder) * overlaps, column + 1 - first)
                for row in range(depth + column + 1):
                    store(
                        matrix,
                        row,
                        first,
                        less_product(load(matrix, row, first), get(matrix, row, column).conjugate(), weights),
                    )
    for first in range(0, columns, WIDTH):
        for row in range(depth + columns):
            store(matrix, row, first, load_real(scales, first) * load(matrix, row, first))
    return math.sqrt(volume)


@inlined
def abs_squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def trace(matrix: Array, size: int) -> float:
    total = 0.0
    for index in range(size):
        total += get(matrix, index, index).real
    return total


@kernel
def top_eigenpair(matrix: Array, size: int, power: Array, vector: Array) -> float:
    """The largest eigenvalue of a positive semidefinite matrix, and its unit vector.

    Squaring squares the ratios between eigenvalues, so a few rounds leave a matrix of rank one.
    Eigenvalues that 60 rounds cannot part are equal to working precision, and any mix will do.
    """
    source, total = matrix, trace(matrix, size)
    if not total > 0:
        for row in range(size):
            vector[row] = 0.0 if row else 1.0
        return total
    for step in range(60):
        square, scale = power[step % 2], 1 / total
        for row in range(size):
            for first in range(0, size, WIDTH):
                store(square, row, first, scale * (scale * column_product(source, row, source, first, size)))
        source, total = square, trace(square, size)
        if total > 1 - 1e-7:
            break
    column = 0
    for row in range(size):
        if get(source, row, row).real > get(source, column, column).real:
            column = row
    scale = 1 / math.sqrt(get(source, column, column).real * total)
    for row in range(size):
        vector[row] = scale * get(source, row, column)
    quotient = length = 0.0
    for row in range(size):
        length += abs_squared(vector[row])
        for other in range(size):
            quotient += (vector[row].conjugate() * get(matrix, row, other) * vector[other]).real
    return quotient / length
