"""The exact maximum over every set of grid angles.

Sets are walked with their columns descending, so those that share a prefix share its eliminations
and what is left to choose always lies in a leading block. The last two angles cost one 2 by 2 minor.
The same code screens twice: every prefix in single precision, and those left in doubt in double.
"""

import math

import numpy as np

from detectors._kernels.jit import inlined, kernel
from detectors._kernels.lanes import (
    WIDTH,
    all_positive,
    get,
    less_product,
    less_square,
    load,
    load_real,
    put,
    smaller,
    splice,
    store,
    store_real,
    where_positive,
    width,
)
from detectors._kernels.local import polish
from detectors._kernels.screen import complete, gram_row, last_pivots, margin
from detectors._kernels.workspace import Array, Grid, Tree, Trial


@inlined
def row_end(grid: Grid, row: int) -> int:
    """The end of the vector, of doubles or of singles, that holds a row's diagonal entry."""
    return min(row | (2 * WIDTH - 1), grid.size[0]) + 1


@kernel
def fill_gram(grid: Grid) -> None:
    """The lower triangles of A and B, in whole vectors up to the diagonal."""
    for row in range(grid.size[0] + 1):
        gram_row(grid, row, row_end(grid, row))
        grid.filled[row] = row_end(grid, row) > grid.size[0]


@kernel
def form_pencil(grid: Grid, single: Tree, double: Tree, order: int, mu: float) -> None:
    """Level 0 of both trees: μA - B less its margin, with the target eliminated, at a unit diagonal."""
    A, B, scales, target = grid.gram[0], grid.gram[1], grid.pivots[0], grid.size[0]
    rough, fine = single.schur[0], double.schur[0]
    grid.held[0] = target
    last_pivots(grid, 1, mu, 1.0, margin(grid, order + 1, mu), scales)
    for row in range(target + 1):
        scales[row] = 1 / math.sqrt(scales[row]) if row < target and scales[row] > 0 else 0.0
    for row in range(target + 1):
        for first in range(0, row_end(grid, row), WIDTH):
            entries = mu * load(A, row, first) - load(B, row, first)
            entries = less_product(entries, get(grid.rows, 0, row), load(grid.rows, 0, first))
            entries = scales[row] * load_real(scales, first) * entries
            store(rough, row, first, entries)
            store(fine, row, first, entries)
    set_diagonal(single, scales, target, order)
    set_diagonal(double, scales, target, order)


@inlined
def set_diagonal(tree: Tree, scales: Array, target: int, order: int) -> None:
    """One, less more than the tree's own rounding can move an eigenvalue (docs/method.md).

    The matrix's own diagonal is lower by as much again, so that the lane which pairs a column
    with itself has a positive minor and needs no mask.
    """
    shift = order * (3 * order + 4) * tree.roundoff
    for row in range(target + 1):
        tree.diagonal[0, row] = 1 - shift if scales[row] > 0 or row == target else 0.0
        put(tree.schur[0], row, row, complex(1 - 2 * shift, 0))


@inlined
def pivot_row(tree: Tree, level: int) -> None:
    """The scaled row of this level's pivot, and the diagonal that it leaves for the next.

    A pivot that fails leaves zeros, which fail every minor below it and cannot overflow. From the
    pivot's own column on, the diagonal is infinite, which passes them.
    """
    pivot, schur = tree.prefix[level], tree.schur[level]
    diagonal, following = tree.diagonal[level], tree.diagonal[level + 1]
    scale = 1 / math.sqrt(diagonal[pivot]) if diagonal[pivot] > 0 else math.nan
    for first in range(0, pivot, width(schur)):
        row = scale * load(schur, pivot, first)
        left = less_square(load_real(diagonal, first), row)
        store(tree.row, 0, first, where_positive(left, row))
        store_real(following, first, splice(where_positive(left, left), math.inf, pivot - first))


@inlined
def eliminate(tree: Tree, level: int) -> None:
    """The Schur complement after this level's pivot: definite exactly when the whole is."""
    pivot_row(tree, level)
    schur, following, pivot = tree.schur[level], tree.schur[level + 1], tree.prefix[level]
    for first in range(0, pivot - 1, width(schur)):
        lanes = load(tree.row, 0, first)
        for row in range(first + 1, pivot):
            store(following, row, first, less_product(load(schur, row, first), get(tree.row, 0, row), lanes))


