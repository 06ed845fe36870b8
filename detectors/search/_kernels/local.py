"""Searches that improve a set of grid columns, `grid.best`, one or two at a time."""

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, inner, load, plus_product, store_real
from detectors.search._kernels.screen import complete, evaluate_held
from detectors.search._kernels.whiten import Form, evidence
from detectors.search._kernels.workspace import Array, Grid, Trial


@kernel
def hold(grid: Grid, order: int, without: int, nor: int) -> int:
    """Hold the target and `grid.best`, less the places `without` and `nor`. Return how many are held."""
    grid.held[0], count = grid.size[0], 1
    for place in range(order):
        if place != without and place != nor:
            grid.held[count] = grid.best[place]
            count += 1
    return count


@inlined
def is_held(grid: Grid, count: int, column: int) -> bool:
    """Tell whether a column is among the first `count` held ones."""
    matches = False
    for level in range(count):
        matches |= grid.held[level] == column
    return matches


@kernel
def cycle(trial: Trial, grid: Grid, order: int, mu: float, stable: int) -> tuple[float, int]:
    """Replace each angle in turn by the best free one.

    `stable` counts the angles, going back from this one, that are the best given the others.
    Once all are, further steps would change nothing.
    """
    for place in range(order):
        if stable < order:
            before = grid.best[place]
            count = hold(grid, order, place, -1)
            mu, grid.best[place] = complete(trial, grid, count, grid.size[0], mu, before)
            stable = stable + 1 if grid.best[place] == before else 1
    return mu, stable


@kernel
def polish(trial: Trial, grid: Grid, order: int, mu: float) -> float:
    """Cycle until no single replacement helps."""
    stable = 0
    while stable < order:
        mu, stable = cycle(trial, grid, order, mu, stable)
    return mu


@kernel
def extend(trial: Trial, grid: Grid, order: int, below: float) -> float:
    """Add the best angle to the first `order - 1` of `grid.best`, whose λ is `below`. Return the new λ.

    At μ = `below` the held set itself fails the screen, which then cannot rank the columns.
    So the first try starts a little higher.
    """
    count = hold(grid, order - 1, -1, -1)
    mu, added = complete(trial, grid, count, grid.size[0], below * (1 + 1e-4), -1)
    if added < 0:
        mu, added = complete(trial, grid, count, grid.size[0], below, -1)
    if added < 0:  # none helps, so any free one will do
        for column in range(order):
            if not is_held(grid, count, column):
                added = column
    grid.best[order - 1] = added
    return mu


@kernel
def strongest_beams(trial: Trial, grid: Grid) -> None:
    """Find the published start: the columns where the mean snapshot's beam is strongest, in order."""
    powers, size = grid.scratch, grid.size[0]
    for first in range(0, size, WIDTH):
        beam = broadcast(0j)
        for element in range(trial.N):
            beam = plus_product(beam, get(trial.total, 0, element), load(grid.steering, element, first))
        store_real(powers, first, inner(beam, beam))
    for place in range(len(grid.beams)):
        strongest = 0
        for column in range(size):
            if powers[column] > powers[strongest]:
                strongest = column
        grid.beams[place] = strongest
        powers[strongest] = -1.0


@kernel
def cyclic(trial: Trial, grid: Grid, order: int, tolerance: float, history: Array, energy: float, form: Form) -> float:
    """Run the published search, from the strongest beams. `history[n]` gets Λ after cycle n."""
    for place in range(order):
        grid.best[place] = grid.beams[place]
    mu = evaluate_held(trial, grid, hold(grid, order, -1, -1))
    stable, stopped = 0, False
    history[0] = evidence(mu, energy, form)
    for number in range(1, len(history)):
        history[number] = history[number - 1]
        if not stopped:
            mu, stable = cycle(trial, grid, order, mu, stable)
            history[number] = evidence(mu, energy, form)
        stopped = abs(history[number] - history[number - 1]) <= tolerance * history[number]
    return mu


@kernel
def replace_pair(trial: Trial, grid: Grid, order: int, one: int, other: int, mu: float) -> float:
    """Replace two angles by the best pair of free ones."""
    count = hold(grid, order, one, other)
    for column in range(1, grid.size[0]):
        if not is_held(grid, count, column):
            grid.held[count] = column
            mu, partner = complete(trial, grid, count + 1, column, mu, -1)
            if partner >= 0:
                grid.best[one], grid.best[other] = column, partner
    return mu


@kernel
def pairwise(trial: Trial, grid: Grid, order: int, mu: float) -> float:
    """Replace two angles at a time until no pair helps. This serves where `exhaustive` would cost too much."""
    before = -1.0
    while mu > before:
        before = mu
        for one in range(order):
            for other in range(one):
                mu = replace_pair(trial, grid, order, one, other, mu)
        if order == 2:  # that was every set
            break
    return mu
