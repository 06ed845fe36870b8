"""What belongs to a point and its search, and to no detector."""

import math

import numpy as np

from detectors.inputs import Array
from sweep.batches import Experiment, Timing
from sweep.plan import At, Plan
from sweep.store import Store
from sweep.summary._tally import convergence, share_at_maximum


def extras(plan: Plan, store: Store, at: At, experiment: Experiment, orders: int) -> dict[str, Array]:
    wanted = plan.config.settings.extras
    swept = frozenset({"cos2_mismatch"} if "target_offset" in plan.grid.physical else ())
    values = {name: np.array(value) for name, value in experiment.scene.references(swept).items()}
    if not {"convergence", "p_maximum", "cost"} & set(wanted):
        return values
    series = plan.searcher(at).trials
    trials = store.available(series, plan.config.settings.trials)
    if "convergence" in wanted:
        blocks = (block["history"] for block in store.read(series, 0, trials if series.history else 0))
        values |= convergence(blocks, orders, max(plan.grid.values("cyclic_cycles")))
    if "p_maximum" in wanted:
        trials = store.available(best := plan.searcher(at, search="exhaustive").trials, trials)
        found, maxima = (
            (record for block in store.read(each, 0, trials) for record in block["eigenvalue"])
            for each in (series, best)
        )
        values |= share_at_maximum(found, maxima, orders)
    if "cost" in wanted:
        values["cost"] = np.array(seconds_of(store, Timing(series.experiment)))
    return values


def seconds_of(store: Store, timing: Timing) -> float:
    records = next(store.read(timing, 0, store.available(timing, 1)), None)
    return math.nan if records is None else float(records["seconds"][0])
