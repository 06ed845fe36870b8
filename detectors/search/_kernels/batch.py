"""The program of `exhaustive` and `cyclic`: every order of every trial of a batch."""

import math
from typing import Any, NamedTuple

from detectors.search._kernels.evaluate import unit_amplitudes
from detectors.search._kernels.exhaustive import exhaustive
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.local import cyclic, extend, hold, pairwise, polish, strongest_beams
from detectors.search._kernels.matrix import unpack
from detectors.search._kernels.screen import evaluate_held, load_grid, sort_into
from detectors.search._kernels.signal import Addition, add_signal, keep_interference
from detectors.search._kernels.whiten import Form, finish_whitening, whiten, whiten_snapshots
from detectors.search._kernels.workspace import Array, Grid, Trial, Workspace


class Batch(NamedTuple):
    """The inputs. But for `primary`, each has one entry for each trial, or one for all."""

    primary: Array  # (trials, N, any)
    secondary: Array  # (trials or 1, N, any)
    candidates: Array  # (trials or 1, any): ascending angles, and then perhaps NaN
    steering: Array  # (trials or 1, 1, N): row 0 of the table. Empty where an array gives the steering vectors
    signatures: Array  # (trials or 1, any, N): the other rows. All have the squared length N
    addition: Addition  # the signal, where `primary` lacks it


class Options(NamedTuple):
    cyclic: bool
    tolerance: float  # at which `cyclic` stops
    exact_orders: int  # up to here the grid search is exhaustive, beyond it pairwise


class Results(NamedTuple):
    """What the searches find for each trial and each order from 0 to `max_order`."""

    eigenvalue: Array  # (trials, orders)
    angles: Array  # (trials, orders, max_order): ascending, and NaN beyond the order
    amplitudes: Array  # (trials, orders, orders): the target's first, scaled so that x† A x = 1
    history: Array  # (trials, orders, cycles + 1): Λ after each cycle of the cyclic search
    energy: Array  # (trials,)


@kernel
def maximise(work: Workspace, order: int, below: float, exact: bool) -> float:
    """Find the best set on the loaded grid, given that of the order below and its λ. Return its λ.

    Without `exact` it is the best that pairs reach, which at order 2 is the same.
    """
    trial, grid = work.trial, work.grid
    mu = extend(trial, grid, order, below)
    if order == 1:
        return mu
    mu = polish(trial, grid, order, mu)
    if exact and order > 2:
        return exhaustive(trial, grid, work.tree, order, mu)
    return pairwise(trial, grid, order, mu)


@kernel
def read_angles(grid: Grid, order: int, out: Array) -> None:
    """Write the angles of the best set, ascending."""
    sort_into(grid.best, order, grid.ordered)
    for echo in range(order):
        out[echo] = grid.angles[grid.ordered[echo]]


@kernel
def report(trial: Trial, eigenvalue: float, order: int, results: Results, at: int) -> None:
    """Write λ and the amplitudes of the set that was evaluated last."""
    results.eigenvalue[at, order] = eigenvalue
    unit_amplitudes(trial, order + 1, results.amplitudes[at, order])


@kernel
def search_grid(work: Workspace, candidates: Array, options: Options, form: Form, results: Results, at: int) -> None:
    """Search the whitened trial `at`, at every order for which there are enough candidates."""
    trial, grid, max_order = work.trial, work.grid, results.angles.shape[2]
    size = 0
    while max_order and size < len(candidates) and not math.isnan(candidates[size]):
        grid.angles[size] = candidates[size]
        size += 1
    load_grid(trial, grid, size)
    if options.cyclic:
        strongest_beams(trial, grid)
    mu = evaluate_held(trial, grid, hold(grid, 0, -1, -1))
    report(trial, mu, 0, results, at)
    for order in range(1, min(max_order, size) + 1):
        if options.cyclic:
            cyclic(trial, grid, order, options.tolerance, results.history[at, order], results.energy[at], form)
        else:
            mu = maximise(work, order, mu, order <= options.exact_orders)
        read_angles(grid, order, results.angles[at, order])
        report(trial, evaluate_held(trial, grid, hold(grid, order, -1, -1)), order, results, at)


@kernel
def load_table(work: Workspace, batch: Batch, at: int) -> None:
    """Take those rows of the table that differ from the last trial's. The grid forgets their old values."""
    table, grid = work.trial.table, work.grid
    if at < len(batch.steering):
        unpack(batch.steering[at], table)
    if at < len(batch.signatures):
        unpack(batch.signatures[at], table[1:])
    if at < max(len(batch.steering), len(batch.signatures)):
        for column in range(len(grid.phased)):
            grid.phased[column] = math.nan


@kernel
def whiten_trial(trial: Trial, batch: Batch, at: int, form: Form) -> float:
    """Get trial `at` ready for the searches. Return its energy, or NaN if its secondary data is singular."""
    primary, secondary, addition = batch.primary[at], batch.secondary[at % len(batch.secondary)], batch.addition
    if len(addition.columns) == 0:
        return whiten(trial, primary, secondary, form)
    if not addition.is_kept[at]:
        if not whiten_snapshots(trial, primary, secondary, form):
            return math.nan
        keep_interference(trial, addition, at)
    add_signal(trial, addition, at)
    return finish_whitening(trial, form)


@kernel
def search_batch(batch: Batch, options: Options, form: Form, work: Workspace, results: Results) -> None:
    """Search each trial. The results of one that is singular or not finite stay NaN, and the caller reports it."""
    for at in range(len(batch.primary)):
        load_table(work, batch, at)
        results.energy[at] = whiten_trial(work.trial, batch, at, form)
        if results.energy[at] < math.inf:
            search_grid(work, batch.candidates[at % len(batch.candidates)], options, form, results, at)


def entry(arguments: tuple[Any, ...]) -> None:
    search_batch(*arguments)
