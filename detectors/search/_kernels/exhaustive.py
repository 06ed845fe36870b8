"""The exact maximum over every set of two or more grid angles.

Sets are walked with their columns descending, so those that share a prefix share its eliminations
and what is left to choose always lies in a leading block. The last two angles cost one 2 by 2 minor.
What this screen leaves in doubt goes to `screen.complete`.
"""

import math

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import width
from detectors.search._kernels.local import polish
from detectors.search._kernels.minors import (
    BASE,
    BOTH,
    FIRST,
    NOTHING,
    OWN,
    PLACES,
    eliminate,
    fails,
    form_pencil,
    pivot_row,
    screen_pivot,
)
from detectors.search._kernels.screen import complete
from detectors.search._kernels.workspace import Array, Grid, Tree, Trial

# Single precision saves time on every set, and loses it on every row that only its margin leaves in doubt.
SETS_A_DOUBT = 2500  # where the two balance
FREE_DOUBTS = 150  # allowed at the start, where the walk meets its closest sets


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


@kernel
def settle(trial: Trial, grid: Grid, prefix: Array, order: int, doubt: Array, mu: float) -> float:
    """Look closer at a prefix whose last three are `doubt`. Any μ is safe, so a winner is polished at once."""
    for level in range(order - 1):
        grid.held[level] = prefix[level]
    for level in range(max(order - 3, 1), order):
        grid.held[level] = doubt[level - order + 3]
    known = remaining(grid, order)
    mu, column = complete(trial, grid, order, doubt[2], mu, known)
    if column != known:
        grid.best[0] = column
        for level in range(1, order):
            grid.best[level] = grid.held[level]
        mu = polish(trial, grid, order, mu)
    return mu


@inlined
def note_doubt(tree: Tree, count: int, member: int, pivot: int, suspect: int) -> int:
    tree.doubts[count, 0], tree.doubts[count, 1], tree.doubts[count, 2] = member, pivot, suspect % PLACES
    return count + 1


@inlined
def recheck(tree: Tree, level: int, first: int, pivot: int, suspects: int, members: int, count: int) -> int:
    """Screen what a family's bound left, for each member, without forming its Schur complement."""
    for member in range(members):
        pivot_row(tree, level, FIRST + member, FIRST + member, pivot, OWN)
        for place in range(suspects):
            suspect = tree.suspects[place]
            if fails(tree, level, FIRST + member, suspect // PLACES, suspect % PLACES):
                count = note_doubt(tree, count, first - member, pivot, suspect)
    return count


@kernel
def family(tree: Tree, level: int, first: int) -> int:
    """Screen the sets of two prefixes that end in neighbouring angles at once, by holding both.

    A set is no better than one that contains it, and a neighbour adds little, so nearly all pass.
    Returns how many rows it has listed in `tree.doubts`.
    """
    second, count, suspects = first - 1, 0, 0
    for slot in range(FIRST, BOTH + 1):
        pending = FIRST if slot == BOTH else NOTHING
        pivot_row(tree, level, pending or BASE + level, pending, first - (slot > FIRST), slot)
    eliminate(tree, level, second, FIRST, BOTH)
    for pivot in range(1, second + 1):
        if pivot < second:
            suspects = screen_pivot(tree, level + 1, BOTH, pivot, True)
        else:  # the sets with both neighbours lie within those of the last pivot, but for that pivot's own row
            for strip in range(0, second - 1, width(tree.schur)):
                tree.suspects[suspects], suspects = strip * PLACES + second - 1, suspects + 1
        if suspects:
            count = recheck(tree, level, first, pivot, suspects, 1 + (pivot < second), count)
    return count


@kernel
def screen_prefix(tree: Tree, order: int, level: int) -> int:
    """The present family, or below order 4 the present prefix, with the eliminations redone from `level` down."""
    prefix, count = tree.prefix, 0
    if order < 4:
        for place in range(screen_pivot(tree, 0, BASE, prefix[order - 2], order == 3)):
            count = note_doubt(tree, count, prefix[0], prefix[order - 2], tree.suspects[place])
        return count
    for stale in range(level, order - 4):
        pivot_row(tree, stale, BASE + stale, NOTHING, prefix[stale + 1], BASE + stale + 1)
        eliminate(tree, stale, prefix[stale + 1], BASE + stale + 1, NOTHING)
    return family(tree, order - 4, prefix[order - 3])


@inlined
def advance(prefix: Array, order: int) -> int:
    """Step to the next family, or at order 3 the next angle. Returns the first level that changed, or -1 at the end."""
    last = max(order - 3, min(order - 2, 1))
    for level in range(last, 0, -1):
        prefix[level] -= 2 if level == order - 3 else 1
        if prefix[level] >= order - level:  # it leaves room for the rest
            for deeper in range(level + 1, last + 1):
                prefix[deeper] = prefix[deeper - 1] - 1
            return level - 1
    return -1


@inlined
def sets_walked(prefix: Array, order: int) -> float:
    """Roughly, those whose first pivot is the present one or higher."""
    every = left = 1.0
    for place in range(order):
        every, left = (
            every * (prefix[0] - place) / (place + 1),
            left * (prefix[min(1, order - 2)] - place) / (place + 1),
        )
    return every - left


@kernel
def walk(trial: Trial, grid: Grid, tree: Tree, order: int, mu: float, patience: float) -> tuple[float, bool]:
    """Go on from `tree.prefix`, and tell whether to the end. It gives up once doubts outrun the sets by `patience`."""
    level, screened, doubts = 0, -1.0, 0
    while level >= 0:
        if mu > screened:
            form_pencil(grid, tree, order + (order > 3), mu)  # a family holds one angle more
            level, screened = 0, mu
        count = screen_prefix(tree, order, level)
        doubts += count
        if doubts > patience + sets_walked(tree.prefix, order) / SETS_A_DOUBT:
            return mu, False
        for place in range(count):
            mu = settle(trial, grid, tree.prefix, order, tree.doubts[place], mu)
        level = advance(tree.prefix, order)
    return mu, True


@kernel
def exhaustive(trial: Trial, grid: Grid, single: Tree, double: Tree, order: int, mu: float) -> None:
    """Raise `grid.best`, whose λ is μ, to the maximum over all sets of `order` angles.

    The walk begins in single precision, and goes on in double where the angles are too close for that.
    """
    for place in range(order - 1):
        single.prefix[place] = grid.size[0] - place
    mu, finished = walk(trial, grid, single, order, mu, FREE_DOUBTS)
    if not finished:
        walk(trial, grid, double, order, mu, math.inf)
