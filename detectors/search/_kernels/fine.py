"""The program of the searches that go on between the grid's angles: `refined` and `gridless`."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.batch import Batch, Options, Results, read_angles, report, search_grid, whiten_trial
from detectors.search._kernels.evaluate import evaluate_angles
from detectors.search._kernels.gridless import gridless
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.local import extend, hold, pairwise, polish
from detectors.search._kernels.screen import evaluate_held, load_grid, sort_into
from detectors.search._kernels.whiten import Form
from detectors.search._kernels.workspace import Array, Climb, Grid, Trial, Workspace


class Refinement(NamedTuple):
    """How a search goes on from the grid, and the memory that it needs for that. Angles are in degrees."""

    levels: int  # finer grids; 0 for none
    coarse_step: float
    ratio: float  # of a level's step to the one before
    reach: int  # fine steps on each side of an estimate
    gridless: bool
    separation: float
    low: float  # the sector's edges
    high: float
    grid: Grid
    climb: Climb


@kernel
def surround(fine: Refinement, angles: Array, order: int, target: float, step: float) -> int:
    """Lay a fine grid around the ascending `angles`, which stay on it. Return its size."""
    grid, size = fine.grid, 0
    for echo in range(order):
        ceiling = angles[echo + 1] - step / 2 if echo + 1 < order else fine.high
        for offset in range(-fine.reach, fine.reach + 1):
            angle = angles[echo] + offset * step
            floor = grid.angles[size - 1] + step / 2 if size else fine.low
            if offset == 0:
                grid.best[echo] = size
            if offset == 0 or (floor <= angle <= ceiling and abs(angle - target) >= step / 2):
                grid.angles[size] = angle
                size += 1
    return size


@kernel
def refine(trial: Trial, fine: Refinement, angles: Array, order: int) -> None:
    """Improve `angles` by the published coarse-to-fine procedure.

    Fine grids are searched pairwise, which is exact up to order 2. Most of their larger sets are
    too ill-conditioned to screen, so an exhaustive search would cost ten times as much.
    """
    grid, step = fine.grid, fine.coarse_step
    for _ in range(fine.levels):
        step *= fine.ratio
        load_grid(trial, grid, surround(fine, angles, order, trial.target, step))
        mu = evaluate_held(trial, grid, hold(grid, order, -1, -1))
        mu = polish(trial, grid, order, mu)
        pairwise(trial, grid, order, mu)
        read_angles(grid, order, angles)


@kernel
def restart(trial: Trial, fine: Refinement, angles: Array, order: int, candidates: Array) -> None:
    """Replace this order's angles by those of the order below and the best candidate to add.

    Off the grid, the order below can overtake this order's best grid set. This start is above both.
    """
    grid, size = fine.grid, order - 1
    for echo in range(size):
        grid.angles[echo] = angles[order - 1, echo]
        grid.best[echo] = echo
    for index in range(len(candidates)):
        is_clear = True
        for echo in range(order - 1):
            is_clear &= abs(candidates[index] - angles[order - 1, echo]) >= fine.separation
        if is_clear:
            grid.angles[size] = candidates[index]
            size += 1
    if size >= order:
        load_grid(trial, grid, size)
        extend(trial, grid, order, 0.0)
        grid.angles[order - 1] = grid.angles[grid.best[order - 1]]
        sort_into(grid.angles, order, angles[order])


@kernel
def leave_grid(trial: Trial, fine: Refinement, candidates: Array, results: Results, at: int) -> None:
    """Go on from the best grid set of each order of trial `at`."""
    angles = results.angles[at]
    for order in range(1, len(angles)):
        refine(trial, fine, angles[order], order)
        if fine.gridless:
            if evaluate_angles(trial, angles[order], order) < results.eigenvalue[at, order - 1]:
                restart(trial, fine, angles, order, candidates)
            gridless(trial, fine.climb, angles[order], order, fine.low, fine.high, fine.separation)
        report(trial, evaluate_angles(trial, angles[order], order), order, results, at)


@kernel
def refine_batch(
    batch: Batch, options: Options, form: Form, work: Workspace, fine: Refinement, results: Results
) -> None:
    """Do as `batch.search_batch` does, and leave the grid in each trial."""
    for at in range(len(batch.primary)):
        results.energy[at] = whiten_trial(work.trial, batch, at, form)
        if results.energy[at] < math.inf:
            candidates = batch.candidates[at % len(batch.candidates)]
            search_grid(work, candidates, options, form, results, at)
            leave_grid(work.trial, fine, candidates, results, at)


def entry(arguments: tuple[Any, ...]) -> None:
    refine_batch(*arguments)
