"""One step of every search: the best angle to add to those held.

A set cannot beat μ if μA - B is positive definite on it, that is, if every pivot is positive.
"""

import math
import sys

from detectors.search._kernels.array import is_line, next_entry, phasor
from detectors.search._kernels.evaluate import evaluate
from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lags import fill_from_lags
from detectors.search._kernels.lanes import (
    WIDTH,
    broadcast,
    failing,
    get,
    inner,
    less_product,
    less_square,
    load,
    load_real,
    lowest_bit,
    plus_product,
    put,
    store,
    store_real,
)
from detectors.search._kernels.matrix import FULL, LEFT_UPPER, product, squared_length, trace
from detectors.search._kernels.workspace import Array, Elimination, Grid, Trial

EPSILON = sys.float_info.epsilon


@kernel
def steer(trial: Trial, grid: Grid, columns: int) -> None:
    """Set the steering vectors of the grid's angles, but for those that are the last trial's again."""
    for column in range(columns):
        if grid.phased[column] != grid.angles[column]:
            grid.phased[column] = grid.angles[column]
            direction, entry = phasor(trial, grid.angles[column]), 0j
            put(grid.phasors, 0, column, direction)
            for element in range(trial.N):
                entry = next_entry(trial, direction, element, entry)
                put(grid.steering, element, column, entry)


@kernel
def whiten_grid(trial: Trial, grid: Grid, columns: int) -> None:
    """Set W and S W, and the diagonals of A and B."""
    product(trial.whitener, grid.steering, grid.whitened, columns, LEFT_UPPER)
    product(trial.scatter, grid.whitened, grid.image, columns, FULL)
    for first in range(0, columns, WIDTH):
        a = b = broadcast(0.0)
        for row in range(trial.N):
            entry = load(grid.whitened, row, first)
            a = a + inner(entry, entry)
            b = b + inner(entry, load(grid.image, row, first))
        store_real(grid.diagonal[0], first, a)
        store_real(grid.diagonal[1], first, b)


@kernel
def load_grid(trial: Trial, grid: Grid, size: int) -> None:
    """Get ready to screen the first `size` of `grid.angles`, with the target after them."""
    N, max_order = trial.N, len(grid.best)
    grid.size[0], grid.angles[size] = size, trial.target
    grid.screen.weights[0] = grid.lengths.weights[0] = math.nan
    for column in range(size + 1):
        grid.filled[column] = 0
    steer(trial, grid, size + 1)
    if max_order == 1 and is_line(trial) and size > N:
        fill_from_lags(trial, grid, size)
    else:
        whiten_grid(trial, grid, size + 1)
    longest = 0.0  # bounds the squared length of any whitened steering vector
    for row in range(N):
        longest += N * squared_length(trial.whitener, row)
    grid.rounding[0] = 10 * N * EPSILON * longest
    grid.rounding[1] = trace(trial.scatter, N)


@inlined
def margin(grid: Grid, size: int, mu: float) -> float:
    """Return more than rounding can move an eigenvalue of μA - B on `size` columns (docs/method.md).

    It is taken off the diagonal, so a set that passes is truly no better than μ. Sets too
    ill-conditioned for Gram matrices fail, and are evaluated.
    """
    return size * grid.rounding[0] * (mu + grid.rounding[1])


@kernel
def gram_row(grid: Grid, row: int, columns: int) -> None:
    """Fill one row of A and of B up to `columns`."""
    for first in range(grid.filled[row], columns, WIDTH):
        a = b = broadcast(0j)
        for element in range(len(grid.whitened)):
            lanes = load(grid.whitened, element, first)
            a = plus_product(a, get(grid.whitened, element, row), lanes)
            b = plus_product(b, get(grid.image, element, row), lanes)
        store(grid.gram[0], row, first, a)
        store(grid.gram[1], row, first, b)
        grid.filled[row] = first + WIDTH


@inlined
def eliminate_held(grid: Grid, steps: Elimination, level: int, columns: int) -> None:
    """Set the row of this level's pivot, and the diagonal that it leaves. A pivot that fails leaves zeros."""
    pivot, diagonal = grid.held[level], steps.diagonal[level]
    a, b = steps.weights[0], steps.weights[1]
    gram_row(grid, pivot, columns)
    scale, kept = (1 / math.sqrt(diagonal[pivot]), 1.0) if diagonal[pivot] > 0 else (0.0, 0.0)
    for first in range(0, columns, WIDTH):
        row = a * load(grid.gram[0], pivot, first) - b * load(grid.gram[1], pivot, first)
        for earlier in range(level):
            row = less_product(row, get(steps.rows, earlier, pivot), load(steps.rows, earlier, first))
        store(steps.rows, level, first, scale * row)
        store_real(steps.diagonal[level + 1], first, less_square(kept * load_real(diagonal, first), scale * row))
    steps.pivots[level], steps.widths[level] = pivot, columns
    steps.pivots[level + 1] = -1  # the deeper levels belonged to another pivot


