"""What belongs to a point and its search, and to no detector."""

import functools
import math
from dataclasses import replace

import numpy as np

from detectors.inputs import Array
from detectors.thresholds import angle_bound
from sweep.batches import Experiment, Timing
from sweep.plan import At, Plan
from sweep.store import Store
from sweep.summary._tally import convergence, share_at_maximum

_bound = functools.lru_cache(maxsize=1024)(angle_bound)


def extras(plan: Plan, store: Store, at: At, experiment: Experiment, orders: int) -> dict[str, Array]:
    signal, background, wanted = experiment.signal, experiment.background, plan.config.settings.extras
    louder = background.conditions.cell_power_db
    signal = replace(signal, sinr_db=signal.sinr_db - louder) if signal and louder else signal
    values = {"crb": np.array(_bound(signal, background.interference, background.L) if signal else np.nan)}
    if "target_offset" in plan.grid.physical:
        look = experiment.measure.search.target
        values["cos2_mismatch"] = np.array(
            background.interference.likeness(look, signal.direction) if signal else np.nan
        )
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
