"""From decided trials to the metrics of detection. Everything accumulates a block at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array
from detectors.thresholds import Tail, exceedance
from sweep.summary._intervals import GroupSums, moments, root_mean, widen, wilson, with_limits


class Decisions(NamedTuple):
    """What some rules make of a block of trials. The first three are (rules, trials)."""

    scores: Array
    orders: Array
    errors: Array  # mean squared angle error at the order chosen; NaN where there is none
    true_orders: Array | None = None  # (trials,), where the number of echoes differs from trial to trial
    groups: Array | None = None  # (trials,), where trials depend on the others of their group


def squared_error(truth: Array, estimates: Array) -> Array:
    """For each trial, the mean over true echoes of the squared distance to the nearest estimate.

    NaN among the true angles fills the places of echoes that a trial lacks.
    """
    nearest = np.full(truth.shape, np.nan)
    for estimate in estimates.T:
        np.fmin(nearest, (truth - estimate[:, None]) ** 2, out=nearest)
    present = ~np.isnan(truth)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, nearest, 0).sum(axis=1) / present.sum(axis=1))


class Tally:
    """The counts of one grid point, against (pfa, rules, 3) thresholds with their limits."""

    def __init__(self, thresholds: Array, orders: int, true_order: int | None) -> None:
        """`true_order` is the number of echoes, or None without a target. Decisions may give each trial's instead."""
        self.thresholds = thresholds
        self.true_order = true_order
        self.trials = 0
        self.declared = np.zeros((*thresholds.shape, orders))
        self.correct: Array | None = None  # like `thresholds`, where the decisions give true orders
        self.errors, self.errors_detected = np.zeros((2, 3, *thresholds.shape[:2]))
        self.group_sums = GroupSums()

    def add(self, decisions: Decisions) -> None:
        scores, orders, errors, true_orders, groups = decisions
        self.trials += scores.shape[1]
        classes = (orders[..., None] == np.arange(self.declared.shape[-1])).astype(np.float32)
        located = np.isfinite(errors)
        any_located = located.any()
        if any_located:
            self.errors += moments(errors, located)[:, None]
        if true_orders is not None and self.correct is None:
            self.correct = np.zeros(self.thresholds.shape)
        for row, thresholds in enumerate(self.thresholds):
            above = scores[:, None] > thresholds[..., None]
            self.declared[row] += above.astype(np.float32) @ classes  # exact: a block is a few thousand trials
            if any_located:
                self.errors_detected[:, row] += moments(errors, located & above[:, 0])
            if self.correct is not None:
                self.correct[row] += (above & (orders == true_orders)[:, None]).sum(axis=-1)
        if groups is not None:
            self.group_sums.add(groups, (scores.T[:, None] > self.thresholds[..., 0]).astype(float))

    def _shares(self, counts: Array) -> Array:
        """Intervals, from (pfa, rules, 3, any) counts at the thresholds and at their limits."""
        counts = np.where(np.isnan(self.thresholds)[..., None], np.nan, counts)
        at_threshold, *at_limits = np.moveaxis(counts, 2, 0)
        inflation = np.asarray(self.group_sums.inflation())[..., None]
        interval = wilson(at_threshold / inflation, self.trials / inflation)
        return widen(interval, np.array(at_limits) / max(self.trials, 1))

    def metrics(self) -> dict[str, Array]:
        """Each is (pfa, rules), with the hypotheses last for `p_class`."""
        detections = self.declared.sum(axis=-1, keepdims=True)
        shares = self._shares(np.concatenate([detections, self.trials - detections, self.declared], axis=-1))
        pd, classes = shares[..., 0], shares[..., 1:]
        true_class = 0 if self.true_order is None else self.true_order + 1
        if self.correct is not None:
            pcc = self._shares(self.correct[..., None])[..., 0]
        elif true_class < classes.shape[-1]:
            pcc = classes[..., true_class]
        else:
            pcc = 0 * pd  # there are more echoes than any detector may declare
        return {
            **with_limits("pd", pd),
            **with_limits("pcc", pcc),
            **with_limits("p_class", classes),
            **with_limits("rmse", root_mean(self.errors)),
            **with_limits("rmse_detected", root_mean(self.errors_detected)),
            "trials": np.full(self.thresholds.shape[:2], self.trials),
        }


def false_alarms(tails: Sequence[Tail], thresholds: Array, orders: int) -> dict[str, Array]:
    """One detector's metrics under noise alone, from splitting runs that did not set its threshold."""
    pd, by_order = np.full(3, np.nan), np.full(orders, np.nan)
    if tails and not np.isnan(thresholds[0]) and not any(tail.collapsed for tail in tails):
        rates = np.array([exceedance(tails, level) for level in thresholds])
        pd = widen(rates[0], rates[1:, 0])
        by_order = np.sum([tail.above(thresholds[0], orders) for tail in tails], axis=0)
        by_order /= by_order.sum() or 1
    no_alarm = 1 - pd[[0, 2, 1]]
    # The runs share ancestors, so how their alarms divide among orders has no useful interval.
    alarms = np.array([pd[0] * by_order, 0 * by_order, pd[2] + 0 * by_order])
    return {
        **with_limits("pd", pd),
        **with_limits("pcc", no_alarm),
        **with_limits("p_class", np.column_stack([no_alarm, alarms])),
        "trials": np.array(sum(tail.samples.size for tail in tails)),
    }
