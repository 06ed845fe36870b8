"""What belongs to a point and its search, and to no detector."""

import functools

import numpy as np

from analysis.metrics import convergence, share_at_maximum
from detectors.inputs import Array
from detectors.thresholds import angle_bound
from sweep.batches import Experiment, Timing
from sweep.plan import At, Plan
from sweep.store import Store

_bound = functools.lru_cache(maxsize=1024)(angle_bound)


def extras(plan: Plan, store: Store, at: At, experiment: Experiment, orders: int) -> dict[str, Array]:
    signal, background, wanted = experiment.signal, experiment.background, plan.config.settings.extras
    values = {"crb": np.array(_bound(signal, background.interference, background.L) if signal else np.nan)}
    if not wanted:
        return values
    series = plan.searcher(at).trials
    trials = store.available(series, plan.config.settings.trials)
    if "convergence" in wanted:
        blocks = (block["history"] for block in store.read(series, 0, trials if series.history else 0))
        values |= convergence(blocks, orders, max(plan.config.axes["cyclic_cycles"]))
    if "p_maximum" in wanted:
        trials = store.available(best := plan.searcher(at, search="exhaustive").trials, trials)
        found, maxima = (
            (record for block in store.read(each, 0, trials) for record in block["eigenvalue"])
            for each in (series, best)
        )
        values |= share_at_maximum(found, maxima, orders)
    if "cost" in wanted:
        timing = Timing(series.experiment)
        records = next(store.read(timing, 0, store.available(timing, 1)), None)
        values["cost"] = np.array(np.nan if records is None else records["seconds"][0])
    return values
