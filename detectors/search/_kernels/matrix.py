"""Small dense complex linear algebra on lanes."""

import math
from typing import Any

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import (
    WIDTH,
    broadcast,
    get,
    inner,
    lane_sum,
    less_product,
    load,
    load_complex,
    plus_product,
    put,
    splice,
    store,
)
from detectors.search._kernels.workspace import Array

FULL, LEFT_UPPER, RIGHT_UPPER, HERMITIAN = range(4)  # what is known of a product, or of one of its factors


@kernel
def unpack(source: Array, out: Array) -> None:
    """Copy one of NumPy's complex matrices into the layout of `lanes`."""
    rows, columns = source.shape
    vectored = columns - columns % WIDTH
    for row in range(rows):
        for first in range(0, vectored, WIDTH):
            store(out, row, first, load_complex(source[row], first))
        for column in range(vectored, columns):
            put(out, row, column, source[row, column])


@inlined
def column_product(left: Array, column: int, right: Array, first: int, depth: int) -> Any:
    """Return one vector of row `column` of left† right, over the first `depth` rows of both."""
    total = broadcast(0j)
    for row in range(depth):
        total = plus_product(total, get(left, row, column), load(right, row, first))
    return total


@inlined
def row_product(left: Array, row: int, right: Array, first: int, depth: int) -> Any:
    """Return one vector of a row of left right, in two sums so that neither waits for the other."""
    real = imaginary = broadcast(0j)
    for k in range(depth):
        weight, lanes = get(left, row, k), load(right, k, first)
        real, imaginary = real + weight.real * lanes, imaginary + weight.imag * lanes
    return less_product(real, 1j, imaginary)


@kernel
def product(left: Array, right: Array, out: Array, columns: int, shape: int) -> None:
    """Set out = left† right. Two rows at a time share their loads and hide each other's latency."""
    for first in range(0, columns, WIDTH):
        depth = min(first + WIDTH, len(left)) if shape == RIGHT_UPPER else len(left)
        rows = min(first + WIDTH, len(out)) if shape == HERMITIAN else len(out)
        for row in range(1, rows, 2):
            one = other = broadcast(0j)
            for k in range(row + 1 if shape == LEFT_UPPER else depth):
                lanes = load(right, k, first)
                one = plus_product(one, get(left, k, row - 1), lanes)
                other = plus_product(other, get(left, k, row), lanes)
            store(out, row - 1, first, one)
            store(out, row, first, other)
        if rows % 2:
            store(out, rows - 1, first, column_product(left, rows - 1, right, first, depth))
        if shape == HERMITIAN:  # the rows of this vector get what lies to its left from above it
            for row in range(first, rows):
                for column in range(first):
                    put(out, row, column, get(out, column, row).conjugate())


@inlined
def dot(left: Array, one: int, right: Array, other: int) -> complex:
    """Return the inner product of two rows, the first conjugated. Their padding must be zero."""
    total = broadcast(0j)
    for first in range(0, left.shape[2], WIDTH):
        total = plus_product(total, load(left, one, first), load(right, other, first))
    return lane_sum(total)


@inlined
def squared_length(matrix: Array, row: int) -> float:
    total = broadcast(0.0)
    for first in range(0, matrix.shape[2], WIDTH):
        total = total + inner(load(matrix, row, first), load(matrix, row, first))
    return lane_sum(total)


@inlined
def project_out(matrix: Array, row: int, unit: int) -> complex:
    """Make a row orthogonal to the row `unit`, of length 1, as modified Gram-Schmidt does. Return their overlap."""
    overlap = dot(matrix, row, matrix, unit)
    for first in range(0, matrix.shape[2], WIDTH):
        store(matrix, row, first, less_product(load(matrix, row, first), overlap, load(matrix, unit, first)))
    return overlap


@inlined
def normalise(matrix: Array, row: int, square: float, triangle: Array) -> None:
    """Scale a row from the squared length `square` to 1. The triangle's diagonal gets the scale."""
    scale = 1 / math.sqrt(square)
    for first in range(0, matrix.shape[2], WIDTH):
        store(matrix, row, first, scale * load(matrix, row, first))
    put(triangle, row, row, complex(scale, 0))


@inlined
def trace(matrix: Array, size: int) -> float:
    total = 0.0
    for index in range(size):
        total += get(matrix, index, index).real
    return total


@kernel
def top_eigenpair(matrix: Array, size: int, power: Array, vector: Array) -> float:
    """Return the largest eigenvalue of a positive semidefinite matrix, and set `vector` to its unit vector.

    Squaring squares the ratios between eigenvalues, so a few rounds leave a matrix of rank one.
    Eigenvalues that 60 rounds cannot part are equal to working precision, and any mix will do.
    """
    source, total = matrix, trace(matrix, size)
    if not total > 0:
        for row in range(size):
            vector[row] = 0.0
        vector[0] = 1.0
        return total
    for step in range(60):
        square, scale = power[step & 1], 1 / total
        for row in range(size):
            for first in range(0, size, WIDTH):
                store(square, row, first, scale * (scale * column_product(source, row, source, first, size)))
        source, total = square, trace(square, size)
        if total > 1 - 1e-4:  # the other eigenvalues were below 5e-5 of the largest, and are now below 3e-9
            break
    strongest = 0
    for row in range(size):
        if get(source, row, row).real > get(source, strongest, strongest).real:
            strongest = row
    return rayleigh_quotient(matrix, size, source, strongest, power[(step + 1) & 1], vector)


@inlined
def rayleigh_quotient(matrix: Array, size: int, source: Array, row: int, spare: Array, vector: Array) -> float:
    """Square `source` once more in one row, which gives the unit `vector`. Return vector† matrix vector."""
    lengths = weighted = broadcast(0.0)
    for first in range(0, size, WIDTH):
        store(spare, 0, first, splice(column_product(source, row, source, first, size), 0j, size - first))
    for first in range(0, size, WIDTH):
        lanes = load(spare, 0, first)
        lengths = lengths + inner(lanes, lanes)
        weighted = weighted + splice(inner(lanes, row_product(spare, 0, matrix, first, size)), 0.0, size - first)
    square = lane_sum(lengths)
    scale = 1 / math.sqrt(square)
    for index in range(size):
        vector[index] = scale * get(spare, 0, index).conjugate()
    return lane_sum(weighted) / square
