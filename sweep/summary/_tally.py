"""From decided trials to metrics with 95% intervals. Everything accumulates a block at a time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.metrics import Z
from detectors.inputs import Array
from detectors.thresholds import Tail, exceedance


class Verdicts(NamedTuple):
    """Each is (rules, trials)."""

    scores: Array
    orders: Array
    errors: Array  # mean squared angle error at the order chosen; NaN where there is none


def squared_error(truth: Array, estimates: Array) -> Array:
    """For each trial, the mean over true echoes of the squared distance to the nearest estimate."""
    nearest = np.full(truth.shape, np.nan)
    for estimate in estimates.T:
        np.fmin(nearest, (truth - estimate[:, None]) ** 2, out=nearest)
    return np.asarray(nearest.mean(axis=1))


def with_limits(name: str, values: Array) -> dict[str, Array]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), np.array(values), strict=True))


def wilson(count: Array, trials: int | Array) -> Array:
    """A share, stacked on its lower and upper limit."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = count / trials
        centre = (count + Z**2 / 2) / (trials + Z**2)
        spread = Z * np.sqrt(count * (1 - share) + Z**2 / 4) / (trials + Z**2)
    return np.array([share, np.clip(centre - spread, 0, share), np.clip(centre + spread, share, 1)])


def widen(interval: Array, at_limits: Array) -> Array:
    """Add to a share's interval, in quadrature, how far the threshold's own limits move the share."""
    share, low, high = interval
    down, up = np.maximum(share - at_limits.min(axis=0), 0), np.maximum(at_limits.max(axis=0) - share, 0)
    return np.array(
        [share, np.maximum(share - np.hypot(share - low, down), 0), np.minimum(share + np.hypot(high - share, up), 1)]
    )


def root_mean(moments: Array) -> Array:
    """The root of a mean and its limits, from the count, sum and sum of squares.

    The mean of squared errors is skewed, so its interval is symmetric in the logarithm.
    """
    count, total, squares = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = total / count
        relative = np.sqrt(np.maximum(squares / count / mean**2 - 1, 0) / (count - 1))
        spread = np.where(mean == 0, 0, Z * relative)
    return np.sqrt([mean, mean * np.exp(-spread), mean * np.exp(spread)])


def _moments(values: Array, counted: Array, axis: int = -1) -> Array:
    kept = np.where(counted, values, 0)
    return np.array([counted.sum(axis), kept.sum(axis), (kept**2).sum(axis)])


class Tally:
    """Counts for one grid point, against (pfa, rules, 3) thresholds with their limits."""

    def __init__(self, thresholds: Array, orders: int, true_order: int | None) -> None:
        self.thresholds, self.true_order, self.trials = thresholds, true_order, 0
        self.declared = np.zeros((*thresholds.shape, orders))
        self.errors, self.errors_detected = np.zeros((2, 3, *thresholds.shape[:2]))

    def add(self, verdicts: Verdicts) -> None:
        scores, orders, errors = verdicts
        self.trials += scores.shape[1]
        classes = (orders[..., None] == np.arange(self.declared.shape[-1])).astype(np.float32)
        located = np.isfinite(errors)
        self.errors += _moments(errors, located)[:, None]
        for row, thresholds in enumerate(self.thresholds):
            above = scores[:, None] > thresholds[..., None]
            self.declared[row] += above.astype(np.float32) @ classes  # exact: a block is a few thousand trials
            self.errors_detected[:, row] += _moments(errors, located & above[:, 0])

    def metrics(self) -> dict[str, Array]:
        """Each (pfa, rules), with the hypotheses last for `p_class`."""
        declared = np.where(np.isnan(self.thresholds)[..., None], np.nan, self.declared)
        detections = declared.sum(axis=-1, keepdims=True)
        counts = np.moveaxis(np.concatenate([detections, self.trials - detections, declared], axis=-1), 2, 0)
        shares = widen(wilson(counts[0], self.trials), counts[1:] / max(self.trials, 1))
        truth = 0 if self.true_order is None else self.true_order + 1
        classes = shares[..., 1:]
        return {
            **with_limits("pd", shares[..., 0]),
            **with_limits("pcc", classes[..., truth] if truth < classes.shape[-1] else 0 * shares[..., 0]),
            **with_limits("p_class", classes),
            **with_limits("rmse", root_mean(self.errors)),
            **with_limits("rmse_detected", root_mean(self.errors_detected)),
            "trials": np.full(self.thresholds.shape[:2], self.trials),
        }


def false_alarms(tails: Sequence[Tail], thresholds: Array, orders: int) -> dict[str, Array]:
    """One detector's metrics under noise alone, from splitting runs that did not set its threshold."""
    pd, split = np.full(3, np.nan), np.full(orders, np.nan)
    if tails and not np.isnan(thresholds[0]) and not any(tail.collapsed for tail in tails):
        rates = np.array([exceedance(tails, level) for level in thresholds])
        pd = widen(rates[0], rates[1:, 0])
        split = np.sum([tail.above(thresholds[0], orders) for tail in tails], axis=0)
        split /= split.sum() or 1
    quiet = 1 - pd[[0, 2, 1]]
    # The runs share ancestors, so how their alarms divide among orders has no useful interval.
    alarms = np.array([pd[0] * split, 0 * split, pd[2] + 0 * split])
    return {
        **with_limits("pd", pd),
        **with_limits("pcc", quiet),
        **with_limits("p_class", np.column_stack([quiet, alarms])),
        "trials": np.array(sum(tail.samples.size for tail in tails)),
    }


def convergence(histories: Iterable[Array], orders: int, cycles: int) -> dict[str, Array]:
    """The RMS of |Λ(n) - Λ(n-1)| / Λ(n), from blocks of (trials, orders, cycles + 1) Λ."""
    moments = np.zeros((3, orders, cycles))
    for history in histories:
        change = np.diff(history) / np.where(history[..., 1:] > 0, history[..., 1:], 1)
        moments[:, 1 : change.shape[1], : change.shape[2]] += _moments(change**2, np.isfinite(change), 0)[:, 1:]
    return with_limits("convergence", root_mean(moments))


def share_at_maximum(found: Iterable[Array], maxima: Iterable[Array], orders: int) -> dict[str, Array]:
    """How often a search's λ of each order is at least the exhaustive one, trial by trial."""
    reached, trials = np.zeros((2, orders))
    for eigenvalue, maximum in zip(found, maxima, strict=True):
        reached[: len(maximum)] += eigenvalue >= maximum * (1 - 1e-12)
        trials[: len(maximum)] += 1
    return with_limits("p_maximum", wilson(reached, trials))