@inlined
def pairs_pass(tree: Tree, level: int, start: int, stop: int) -> bool:
    """Whether, after `pivot_row`, every 2 by 2 minor in rows `start` … `stop` - 1 is positive.

    This is the innermost loop: seven multiply-adds a set, with the complement never stored.
    """
    schur, diagonal = tree.schur[level], tree.diagonal[level + 1]
    lowest = splice(load_real(diagonal, 0), math.inf, 0)
    for first in range(0, stop - 1, width(schur)):
        lanes, diagonals = load(tree.row, 0, first), load_real(diagonal, first)
        for row in range(max(first + 1, start), stop):
            entry = less_product(load(schur, row, first), get(tree.row, 0, row), lanes)
            lowest = smaller(less_square(diagonal[np.uintp(row)] * diagonals, entry), lowest)
    return all_positive(lowest)


@inlined
def advance(prefix: Array, last: int) -> int:
    """Step to the next prefix. Returns the first level that changed, or -1 after the final one."""
    level = last
    while level > 0 and prefix[level] == prefix[level - 1] - 1:
        level -= 1
    if level == 0:
        return -1
    prefix[level] += 1
    for deeper in range(level + 1, last + 1):
        prefix[deeper] = last - deeper + 2  # the lowest that leaves room for the rest
    return level


@kernel
def next_doubt(tree: Tree, last: int, level: int) -> bool:
    """Walk on to a prefix with sets in doubt, redoing the eliminations from `level` down."""
    while level >= 0:
        for stale in range(level, last):
            eliminate(tree, stale)
        pivot_row(tree, last)
        if not pairs_pass(tree, last, 1, tree.prefix[last]):
            return True
        level = advance(tree.prefix, last)
    return False


@kernel
def follow(tree: Tree, prefix: Array, last: int) -> None:
    """Bring a tree to `prefix`, keeping the eliminations that it shares with the tree's own."""
    same = True
    for level in range(last):
        same &= tree.prefix[level] == prefix[level]
        if not same:
            tree.prefix[level] = prefix[level]
            eliminate(tree, level)
    tree.prefix[last] = prefix[last]
    pivot_row(tree, last)


@kernel
def settle(trial: Trial, grid: Grid, tree: Tree, best: Array, order: int, mu: float) -> float:
    """Take a closer look at each row that fails. Any μ is safe, so a winner is polished at once."""
    if pairs_pass(tree, order - 2, 1, tree.prefix[order - 2]):
        return mu
    for row in range(1, tree.prefix[order - 2]):
        if not pairs_pass(tree, order - 2, row, row + 1):
            for level in range(order - 1):
                grid.held[level] = tree.prefix[level]
            grid.held[order - 1] = row
            known = remaining(grid, best, order)
            mu, column = complete(trial, grid, order, row, mu, known)
            if column != known:
                best[0] = column
                for level in range(1, order):
                    best[level] = grid.held[level]
                mu = polish(trial, grid, best, order, mu)
    return mu


@kernel
def remaining(grid: Grid, best: Array, order: int) -> int:
    """The column that completes the held ones to `best`, or -1 if none does."""
    column, count = -1, 0
    for place in range(order):
        free = True
        for level in range(1, order):
            free &= grid.held[level] != best[place]
        if free:
            column, count = best[place], count + 1
    return column if count == 1 else -1


@kernel
def exhaustive(trial: Trial, grid: Grid, single: Tree, double: Tree, best: Array, order: int, mu: float) -> float:
    """Raise `best`, whose λ is μ, to the maximum over all sets of `order` >= 2 angles."""
    last, level, screened = order - 2, 0, -1.0
    single.prefix[0] = grid.size[0]
    for deeper in range(1, last + 1):
        single.prefix[deeper] = last - deeper + 2
    while level >= 0:
        if mu > screened:
            form_pencil(grid, single, double, order, mu)
            level, screened, double.prefix[0] = 0, mu, -1
        if not next_doubt(single, last, level):
            break
        follow(double, single.prefix, last)
        mu = settle(trial, grid, double, best, order, mu)
        level = advance(single.prefix, last)
    return mu
