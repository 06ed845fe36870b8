"""What belongs to a point and its search, and to no detector."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from detectors.inputs import Array
from detectors.scenes import Scene
from sweep.batches import Timing, Trials
from sweep.plan import SEARCH_EXTRAS, At, Plan
from sweep.store import Store
from sweep.summary._intervals import moments, root_mean, wilson, with_limits

TRIALS_AT_ONCE = 2000


def extras(plan: Plan, store: Store, at: At, scene: Scene, orders: int) -> dict[str, Array]:
    """The scene's own reference values, and the extras that describe the paper's search."""
    wanted = plan.config.settings.extras
    references = scene.references(frozenset({"cos2_mismatch"} if "target_offset" in plan.grid.physical else ()))
    values = {name: np.array(value) for name, value in references.items()}
    if SEARCH_EXTRAS.isdisjoint(wanted):
        return values
    series = plan.searcher(at).trials
    trials = store.available(series, plan.config.settings.trials)
    if "convergence" in wanted:
        histories = (block["history"] for block in store.read(series, 0, trials if series.history else 0))
        values |= convergence(histories, orders, max(plan.grid.values("cyclic_cycles")))
    if "p_maximum" in wanted:
        exhaustive = plan.searcher(at, search="exhaustive").trials
        trials = store.available(exhaustive, trials)
        values |= share_at_maximum(_eigenvalues(store, series, trials), _eigenvalues(store, exhaustive, trials), orders)
    if "cost" in wanted:
        values["cost"] = np.array(seconds_of(store, Timing(series.experiment)))
    return values


def _eigenvalues(store: Store, series: Trials, trials: int) -> Iterator[Array]:
    """Yield λ in blocks of one size, because two searches may have batches of different sizes."""
    for start in range(0, trials, TRIALS_AT_ONCE):
        blocks = store.read(series, start, min(start + TRIALS_AT_ONCE, trials))
        yield np.concatenate([block["eigenvalue"] for block in blocks])


def seconds_of(store: Store, timing: Timing) -> float:
    records = next(store.read(timing, 0, store.available(timing, 1)), None)
    return math.nan if records is None else float(records["seconds"][0])


def convergence(histories: Iterable[Array], orders: int, cycles: int) -> dict[str, Array]:
    """The RMS of |Λ(n) - Λ(n-1)| / Λ(n), from blocks of (trials, orders, cycles + 1) Λ."""
    sums = np.zeros((3, orders, cycles))
    for history in histories:
        change = np.diff(history) / np.where(history[..., 1:] > 0, history[..., 1:], 1)
        sums[:, 1 : change.shape[1], : change.shape[2]] += moments(change**2, np.isfinite(change), 0)[:, 1:]
    return with_limits("convergence", root_mean(sums))


def share_at_maximum(eigenvalues: Iterable[Array], maxima: Iterable[Array], orders: int) -> dict[str, Array]:
    """Return how often a search's λ of each order is at least the exhaustive one, from blocks of (trials, orders)."""
    reached, trials = np.zeros((2, orders))
    for eigenvalue, maximum in zip(eigenvalues, maxima, strict=True):
        count, orders_here = maximum.shape  # a point may have a lower max_order than the grid's highest
        reached[:orders_here] += (eigenvalue >= maximum * (1 - 1e-12)).sum(axis=0)
        trials[:orders_here] += count
    return with_limits("p_maximum", wilson(reached, trials))
