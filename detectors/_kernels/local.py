"""Searches that improve a set of grid columns, `best`, one or two at a time."""

from detectors._kernels.evaluate import log_likelihood_ratio
from detectors._kernels.jit import kernel
from detectors._kernels.lanes import WIDTH, broadcast, inner, load, store, store_real
from detectors._kernels.screen import complete, evaluate_held
from detectors._kernels.workspace import Array, Grid, Trial


@kernel
def hold(grid: Grid, best: Array, order: int, without: int, nor: int) -> int:
    """Hold the target and `best`, less the places `without` and `nor`. Returns how many."""
    grid.held[0], count = grid.size[0], 1
    for place in range(order):
        if place != without and place != nor:
            grid.held[count] = best[place]
            count += 1
    return count


@kernel
def cycle(trial: Trial, grid: Grid, best: Array, order: int, mu: float, stable: int) -> tuple[float, int]:
    """Replace each angle in turn by the best free one.

    `stable` counts the angles, going back from this one, that are the best given the others.
    Once all are, further steps would change nothing.
    """
    for place in range(order):
        if stable < order:
            before = best[place]
            mu, best[place] = complete(trial, grid, hold(grid, best, order, place, -1), grid.size[0], mu, before)
            stable = stable + 1 if best[place] == before else 1
    return mu, stable


@kernel
def polish(trial: Trial, grid: Grid, best: Array, order: int, mu: float) -> float:
    """Cycle until no single replacement helps."""
    stable = 0
    while stable < order:
        mu, stable = cycle(trial, grid, best, order, mu, stable)
    return mu


@kernel
def extend(trial: Trial, grid: Grid, best: Array, order: int) -> float:
    """Add the best angle to the first `order - 1` of `best`."""
    count = hold(grid, best, order - 1, -1, -1)
    # Any free column gives a first μ; among the lowest `order` there must be one.
    for column in range(order):
        free = True
        for place in range(order - 1):
            free &= best[place] != column
        if free:
            grid.held[count] = column
    column = grid.held[count]
    mu, best[order - 1] = complete(trial, grid, count, grid.size[0], evaluate_held(trial, grid, count + 1), column)
    return mu


@kernel
def strongest_beams(grid: Grid, primary: Array, count: int, out: Array) -> None:
    """The published start: the columns where the mean snapshot's beam is strongest, in order."""
    beams, size = grid.pivots[0], grid.size[0]
    sums = grid.rows  # free until the first step
    for first in range(0, size, WIDTH):
        store(sums, 0, first, broadcast(0j))
    for element in range(primary.shape[0]):
        total = 0j
        for snapshot in range(primary.shape[1]):
            total += primary[element, snapshot].conjugate()
        for first in range(0, size, WIDTH):
            store(sums, 0, first, load(sums, 0, first) + total * load(grid.steering, element, first))
    for first in range(0, size, WIDTH):
        store_real(beams, first, inner(load(sums, 0, first), load(sums, 0, first)))
    for place in range(count):
        strongest = 0
        for column in range(size):
            if beams[column] > beams[strongest]:
                strongest = column
        out[place], beams[strongest] = strongest, -1.0


@kernel
def cyclic(trial: Trial, grid: Grid, best: Array, order: int, tolerance: float, history: Array) -> float:
    """The published search, from the start in `best`. `history[n]` gets Λ after cycle n."""
    mu, stable, stopped = evaluate_held(trial, grid, hold(grid, best, order, -1, -1)), 0, False
    history[0] = log_likelihood_ratio(mu, trial.L)
    for number in range(1, len(history)):
        if not stopped:
            mu, stable = cycle(trial, grid, best, order, mu, stable)
        history[number] = log_likelihood_ratio(mu, trial.L)
        stopped = abs(history[number] - history[number - 1]) <= tolerance * history[number]
    return mu


@kernel
def replace_pair(trial: Trial, grid: Grid, best: Array, order: int, one: int, other: int, mu: float) -> float:
    """Replace two angles by the best pair of free ones."""
    count = hold(grid, best, order, one, other)
    for column in range(1, grid.size[0]):
        free = True
        for level in range(count):
            free &= grid.held[level] != column
        if free:
            grid.held[count] = column
            mu, partner = complete(trial, grid, count + 1, column, mu, -1)
            if partner >= 0:
                best[one], best[other] = column, partner
    return mu


@kernel
def pairwise(trial: Trial, grid: Grid, best: Array, order: int, mu: float) -> float:
    """Replace two angles at a time until no pair helps: the start where exhaustive costs too much."""
    before = -1.0
    while mu > before:
        before = mu
        for one in range(order):
            for other in range(one):
                mu = replace_pair(trial, grid, best, order, one, other, mu)
    return mu
