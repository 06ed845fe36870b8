"""The exact maximum over every set of three or more grid angles.

Sets are walked with their columns descending, so those that share a prefix share its eliminations
and what is left to choose always lies in a leading block. The last two angles cost one 2 by 2 minor.
What this screen leaves in doubt goes to `screen.complete`.
"""

import math
from typing import Any

import numpy as np

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import (
    WIDTH,
    failing,
    get,
    less_product,
    less_square,
    load,
    load_real,
    lowest_bit,
    put,
    smaller,
    splice,
    store,
    store_real,
    where_positive,
    width,
)
from detectors.search._kernels.local import polish
from detectors.search._kernels.screen import complete, gram_row, last_pivots, margin
from detectors.search._kernels.workspace import Array, Grid, Tree, Trial

# Single precision saves time on every set, and loses it on every row that only its margin leaves in doubt.
SETS_A_DOUBT = 2500  # where the two balance
FREE_DOUBTS = 150  # allowed at the start, where the walk meets its closest sets


@kernel
def form_pencil(grid: Grid, tree: Tree, echoes: int, mu: float) -> None:
    """Level 0: μA - B with the target eliminated, at a unit diagonal, for sets of up to `echoes` angles.

    Both margins (docs/method.md) come off `tree.diagonal`. The lanes of the matrix that pair a column with
    itself, or that are never written, hold NaN, which `least_minors` passes over.
    """
    size, scales, steps, schur = grid.size[0], grid.scratch, grid.screen, tree.schur[0]
    shift = echoes * (echoes + 3) * tree.roundoff
    grid.held[0] = size
    last_pivots(grid, steps, 1, size, mu, 1.0, margin(grid, echoes + 1, mu))
    for row in range(size):
        scales[row] = 1 / math.sqrt(steps.diagonal[1, row]) if steps.diagonal[1, row] > 0 else 0.0
        tree.diagonal[0, row] = 1 - shift if scales[row] > 0 else 0.0
    for row in range(size):
        gram_row(grid, row, row)
        for first in range(0, row, WIDTH):
            entries = mu * load(grid.gram[0], row, first) - load(grid.gram[1], row, first)
            entries = less_product(entries, get(steps.rows, 0, row), load(steps.rows, 0, first))
            store(schur, row, first, scales[row] * load_real(scales, first) * entries)
        put(schur, row, row, complex(math.nan, 0))


@inlined
def pivot_row(tree: Tree, level: int, pivot: int) -> None:
    """The scaled row of a pivot, and the diagonal that it leaves for the next level.

    A pivot that fails leaves zeros, which fail every minor below it and cannot overflow. From the
    pivot's own column on, the diagonal is infinite, which passes them.
    """
    schur, diagonal, following = tree.schur[level], tree.diagonal[level], tree.diagonal[level + 1]
    scale = 1 / math.sqrt(diagonal[pivot]) if diagonal[pivot] > 0 else math.nan
    for first in range(0, pivot, width(tree.schur)):
        row = scale * load(schur, pivot, first)
        left = less_square(load_real(diagonal, first), row)
        store(tree.row, 0, first, where_positive(left, row))
        store_real(following, first, splice(where_positive(left, left), math.inf, pivot - first))


@kernel
def eliminate(tree: Tree, level: int, pivot: int) -> None:
    """The Schur complement after a pivot: definite exactly when the whole is."""
    pivot_row(tree, level, pivot)
    schur, following = tree.schur[level], tree.schur[level + 1]
    for first in range(0, pivot - 1, width(tree.schur)):
        lanes = load(tree.row, 0, first)
        for row in range(first + 1, pivot):
            store(following, row, first, less_product(load(schur, row, first), get(tree.row, 0, row), lanes))


@inlined
def least_minors(tree: Tree, level: int, first: int, low: int, high: int) -> Any:
    """After `pivot_row`, the least 2 by 2 minor of each column of a strip with rows `low` … `high` - 1.

    This is the innermost loop: seven multiply-adds a set, with the complement never stored.
    """
    schur, diagonal = tree.schur[level], tree.diagonal[level + 1]
    lanes, diagonals = load(tree.row, 0, first), load_real(diagonal, first)
    least = splice(diagonals, math.inf, 0)
    for row in range(low, high):
        entry = less_product(load(schur, row, first), get(tree.row, 0, row), lanes)
        least = smaller(less_square(diagonal[np.uintp(row)] * diagonals, entry), least)
    return least


@inlined
def first_doubt(tree: Tree, level: int, pivot: int, start: int) -> int:
    """The lowest column of any pair, from `start` on, that fails after a pivot; else the pivot."""
    pivot_row(tree, level, pivot)
    for first in range(start - start % width(tree.schur), pivot - 1, width(tree.schur)):
        bits = failing(least_minors(tree, level, first, max(first, start) + 1, pivot))
        if bits:
            return max(first + lowest_bit(bits), start)
    return pivot