@kernel
def last_pivots(grid: Grid, steps: Elimination, count: int, limit: int, a: float, b: float, shift: float) -> None:
    """Put in `steps.diagonal[count]` the pivot, after the held ones, of each column below `limit`.

    The matrix is a·A - b·B - shift·I. Levels that the last call has eliminated already are kept.
    """
    if not (a == steps.weights[0] and b == steps.weights[1] and shift == steps.weights[2]):
        steps.weights[0], steps.weights[1], steps.weights[2] = a, b, shift
        steps.pivots[0] = -1
        for first in range(0, grid.size[0] + 1, WIDTH):
            diagonal = a * load_real(grid.diagonal[0], first) - b * load_real(grid.diagonal[1], first)
            store_real(steps.diagonal[0], first, diagonal - broadcast(shift))
    for level in range(count):
        columns = limit
        for later in range(level, count):
            columns = max(columns, grid.held[later] + 1)
        if steps.pivots[level] != grid.held[level] or steps.widths[level] < columns:
            eliminate_held(grid, steps, level, columns)


@kernel
def sort_into(source: Array, count: int, out: Array) -> None:
    """Write the first `count` of `source` in ascending order."""
    for index in range(count):
        place = index
        while place and out[place - 1] > source[index]:
            out[place] = out[place - 1]
            place -= 1
        out[place] = source[index]


@kernel
def evaluate_held(trial: Trial, grid: Grid, size: int) -> float:
    """Return λ of the held columns. Sorting makes it the same to the last bit however they were found."""
    sort_into(grid.held, size, grid.ordered)
    trial.phasors[0] = get(grid.phasors, 0, grid.ordered[size - 1])  # the target's column is the highest
    for echo in range(size - 1):
        trial.phasors[echo + 1] = get(grid.phasors, 0, grid.ordered[echo])
    return evaluate(trial, size)


@inlined
def dismiss(grid: Grid, column: int) -> None:
    """Take a column out of doubt."""
    grid.doubts[column // WIDTH] &= ~(1 << column % WIDTH)


@inlined
def in_doubt(grid: Grid, count: int, limit: int, mu: float) -> bool:
    """Dismiss the columns that pass the screen at μ, and tell whether any are left."""
    last_pivots(grid, grid.screen, count, limit, mu, 1.0, margin(grid, count + 1, mu))
    left = 0
    for vector, first in enumerate(range(0, limit, WIDTH)):
        grid.doubts[vector] &= failing(load_real(grid.screen.diagonal[count], first))
        left |= grid.doubts[vector]
    return left != 0


@kernel
def most_promising(grid: Grid, count: int, limit: int) -> int:
    """Return the column in doubt that fails the screen by most.

    The ranking only saves evaluations: every column in doubt gets its turn.
    """
    last_pivots(grid, grid.lengths, count, limit, 1.0, 0.0, 0.0)
    choice, lowest = -1, math.inf
    for vector, first in enumerate(range(0, limit, WIDTH)):
        bits = grid.doubts[vector]
        while bits:
            column = first + lowest_bit(bits)
            bits &= bits - 1
            shortfall = grid.screen.diagonal[count, column] / grid.lengths.diagonal[count, column]
            if choice < 0 or shortfall < lowest:
                choice, lowest = column, min(lowest, shortfall)
    return choice


@kernel
def complete(trial: Trial, grid: Grid, count: int, limit: int, mu: float, known: int) -> tuple[float, int]:
    """Find the best column below `limit` to add to `count` held ones. Return its λ and the column.

    They are `mu` and `known` if none beats μ. The column `known`, or -1, needs no second look.
    """
    for vector, first in enumerate(range(0, limit, WIDTH)):
        grid.doubts[vector] = (1 << min(limit - first, WIDTH)) - 1
    for level in range(1, count):
        dismiss(grid, grid.held[level])
    if known >= 0:
        dismiss(grid, known)
    while in_doubt(grid, count, limit, mu):
        column = most_promising(grid, count, limit)
        grid.held[count] = column
        dismiss(grid, column)
        eigenvalue = evaluate_held(trial, grid, count + 1)
        if eigenvalue > mu:
            mu, known = eigenvalue, column
    return mu, known
