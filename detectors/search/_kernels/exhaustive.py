"""The exact maximum over every set of three or more grid angles.

Sets are walked with their columns descending, so those that begin alike share their eliminations, and what is left
to choose always lies in a leading block. What `minors` leaves in doubt goes to `screen.complete`.
"""

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import lowest_bit
from detectors.search._kernels.local import is_held, polish
from detectors.search._kernels.minors import (
    FAMILY,
    MEMBERS,
    PENCIL,
    PLACES,
    add_member,
    form_pencil,
    screen_pivot,
    second_look,
)
from detectors.search._kernels.screen import complete
from detectors.search._kernels.workspace import Array, Grid, Tree, Trial


@kernel
def remaining(grid: Grid, order: int) -> int:
    """Return the column that completes the held ones to `grid.best`, or -1 if none does."""
    column, count = -1, 0
    for place in range(order):
        if not is_held(grid, order, grid.best[place]):
            column = grid.best[place]
            count += 1
    return column if count == 1 else -1


@kernel
def settle(trial: Trial, grid: Grid, chosen: Array, order: int, mu: float) -> float:
    """Find the best last angle for the chosen ones. Any μ is safe, so a winner is polished at once."""
    for level in range(order):
        grid.held[level] = chosen[level]
    known = remaining(grid, order)
    mu, column = complete(trial, grid, order, chosen[order - 1], mu, known)
    if column != known:
        grid.best[0] = column
        for level in range(1, order):
            grid.best[level] = grid.held[level]
        mu = polish(trial, grid, order, mu)
    return mu


@kernel
def recheck(
    trial: Trial, grid: Grid, tree: Tree, order: int, top: int, members: int, suspects: int, mu: float
) -> float:
    """Settle the chosen pivot's suspects that fail a second look, for each member from `top` down.

    At order 3 there is no member, and one lane of zeros stands in.
    """
    chosen, pivot = tree.chosen, tree.chosen[order - 2]
    lanes_in_use = (1 << max(members, 1)) - 1
    for place in range(suspects):
        failed = second_look(tree, pivot, tree.suspects[place]) & lanes_in_use
        while failed:
            if members:
                chosen[order - 3] = top - lowest_bit(failed)
            chosen[order - 1] = tree.suspects[place] % PLACES
            mu = settle(trial, grid, chosen, order, mu)
            failed &= failed - 1
    return mu


@kernel
def walk(trial: Trial, grid: Grid, tree: Tree, order: int, mu: float) -> float:
    """Screen every set that begins with the chosen angles, a family at a time, and return the new μ.

    A family's members are the columns just below `end`. Order 3 has one family, with no members.
    """
    count = max(order - 3, 1)  # of the chosen columns, with the target's
    size = tree.chosen[count - 1]
    most_members = MEMBERS if order > 3 else 0
    pencil_mu = -1.0  # the μ at which the pencil was formed
    for end in range(size, 2, -(most_members or size)):
        members = 0
        highest_pivot = end - 2 if most_members else end - 1
        for pivot in range(highest_pivot, 1, -1):
            if mu > pencil_mu:
                form_pencil(grid, tree, count, end, order, mu)
                pencil_mu, members = mu, 0
            while members < min(most_members, end - 1 - pivot):
                add_member(tree, end - 1 - members, members)
                members += 1
            suspects = screen_pivot(tree, FAMILY if members else PENCIL, pivot)
            if suspects:
                tree.chosen[order - 2] = pivot
                mu = recheck(trial, grid, tree, order, end - 1, members, suspects, mu)
    return mu


@inlined
def advance(chosen: Array, order: int) -> bool:
    """Step the angles before the last four. Return False if they are at their end."""
    for level in range(order - 4, 0, -1):
        chosen[level] -= 1
        if chosen[level] >= order - level:  # it leaves room for the rest
            for deeper in range(level + 1, order - 3):
                chosen[deeper] = chosen[deeper - 1] - 1
            return True
    return False


@kernel
def exhaustive(trial: Trial, grid: Grid, tree: Tree, order: int, mu: float) -> float:
    """Raise `grid.best`, whose λ is μ, to the maximum over all sets of `order` angles."""
    for place in range(order):
        tree.chosen[place] = grid.size[0] - place
    more = True
    while more:
        mu = walk(trial, grid, tree, order, mu)
        more = advance(tree.chosen, order)
    return mu