@kernel
def bound(tree: Tree, last: int) -> None:
    """Screen the sets of two neighbouring prefixes at once, by holding the last angles of both.

    A set is no better than one that contains it, and a neighbour adds little, so most pass.
    """
    neighbour = tree.prefix[last] - 1
    eliminate(tree, last, neighbour)
    for pivot in range(2, neighbour):
        tree.starts[pivot] = first_doubt(tree, last + 1, pivot, 0)
    tree.starts[neighbour] = 0


@inlined
def advance(prefix: Array, last: int) -> int:
    """Step to the next prefix. Returns the first level whose pivot changed, or -1 after the final one."""
    level = last
    while level >= 0 and prefix[level + 1] == last - level + 2:  # the lowest that leaves room for the rest
        level -= 1
    if level >= 0:
        prefix[level + 1] -= 1
        for deeper in range(level + 1, last + 1):
            prefix[deeper + 1] = prefix[deeper] - 1
    return level


@kernel
def next_doubt(tree: Tree, last: int, level: int) -> int:
    """Walk on to a prefix with sets in doubt, redoing the eliminations from `level` down.

    Returns the lowest column in doubt, or -1 at the end of the walk.
    """
    prefix = tree.prefix
    while level >= 0:
        for stale in range(level, last):
            eliminate(tree, stale, prefix[stale + 1])
        if level < last and (prefix[last - 1] - prefix[last]) % 2:
            bound(tree, last)
        pivot = prefix[last + 1]
        if tree.starts[pivot] < pivot:
            start = first_doubt(tree, last, pivot, tree.starts[pivot])
            if start < pivot:
                return start
        level = advance(prefix, last)
    return -1


@kernel
def settle(trial: Trial, grid: Grid, tree: Tree, order: int, start: int, mu: float) -> tuple[float, int]:
    """Take a closer look at each row that fails, and count them. Any μ is safe, so a winner is polished at once."""
    doubts = 0
    for row in range(start + 1, tree.prefix[order - 2]):
        bits = 0
        for first in range(start - start % width(tree.schur), row, width(tree.schur)):
            bits |= failing(least_minors(tree, order - 3, first, row, row + 1))
        if bits:
            doubts += 1
            for level in range(order - 1):
                grid.held[level] = tree.prefix[level]
            grid.held[order - 1] = row
            known = remaining(grid, order)
            mu, column = complete(trial, grid, order, row, mu, known)
            if column != known:
                grid.best[0] = column
                for level in range(1, order):
                    grid.best[level] = grid.held[level]
                mu = polish(trial, grid, order, mu)
    return mu, doubts


@kernel
def remaining(grid: Grid, order: int) -> int:
    """The column that completes the held ones to `grid.best`, or -1 if none does."""
    column, count = -1, 0
    for place in range(order):
        free = True
        for level in range(1, order):
            free &= grid.held[level] != grid.best[place]
        if free:
            column, count = grid.best[place], count + 1
    return column if count == 1 else -1


@inlined
def sets_walked(prefix: Array, order: int) -> float:
    """Roughly, those whose first pivot is the present one or higher."""
    every = left = 1.0
    for place in range(order):
        every, left = every * (prefix[0] - place) / (place + 1), left * (prefix[1] - place) / (place + 1)
    return every - left


@kernel
def walk(trial: Trial, grid: Grid, tree: Tree, order: int, mu: float, patience: float) -> tuple[float, bool]:
    """Go on from `tree.prefix`, and tell whether to the end. It gives up once doubts outrun the sets by `patience`."""
    last, level, screened, doubts = order - 3, 0, -1.0, 0
    while level >= 0:
        if doubts > patience + sets_walked(tree.prefix, order) / SETS_A_DOUBT:
            return mu, False
        if mu > screened:
            form_pencil(grid, tree, order + (last > 0), mu)  # `bound` holds one angle more
            level, screened = 0, mu
        start = next_doubt(tree, last, level)
        if start < 0:
            break
        mu, rows = settle(trial, grid, tree, order, start, mu)
        level, doubts = advance(tree.prefix, last), doubts + rows
    return mu, True


@kernel
def exhaustive(trial: Trial, grid: Grid, single: Tree, double: Tree, order: int, mu: float) -> None:
    """Raise `grid.best`, whose λ is μ, to the maximum over all sets of `order` angles.

    The walk begins in single precision, and goes on in double where the angles are too close for that.
    """
    for place in range(order - 1):
        single.prefix[place] = grid.size[0] - place
    for pivot in range(grid.size[0]):
        single.starts[pivot] = 0
    mu, finished = walk(trial, grid, single, order, mu, FREE_DOUBTS)
    if not finished:
        walk(trial, grid, double, order, mu, math.inf)
