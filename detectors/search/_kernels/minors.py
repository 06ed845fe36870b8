"""The arithmetic of the exhaustive screen, in single or in double precision.

A pivot's scaled row, and the diagonal that it leaves, are kept in a numbered slot of the tree. A Schur complement is
formed only where many pivots share it; else its entries come from the level above and the rows in some slots.
"""

import math
from typing import Any

import numpy as np

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import (
    WIDTH,
    any_negative,
    early_negative,
    get,
    less_product,
    less_square,
    load,
    load_real,
    splice,
    store,
    store_real,
    where_positive,
    width,
)
from detectors.search._kernels.screen import gram_row, last_pivots, margin
from detectors.search._kernels.workspace import SLOTS, Grid, Tree

# The rows of NOTHING and of BASE are zero. BASE + level has the diagonal of that level's Schur complement.
NOTHING, FIRST, SECOND, BOTH, INNER, OWN = range(SLOTS)
BASE = SLOTS
PLACES = 2**16  # a suspect is a strip's first column times this, plus a row
UNUSED = complex(math.nan, math.nan)  # the lanes from the diagonal on. At worst they make a suspect
TINY = 1e-30  # taken off each minor, so that the zeros of a failed pivot fail by their sign


@kernel
def form_pencil(grid: Grid, tree: Tree, echoes: int, mu: float) -> None:
    """Level 0: μA - B with the target eliminated, at a unit diagonal, for sets of up to `echoes` angles.

    Both margins (docs/method.md) come off the diagonal.
    """
    size, scales, steps, schur = grid.size[0], grid.scratch, grid.screen, tree.schur[0]
    shift = echoes * (echoes + 3) * tree.roundoff
    grid.held[0] = size
    last_pivots(grid, steps, 1, size, mu, 1.0, margin(grid, echoes + 1, mu))
    for row in range(size):
        scales[row] = 1 / math.sqrt(steps.diagonal[1, row]) if steps.diagonal[1, row] > 0 else 0.0
        tree.diagonal[BASE, row] = 1 - shift if scales[row] > 0 else 0.0
    for row in range(size):
        gram_row(grid, row, row)
        for first in range(0, row, WIDTH):
            entries = mu * load(grid.gram[0], row, first) - load(grid.gram[1], row, first)
            entries = less_product(entries, get(steps.rows, 0, row), load(steps.rows, 0, first))
            store(schur, row, first, splice(scales[row] * load_real(scales, first) * entries, UNUSED, row - first))


@kernel
def pivot_row(tree: Tree, level: int, before: int, pending: int, pivot: int, slot: int) -> None:
    """Fill a slot, from the diagonal of the slot `before` and a level's matrix less the row that is `pending`.

    A pivot that fails leaves zeros, which fail every minor below it and cannot overflow.
    """
    schur, diagonal = tree.schur[level], tree.diagonal[before]
    scale = 1 / math.sqrt(diagonal[pivot]) if diagonal[pivot] > 0 else math.nan
    for first in range(0, pivot, width(tree.schur)):
        row = load(schur, pivot, first)
        if pending:
            row = less_product(row, get(tree.rows, pending, pivot), load(tree.rows, pending, first))
        left = less_square(load_real(diagonal, first), scale * row)
        store(tree.rows, slot, first, where_positive(left, scale * row))
        store_real(tree.diagonal[slot], first, where_positive(left, left))


@kernel
def eliminate(tree: Tree, level: int, size: int, one: int, other: int) -> None:
    """The next level: the Schur complement after the pivots of two slots. It is definite exactly when the whole is."""
    schur, following = tree.schur[level], tree.schur[level + 1]
    for first in range(0, size - 1, width(tree.schur)):
        lanes, others = load(tree.rows, one, first), load(tree.rows, other, first)
        for row in range(first + 1, size):
            entries = less_product(load(schur, row, first), get(tree.rows, one, row), lanes)
            store(following, row, first, less_product(entries, get(tree.rows, other, row), others))


@inlined
def minors(entries: Any, height: float, diagonals: Any) -> Any:
    return less_square(-TINY + height * diagonals, entries)


@kernel
def screen_pivot(tree: Tree, level: int, before: int, size: int, pivots: bool) -> int:
    """List in `tree.suspects` each row of a strip of a leading block that has a 2 by 2 minor that fails.

    With `pivots`, that is after the column that ends the block has been eliminated.
    This is the innermost loop: seven multiply-adds a set. Returns the length of the list.
    """
    slot = INNER if pivots else before
    if pivots:
        pivot_row(tree, level, before, NOTHING, size, slot)
    schur, diagonal, count, half = tree.schur[level], tree.diagonal[slot], 0, width(tree.schur) // 2
    for first in range(0, size - 1, width(tree.schur)):
        lanes, diagonals = load(tree.rows, slot, first), load_real(diagonal, first)
        for row in range(first + 1, min(first + half + 1, size)):  # the rest of these rows lies beyond the diagonal
            entries = less_product(load(schur, row, first), get(tree.rows, slot, row), lanes)
            if early_negative(minors(entries, diagonal[np.uintp(row)], diagonals)):
                tree.suspects[count], count = first * PLACES + row, count + 1
        for row in range(first + half + 1, size):
            entries = less_product(load(schur, row, first), get(tree.rows, slot, row), lanes)
            if any_negative(minors(entries, diagonal[np.uintp(row)], diagonals)):
                tree.suspects[count], count = first * PLACES + row, count + 1
    return count


@inlined
def fails(tree: Tree, level: int, member: int, first: int, row: int) -> bool:
    """Whether a suspect has a minor that fails after the pivots of a member's slot and of OWN."""
    entries = less_product(
        load(tree.schur[level], row, first), get(tree.rows, member, row), load(tree.rows, member, first)
    )
    entries = less_product(entries, get(tree.rows, OWN, row), load(tree.rows, OWN, first))
    left = minors(entries, tree.diagonal[OWN, row], load_real(tree.diagonal[OWN], first))
    return any_negative(splice(left, 1.0, row - first))
