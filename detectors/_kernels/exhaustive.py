"""The exact maximum over every set of grid angles.

Sets are walked with their columns descending, so those that share a prefix share its eliminations
and what is left to choose always lies in a leading block. The last two angles cost one 2 by 2 minor.
"""

import math

import numpy as np

from detectors._kernels.jit import inlined, kernel
from detectors._kernels.lanes import (
    WIDTH,
    all_positive,
    broadcast,
    get,
    larger,
    less_product,
    less_square,
    load,
    load_real,
    put,
    smaller,
    splice,
    store,
    store_real,
)
from detectors._kernels.local import polish
from detectors._kernels.screen import complete, gram_row, margin
from detectors._kernels.workspace import Array, Grid, Tree, Trial


@kernel
def fill_gram(grid: Grid) -> None:
    """The lower triangles of A and B."""
    for row in range(grid.size[0] + 1):
        if not grid.filled[row]:
            gram_row(grid, row, row + 1)


@kernel
def form_pencil(grid: Grid, tree: Tree, order: int, mu: float) -> None:
    """Level 0: μA - B less the margin, in whole vectors up to the diagonal.

    The matrix's own diagonal is one margin lower still, so that the lane which pairs a column
    with itself has a positive minor and needs no mask.
    """
    A, B, pencil, shift = grid.gram[0], grid.gram[1], tree.schur[0], margin(grid, order + 1, mu)
    for row in range(grid.size[0] + 1):
        for first in range(0, row + 1, WIDTH):
            store(pencil, row, first, mu * load(A, row, first) - load(B, row, first))
        tree.diagonal[0, row] = mu * grid.diagonal[0, row] - grid.diagonal[1, row] - shift
        put(pencil, row, row, complex(tree.diagonal[0, row] - shift, 0))


@inlined
def pivot_row(tree: Tree, level: int) -> None:
    """The scaled row of this level's pivot, and the diagonal that it leaves for the next.

    A pivot that fails leaves zeros there, which fail every minor below it. From the pivot's own
    column on it leaves infinity, which passes them.
    """
    pivot, schur = tree.prefix[level], tree.schur[level]
    diagonal, following = tree.diagonal[level], tree.diagonal[level + 1]
    holds = 1.0 if diagonal[pivot] > 0 else 0.0
    scale = 1 / math.sqrt(diagonal[pivot]) if holds else 0.0
    for first in range(0, pivot, WIDTH):
        row = scale * load(schur, pivot, first)
        left = larger(less_square(holds * load_real(diagonal, first), row), broadcast(0.0))
        store(tree.row, 0, first, row)
        store_real(following, first, splice(left, broadcast(math.inf), pivot - first))


@inlined
def eliminate(tree: Tree, level: int) -> None:
    """The Schur complement after this level's pivot: definite exactly when the whole is."""
    pivot_row(tree, level)
    schur, following, pivot = tree.schur[level], tree.schur[level + 1], tree.prefix[level]
    for first in range(0, pivot - 1, WIDTH):
        lanes = load(tree.row, 0, first)
        for row in range(first + 1, pivot):
            store(following, row, first, less_product(load(schur, row, first), get(tree.row, 0, row), lanes))


@inlined
def pairs_pass(tree: Tree, level: int, start: int, stop: int) -> bool:
    """Whether, after `pivot_row`, every 2 by 2 minor in rows `start` … `stop` - 1 is positive.

    Most of the time goes here: seven multiply-adds a set, with the complement never stored.
    """
    schur, diagonal = tree.schur[level], tree.diagonal[level + 1]
    lowest = broadcast(math.inf)
    for first in range(0, stop - 1, WIDTH):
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
def settle(trial: Trial, grid: Grid, tree: Tree, best: Array, order: int, mu: float) -> float:
    """Take a closer look at each row that fails. Any μ is safe, so a winner is polished at once."""
    for row in range(1, tree.prefix[order - 2]):
        if not pairs_pass(tree, order - 2, row, row + 1):
            for level in range(order - 1):
                grid.held[level] = tree.prefix[level]
            grid.held[order - 1] = row
            mu, column = complete(trial, grid, order, row, mu, -1)
            if column >= 0:
                best[0] = column
                for level in range(1, order):
                    best[level] = grid.held[level]
                mu = polish(trial, grid, best, order, mu)
    return mu


@kernel
def exhaustive(trial: Trial, grid: Grid, tree: Tree, best: Array, order: int, mu: float) -> float:
    """Raise `best`, whose λ is μ, to the maximum over all sets of `order` >= 2 angles."""
    last = order - 2
    tree.prefix[0] = grid.size[0]
    for level in range(1, last + 1):
        tree.prefix[level] = last - level + 2
    form_pencil(grid, tree, order, mu)
    level = 0
    while next_doubt(tree, last, level):
        before, mu = mu, settle(trial, grid, tree, best, order, mu)
        level = advance(tree.prefix, last)
        if mu > before and level >= 0:
            form_pencil(grid, tree, order, mu)
            level = 0
    return mu
