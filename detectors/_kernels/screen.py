"""One step of every search: the best angle to add to those held.

A set cannot beat μ if μA - B is positive definite on it, that is, if every pivot is positive.
"""

import math
import sys

from detectors._kernels.evaluate import evaluate, phasor
from detectors._kernels.jit import inlined, kernel
from detectors._kernels.lanes import (
    WIDTH,
    all_positive,
    broadcast,
    get,
    inner,
    less_product,
    less_square,
    load,
    load_real,
    put,
    splice,
    store,
    store_real,
)
from detectors._kernels.matrix import abs_squared, product, trace
from detectors._kernels.workspace import Array, Grid, Trial

EPSILON = sys.float_info.epsilon


@kernel
def load_grid(trial: Trial, grid: Grid, size: int) -> None:
    """Whiten the first `size` of `grid.angles`, and the target after them."""
    N = trial.N
    grid.size[0], grid.angles[size] = size, trial.target
    for column in range(size + 1):
        if grid.phased[column] != grid.angles[column]:  # usually the last trial's grid again
            grid.phased[column] = grid.angles[column]
            put(grid.phasors, 0, column, phasor(grid.angles[column], trial.spacing))
        grid.filled[column] = False
    for first in range(0, size + 1, WIDTH):
        entry = broadcast(1 + 0j)
        for row in range(N):
            store(grid.steering, row, first, entry)
            entry = entry * load(grid.phasors, 0, first)
    product(trial.whitener, grid.steering, grid.whitened, N, N, size + 1)
    product(trial.scatter, grid.whitened, grid.image, N, N, size + 1)
    for first in range(0, size + 1, WIDTH):
        a = b = broadcast(0.0)
        for row in range(N):
            entry = load(grid.whitened, row, first)
            a, b = a + inner(entry, entry), b + inner(entry, load(grid.image, row, first))
        store_real(grid.diagonal[0], first, a)
        store_real(grid.diagonal[1], first, b)
    longest = 0.0  # bounds the squared length of any whitened steering vector
    for row in range(N):
        for column in range(row, N):
            longest += N * abs_squared(get(trial.whitener, row, column))
    grid.rounding[0], grid.rounding[1] = 10 * N * EPSILON * longest, trace(trial.scatter, N)


@inlined
def margin(grid: Grid, size: int, mu: float) -> float:
    """More than rounding can move an eigenvalue of μA - B on `size` columns (docs/method.md).

    It is taken off the diagonal, so a set that passes is truly no better than μ. Sets too
    ill-conditioned for Gram matrices fail, and are evaluated.
    """
    return size * grid.rounding[0] * (mu + grid.rounding[1])


@kernel
def gram_row(grid: Grid, row: int, columns: int) -> None:
    """The first `columns` entries of one row of A and of B."""
    A, B = grid.gram[0], grid.gram[1]
    for first in range(0, columns, WIDTH):
        a = b = broadcast(0j)
        for element in range(grid.whitened.shape[0]):
            lanes = load(grid.whitened, element, first)
            a = less_product(a, get(grid.whitened, element, row), lanes)
            b = less_product(b, get(grid.image, element, row), lanes)
        store(A, row, first, -1.0 * a)
        store(B, row, first, -1.0 * b)


@kernel
def last_pivots(grid: Grid, count: int, a: float, b: float, shift: float, out: Array) -> None:
    """Every column's pivot in a·A - b·B - shift·I after the held ones; all fail if one of theirs does."""
    A, B, columns = grid.gram[0], grid.gram[1], grid.size[0] + 1
    for first in range(0, columns, WIDTH):
        diagonal = a * load_real(grid.diagonal[0], first) - b * load_real(grid.diagonal[1], first)
        store_real(out, first, diagonal - broadcast(shift))
    for level in range(count):
        pivot = grid.held[level]
        if not grid.filled[pivot]:
            gram_row(grid, pivot, columns)
            grid.filled[pivot] = True
        if not out[pivot] > 0:
            for first in range(0, columns, WIDTH):
                store(grid.rows, level, first, broadcast(0j))
                store_real(out, first, broadcast(-1.0))
            return
        scale = 1 / math.sqrt(out[pivot])
        for first in range(0, columns, WIDTH):
            row = a * load(A, pivot, first) - b * load(B, pivot, first)
            for earlier in range(level):
                row = less_product(row, get(grid.rows, earlier, pivot), load(grid.rows, earlier, first))
            row = scale * row
            store(grid.rows, level, first, row)
            store_real(out, first, less_square(load_real(out, first), row))


@kernel
def sort_into(source: Array, count: int, out: Array) -> None:
    for index in range(count):
        place = index
        while place and out[place - 1] > source[index]:
            out[place] = out[place - 1]
            place -= 1
        out[place] = source[index]


@kernel
def evaluate_held(trial: Trial, grid: Grid, size: int) -> float:
    """λ of the held columns. Sorting makes it the same to the last bit however they were found."""
    sort_into(grid.held, size, grid.ordered)
    for index in range(size):  # the target's column is the highest, and comes first
        trial.phasors[(index + 1) % size] = get(grid.phasors, 0, grid.ordered[index])
    return evaluate(trial, size)


@inlined
def in_doubt(pivots: Array, limit: int) -> bool:
    doubt = False
    for first in range(0, limit, WIDTH):
        doubt |= not all_positive(splice(load_real(pivots, first), 1.0, limit - first))
    return doubt


@kernel
def most_promising(grid: Grid, limit: int) -> int:
    """The column below `limit` that fails the screen by most.

    The ranking only saves evaluations: every column in doubt gets its turn.
    """
    pivots, lengths = grid.pivots[0], grid.pivots[1]
    choice, lowest = -1, math.inf
    for first in range(0, limit, WIDTH):
        if all_positive(load_real(pivots, first)):
            continue
        for column in range(first, min(first + WIDTH, limit)):
            if not pivots[column] > 0:
                if choice < 0:
                    choice = column
                if pivots[column] / lengths[column] < lowest:
                    choice, lowest = column, pivots[column] / lengths[column]
    return choice


@kernel
def complete(trial: Trial, grid: Grid, count: int, limit: int, mu: float, known: int) -> tuple[float, int]:
    """The best column below `limit` to add to `count` held ones, and its λ.

    Returns `mu` and `known` if none beats μ. The column `known`, or -1, needs no second look.
    """
    pivots, best, screened, settled = grid.pivots[0], known, False, count + 1
    for level in range(count):
        grid.settled[level] = grid.held[level]
    grid.settled[count] = known if known >= 0 else grid.held[0]
    while True:
        if not screened:
            last_pivots(grid, count, mu, 1.0, margin(grid, count + 1, mu), pivots)
            for index in range(settled):
                pivots[grid.settled[index]] = math.inf
        if not in_doubt(pivots, limit):
            return mu, best
        if settled == count + 1:  # the lengths that rank the columns, wanted only now
            last_pivots(grid, count, 1.0, 0.0, 0.0, grid.pivots[1])
        column = most_promising(grid, limit)
        grid.settled[settled], grid.held[count], pivots[column] = column, column, math.inf
        settled += 1
        eigenvalue = evaluate_held(trial, grid, count + 1)
        screened = not eigenvalue > mu
        if not screened:
            mu, best = eigenvalue, column
