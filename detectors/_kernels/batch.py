"""The entry point: every order of every trial of a batch, by the search asked for."""

import math
from typing import Any, NamedTuple

from detectors._kernels.evaluate import evaluate_angles, unit_amplitudes, whiten
from detectors._kernels.exhaustive import exhaustive, fill_gram
from detectors._kernels.gridless import gridless
from detectors._kernels.jit import kernel
from detectors._kernels.local import cyclic, extend, hold, pairwise, polish, strongest_beams
from detectors._kernels.matrix import trace
from detectors._kernels.screen import evaluate_held, load_grid, sort_into
from detectors._kernels.workspace import Array, Climb, Grid, Tree, Trial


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


Trees = tuple[Tree, Tree]  # in single and in double precision


class Results(NamedTuple):
    """Filled for each trial and order."""

    eigenvalue: Array
    angles: Array
    amplitudes: Array
    history: Array  # Λ after each cycle of the cyclic search
    energy: Array


@kernel
def maximise(trial: Trial, grid: Grid, trees: Trees, best: Array, order: int, mu: float, options: Options) -> float:
    """The best set on the loaded grid, from a start whose λ is μ."""
    if order > 3:  # below, the screen is so cheap that a better first μ does not pay
        mu = polish(trial, grid, best, order, mu)
    if order > options.exact_orders:
        return pairwise(trial, grid, best, order, mu)
    return exhaustive(trial, grid, trees[0], trees[1], best, order, mu) if order > 1 else mu


@kernel
def surround(grid: Grid, angles: Array, order: int, target: float, step: float, options: Options, best: Array) -> int:
    """Lay a fine grid around the ascending `angles`, which stay on it. Returns its size."""
    size = 0
    for echo in range(order):
        ceiling = angles[echo + 1] - step / 2 if echo + 1 < order else options.high
        for offset in range(-options.reach, options.reach + 1):
            angle = angles[echo] + offset * step
            floor = grid.angles[size - 1] + step / 2 if size else options.low
            if offset == 0:
                best[echo] = size
            if offset == 0 or (floor <= angle <= ceiling and abs(angle - target) >= step / 2):
                grid.angles[size] = angle
                size += 1
    return size


@kernel
def read_angles(grid: Grid, best: Array, order: int, out: Array) -> None:
    sort_into(best, order, grid.ordered)
    for echo in range(order):
        out[echo] = grid.angles[grid.ordered[echo]]


@kernel
def refine(trial: Trial, grid: Grid, best: Array, angles: Array, order: int, options: Options) -> None:
    """The published coarse-to-fine procedure.

    Fine grids are searched pairwise, which is exact up to order 2. Most of their larger sets are
    too ill-conditioned to screen, so an exhaustive search would cost ten times as much.
    """
    step = options.coarse_step
    for _ in range(options.levels):
        step *= options.ratio
        load_grid(trial, grid, surround(grid, angles, order, trial.target, step, options, best))
        mu = evaluate_held(trial, grid, hold(grid, best, order, -1, -1))
        pairwise(trial, grid, best, order, polish(trial, grid, best, order, mu))
        read_angles(grid, best, order, angles)


@kernel
def search_grid(
    trial: Trial, grid: Grid, trees: Trees, sets: Array, primary: Array, options: Options, angles: Array, history: Array
) -> None:
    """The angles of every order on the loaded grid."""
    best, start, max_order = sets[0], sets[1], angles.shape[1]
    if options.cyclic:
        strongest_beams(grid, primary, max_order, start)
    elif min(max_order, options.exact_orders) > 1:
        fill_gram(grid)
    for order in range(1, max_order + 1):
        if options.cyclic:
            for place in range(order):
                best[place] = start[place]
            cyclic(trial, grid, best, order, options.tolerance, history[order])
        else:
            maximise(trial, grid, trees, best, order, extend(trial, grid, best, order), options)
        read_angles(grid, best, order, angles[order])


@kernel
def restart(trial: Trial, grid: Grid, best: Array, angles: Array, order: int, candidates: Array, apart: float) -> None:
    """Replace this order's angles by those of the order below and the best candidate to add.

    Off the grid, the order below can overtake this order's best grid set. This start is above both.
    """
    size = order - 1
    for echo in range(size):
        grid.angles[echo], best[echo] = angles[order - 1, echo], echo
    for index in range(len(candidates)):
        clear = True
        for echo in range(order - 1):
            clear &= abs(candidates[index] - angles[order - 1, echo]) >= apart
        if clear:
            grid.angles[size] = candidates[index]
            size += 1
    if size >= order:
        load_grid(trial, grid, size)
        extend(trial, grid, best, order)
        grid.angles[order - 1] = grid.angles[best[order - 1]]
        sort_into(grid.angles, order, angles[order])


@kernel
def estimate(trial: Trial, angles: Array, order: int, amplitudes: Array) -> float:
    """λ at the final angles, and the amplitudes: x† A x = (λ - L) / L, the target's real."""
    eigenvalue = evaluate_angles(trial, angles, order)
    unit_amplitudes(trial, order + 1, amplitudes)
    size, length = abs(amplitudes[0]), math.sqrt(max(eigenvalue / trial.L - 1, 0.0))
    turn = amplitudes[0].conjugate() * (length / size) if size > 0 else complex(length, 0)
    for echo in range(order):
        amplitudes[echo + 1] *= turn
    amplitudes[0] = size * length
    return eigenvalue


@kernel
def search_batch(
    primary: Array,
    secondary: Array,
    candidates: Array,
    options: Options,
    trial: Trial,
    grid: Grid,
    trees: Trees,
    climb: Climb,
    sets: Array,
    results: Results,
) -> None:
    """`secondary` and `candidates` have one entry for each trial, or one for all."""
    max_order = results.angles.shape[2]
    for index in range(len(primary)):
        angles, eigenvalue = results.angles[index], results.eigenvalue[index]
        if not whiten(trial, primary[index], secondary[index % len(secondary)]):
            continue  # the results stay NaN, and the caller reports it
        results.energy[index] = trace(trial.scatter, trial.N)
        if not results.energy[index] < math.inf:
            continue
        own = candidates[index % len(candidates)]
        if max_order:
            for column in range(len(own)):
                grid.angles[column] = own[column]
            load_grid(trial, grid, len(own))
            search_grid(trial, grid, trees, sets, primary[index], options, angles, results.history[index])
        for order in range(max_order + 1):
            if order:
                refine(trial, grid, sets[0], angles[order], order, options)
            if order and options.gridless:
                if evaluate_angles(trial, angles[order], order) < eigenvalue[order - 1]:
                    restart(trial, grid, sets[0], angles, order, own, options.separation)
                gridless(trial, climb, angles[order], order, options.low, options.high, options.separation)
            eigenvalue[order] = estimate(trial, angles[order], order, results.amplitudes[index, order])


def entry(arguments: tuple[Any, ...]) -> None:
    search_batch(*arguments)
