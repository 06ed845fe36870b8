"""The entry point: every order of every trial of a batch, by the search asked for."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.evaluate import evaluate_angles, unit_amplitudes
from detectors.search._kernels.exhaustive import exhaustive
from detectors.search._kernels.gridless import gridless
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.local import cyclic, extend, hold, pairwise, polish, strongest_beams
from detectors.search._kernels.screen import evaluate_held, load_grid, sort_into
from detectors.search._kernels.whiten import Form, whiten
from detectors.search._kernels.workspace import Array, Between, Grid, Trial, Workspace


class Options(NamedTuple):
    cyclic: bool
    tolerance: float
    exact_orders: int  # up to here the grid search is exhaustive, beyond it pairwise
    levels: int  # of refinement; 0 for none
    coarse_step: float  # degrees
    ratio: float  # of a level's step to the one before
    reach: int  # fine steps on each side of an estimate
    gridless: bool
    separation: float
    low: float  # the sector's edges
    high: float


class Results(NamedTuple):
    """Filled for each trial and order."""

    eigenvalue: Array
    angles: Array
    amplitudes: Array  # scaled so that x† A x = 1
    history: Array  # Λ after each cycle of the cyclic search
    energy: Array


@kernel
def maximise(work: Workspace, order: int, below: float, exact: bool) -> float:
    """The best set on the loaded grid, given that of the order below and its λ.

    Without `exact` it is the best that pairs reach, which at order 2 is the same.
    """
    trial, grid = work.trial, work.grid
    mu = extend(trial, grid, order, below)
    if order > 1:
        mu = polish(trial, grid, order, mu)
        if exact and order > 2:
            return exhaustive(trial, grid, work.tree, order, mu)
        return pairwise(trial, grid, order, mu)
    return mu


@kernel
def surround(grid: Grid, angles: Array, order: int, target: float, step: float, options: Options) -> int:
    """Lay a fine grid around the ascending `angles`, which stay on it. Returns its size."""
    size = 0
    for echo in range(order):
        ceiling = angles[echo + 1] - step / 2 if echo + 1 < order else options.high
        for offset in range(-options.reach, options.reach + 1):
            angle = angles[echo] + offset * step
            floor = grid.angles[size - 1] + step / 2 if size else options.low
            if offset == 0:
                grid.best[echo] = size
            if offset == 0 or (floor <= angle <= ceiling and abs(angle - target) >= step / 2):
                grid.angles[size] = angle
                size += 1
    return size


@kernel
def read_angles(grid: Grid, order: int, out: Array) -> None:
    sort_into(grid.best, order, grid.ordered)
    for echo in range(order):
        out[echo] = grid.angles[grid.ordered[echo]]


@kernel
def refine(trial: Trial, grid: Grid, angles: Array, order: int, options: Options) -> None:
    """The published coarse-to-fine procedure.

    Fine grids are searched pairwise, which is exact up to order 2. Most of their larger sets are
    too ill-conditioned to screen, so an exhaustive search would cost ten times as much.
    """
    step = options.coarse_step
    for _ in range(options.levels):
        step *= options.ratio
        load_grid(trial, grid, surround(grid, angles, order, trial.target, step, options))
        mu = evaluate_held(trial, grid, hold(grid, order, -1, -1))
        pairwise(trial, grid, order, polish(trial, grid, order, mu))
        read_angles(grid, order, angles)


@kernel
def restart(trial: Trial, grid: Grid, angles: Array, order: int, candidates: Array, apart: float) -> None:
    """Replace this order's angles by those of the order below and the best candidate to add.

    Off the grid, the order below can overtake this order's best grid set. This start is above both.
    """
    size = order - 1
    for echo in range(size):
        grid.angles[echo], grid.best[echo] = angles[order - 1, echo], echo
    for index in range(len(candidates)):
        clear = True
        for echo in range(order - 1):
            clear &= abs(candidates[index] - angles[order - 1, echo]) >= apart
        if clear:
            grid.angles[size] = candidates[index]
            size += 1
    if size >= order:
        load_grid(trial, grid, size)
        extend(trial, grid, order, 0.0)
        grid.angles[order - 1] = grid.angles[grid.best[order - 1]]
        sort_into(grid.angles, order, angles[order])


@kernel
def leave_grid(
    trial: Trial, between: Between | None, angles: Array, order: int, candidates: Array, options: Options, below: float
) -> None:
    """Go on from an order's best grid set. With None, Numba compiles none of this, which saves a third of the wait."""
    if between is not None:
        refine(trial, between.fine, angles[order], order, options)
        if options.gridless:
            if evaluate_angles(trial, angles[order], order) < below:
                restart(trial, between.fine, angles, order, candidates, options.separation)
            gridless(trial, between.climb, angles[order], order, options.low, options.high, options.separation)


@kernel
def search_trial(
    work: Workspace, between: Between | None, candidates: Array, options: Options, form: Form, results: Results, at: int
) -> None:
    """Every order of a whitened trial."""
    trial, grid, angles, eigenvalue = work.trial, work.grid, results.angles[at], results.eigenvalue[at]
    if len(angles) > 1:
        for column in range(len(candidates)):
            grid.angles[column] = candidates[column]
        load_grid(trial, grid, len(candidates))
        if options.cyclic:
            strongest_beams(trial, grid)
    mu = 0.0  # λ of the order below, on the grid
    for order in range(len(angles)):
        if order:
            if options.cyclic:
                cyclic(trial, grid, order, options.tolerance, results.history[at, order], results.energy[at], form)
            else:
                mu = maximise(work, order, mu, order <= options.exact_orders)
            read_angles(grid, order, angles[order])
            leave_grid(trial, between, angles, order, candidates, options, eigenvalue[order - 1])
        eigenvalue[order] = evaluate_angles(trial, angles[order], order)
        mu = mu if order else eigenvalue[0]
        unit_amplitudes(trial, order + 1, results.amplitudes[at, order])


@kernel
def search_batch(
    data: tuple[Array, Array, Array],
    options: Options,
    form: Form,
    work: Workspace,
    between: Between | None,
    results: Results,
) -> None:
    """`data` is the primary snapshots, then secondary ones and candidates, for each trial or once for all.

    The results of a trial that is singular or not finite stay NaN, and the caller reports it.
    """
    primary, secondary, candidates = data
    for at in range(len(primary)):
        results.energy[at] = whiten(work.trial, primary[at], secondary[at % len(secondary)], form)
        if results.energy[at] < math.inf:
            search_trial(work, between, candidates[at % len(candidates)], options, form, results, at)


def entry(arguments: tuple[Any, ...]) -> None:
    search_batch(*arguments)
