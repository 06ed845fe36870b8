"""The arithmetic of the exhaustive screen: whether the pencil is definite on a set's last four angles.

Those are, descending, a member, a pivot, a row and a column. Neighbouring members are screened as one family, in single
precision and with columns in the lanes. What that leaves gets a second look in double, with members in the lanes.
"""

import math
from typing import Any

import numpy as np

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import (
    WIDTH,
    any_negative,
    broadcast,
    early,
    failing,
    get,
    less_product,
    less_square,
    load,
    load_real,
    lowest_bit,
    put,
    splice,
    store,
    store_real,
    where_positive,
)
from detectors.search._kernels.screen import gram_row, last_pivots, margin
from detectors.search._kernels.workspace import Grid, Tree

PENCIL, FAMILY, PIVOT = range(3)  # stages: before any elimination, after the members', and after the pivot's too
MEMBERS = WIDTH // 2  # of a family, at most. More leave too many suspects
SLACK = 1e-3  # any value is safe. Less lets a family span too much, and more weakens each member
STRIP = 2 * WIDTH  # lanes of singles
SHIFT = 56 * 2.0**-24  # the margin for single precision (docs/method.md)
PLACES = 2**16  # a suspect's digits in this base: a bit for each lane that failed, the first column, and the row
UNUSED = complex(math.nan, math.nan)  # the lanes from the diagonal on. At worst they make a suspect
TINY = 1e-30  # taken off each minor, so that the zeros of a failed pivot fail by their sign


@kernel
def form_pencil(grid: Grid, tree: Tree, count: int, size: int, order: int, mu: float) -> None:
    """Form μA - B on `size` columns, with the set's first `count` eliminated, and scaled to a unit diagonal.

    A column that has failed already is NaN in double precision, and 0 in single.
    """
    scales, steps, strips = grid.scratch, grid.screen, tree.strips[PENCIL]
    for level in range(count):
        grid.held[level] = tree.chosen[level]
    last_pivots(grid, steps, count, size, mu, 1.0, margin(grid, order + 1, mu))
    for row in range(size):
        scales[row] = 1 / math.sqrt(steps.diagonal[count, row]) if steps.diagonal[count, row] > 0 else math.nan
        tree.diagonal[PENCIL, row] = 1 - SHIFT if scales[row] > 0 else 0.0
        store(tree.members, row, 0, broadcast(0j))
    for row in range(size):
        gram_row(grid, row, row)
        for first in range(0, row, WIDTH):
            entries = mu * load(grid.gram[0], row, first) - load(grid.gram[1], row, first)
            for level in range(count):
                entries = less_product(entries, get(steps.rows, level, row), load(steps.rows, level, first))
            scale = scales[row] * load_real(scales, first)
            store(tree.pencil, row, first, scale * entries)
            store(strips, row, first, splice(where_positive(scale, scale * entries), UNUSED, row - first))


@kernel
def add_member(tree: Tree, member: int, lane: int) -> None:
    """Eliminate one more member, with its entries towards the earlier ones made smaller by the share SLACK.

    No set has two members, so those entries are free. With their own values, a family would span far more than
    its members do. Columns that have long failed leave zeros, so that nothing overflows.
    """
    stage = FAMILY if lane else PENCIL
    kept = 1 - SLACK
    original, before, after = tree.strips[PENCIL], tree.strips[stage], tree.strips[FAMILY]
    diagonal = tree.diagonal[stage]
    square = tree.diagonal[PENCIL, member] - kept**2 * (tree.diagonal[PENCIL, member] - diagonal[member])
    scale = 1 / math.sqrt(square) if square > 0 else math.nan
    for first in range(0, member, STRIP):
        lanes = scale * SLACK * load(original, member, first) + scale * kept * load(before, member, first)
        left = less_square(load_real(diagonal, first), lanes)
        store(tree.row, 0, first, where_positive(1.0 + left, lanes))
        store_real(tree.diagonal[FAMILY], first, left)
    for first in range(0, member - 1, STRIP):
        lanes = load(tree.row, 0, first)
        for row in range(first + 1, member):
            store(after, row, first, less_product(load(before, row, first), get(tree.row, 0, row), lanes))
    for column in range(member):
        put(tree.members, column, lane, get(tree.pencil, member, column))


@inlined
def minors(entries: Any, height: Any, diagonals: Any) -> Any:
    """Return the 2 by 2 minors of a row, whose diagonal entry is `height`, with the columns in the lanes."""
    return less_square(-TINY + height * diagonals, entries)


@inlined
def note(tree: Tree, count: int, row: int, first: int, values: Any) -> None:
    """Write the suspect with the number `count`."""
    tree.suspects[np.uintp(count)] = (failing(values) * PLACES + first) * PLACES + row


@kernel
def screen_pivot(tree: Tree, stage: int, pivot: int) -> int:
    """List in `tree.suspects` the 2 by 2 minors that fail once the pivot is eliminated. Return the list's length.

    This is the innermost loop: seven multiply-adds a minor. A failed pivot or column leaves zeros, which fail.
    """
    strips, before, diagonal = tree.strips[stage], tree.diagonal[stage], tree.diagonal[PIVOT]
    count = 0
    scale = 1 / math.sqrt(before[pivot]) if before[pivot] > 0 else math.nan
    for first in range(0, pivot, STRIP):
        lanes = scale * load(strips, pivot, first)
        left = less_square(load_real(before, first), lanes)
        store(tree.row, 0, first, where_positive(left, lanes))
        store_real(diagonal, first, where_positive(left, left))
    for first in range(0, pivot - 1, STRIP):
        lanes, diagonals = load(tree.row, 0, first), load_real(diagonal, first)
        for row in range(first + 1, min(first + WIDTH + 1, pivot)):  # the rest of these rows lies beyond the diagonal
            entries = less_product(load(strips, row, first), get(tree.row, 0, row), lanes)
            half = early(minors(entries, diagonal[np.uintp(row)], diagonals))
            if any_negative(half):
                note(tree, count, row, first, half)
                count += 1
        for row in range(first + WIDTH + 1, pivot):
            entries = less_product(load(strips, row, first), get(tree.row, 0, row), lanes)
            values = minors(entries, diagonal[np.uintp(row)], diagonals)
            if any_negative(values):
                note(tree, count, row, first, values)
                count += 1
    return count


@inlined
def after_members(tree: Tree, row: int, column: int) -> Any:
    """Return an entry of the pencil, with a member eliminated in each lane."""
    entry = early(broadcast(get(tree.pencil, row, column)))
    return less_product(entry, early(load(tree.members, row, 0)), early(load(tree.members, column, 0)))


@inlined
def length(tree: Tree, column: int) -> Any:
    """Return a diagonal entry of the pencil, with a member eliminated in each lane."""
    return less_square(early(broadcast(1.0)), early(load(tree.members, column, 0)))


@inlined
def second_look(tree: Tree, pivot: int, suspect: int) -> int:
    """Return a bit for each member that fails with a suspect's columns.

    The pivot multiplies the rest, to save dividing.
    """
    bits, first, row = suspect >> 32, (suspect >> 16) % PLACES, suspect % PLACES
    height, across = length(tree, pivot), after_members(tree, pivot, row)
    left = less_square(height * length(tree, row), across)
    failed = failing(height) | failing(left)
    bits &= (1 << min(row - first, STRIP)) - 1  # only the columns below the row
    while bits:
        column = first + lowest_bit(bits)
        bits &= bits - 1
        along = after_members(tree, pivot, column)
        entries = less_product(height * after_members(tree, row, column), across, along)
        failed |= failing(less_square(left * less_square(height * length(tree, column), along), entries))
    return failed
