"""Estimates with 95% intervals. Each comes stacked on its lower and upper limit."""

import numpy as np

from analysis.metrics import Z_95
from detectors.inputs import Array


def with_limits(name: str, interval: Array) -> dict[str, Array]:
    """An interval as three variables."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), np.array(interval), strict=True))


def wilson(count: Array, trials: float | Array) -> Array:
    """A share of some trials, with Wilson's interval."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = count / trials
        centre = (count + Z_95**2 / 2) / (trials + Z_95**2)
        spread = Z_95 * np.sqrt(count * (1 - share) + Z_95**2 / 4) / (trials + Z_95**2)
    return np.array([share, np.clip(centre - spread, 0, share), np.clip(centre + spread, share, 1)])


def widen(interval: Array, at_limits: Array) -> Array:
    """Add to a share's interval, in quadrature, how far the threshold's own limits move the share."""
    share, low, high = interval
    down = np.maximum(share - at_limits.min(axis=0), 0)
    up = np.maximum(at_limits.max(axis=0) - share, 0)
    wider_low = np.maximum(share - np.hypot(share - low, down), 0)
    wider_high = np.minimum(share + np.hypot(high - share, up), 1)
    return np.array([share, wider_low, wider_high])


def moments(values: Array, counted: Array, axis: int = -1) -> Array:
    """The count, the sum and the sum of squares of the values that are `counted`."""
    kept = np.where(counted, values, 0)
    return np.array([counted.sum(axis), kept.sum(axis), (kept**2).sum(axis)])


def mean(sums: Array, inflation: float | Array = 1.0) -> Array:
    """A mean with Student's interval, from `moments`. `inflation` multiplies the variance, for dependent trials."""
    from scipy.special import stdtrit

    count, total, squares = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        average = total / count
        variance = np.maximum(squares / count - average**2, 0) / (count - 1)
        spread = stdtrit(count - 1, 0.975) * np.sqrt(inflation * variance)
    return np.array([average, average - spread, average + spread])


def root_mean(sums: Array, inflation: float | Array = 1.0) -> Array:
    """The root of a mean, from `moments`.

    The mean of squared errors is skewed, so its interval is symmetric in the logarithm.
    """
    count, total, squares = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        average = total / count
        relative = np.sqrt(inflation * np.maximum(squares / count / average**2 - 1, 0) / (count - 1))
        spread = np.where(average == 0, 0, Z_95 * relative)
    return np.sqrt([average, average * np.exp(-spread), average * np.exp(spread)])


class GroupSums:
    """Sums within groups of trials that depend on each other, as neighbouring cells of a recording do."""

    def __init__(self) -> None:
        self._groups: dict[float, Array] = {}

    def add(self, groups: Array, values: Array) -> None:
        """Add (trials, …) values, of which NaN is left out, to the groups of their trials."""
        for group in np.unique(groups):
            members = values[groups == group]
            self._groups[group] = self._groups.get(group, 0) + moments(members, ~np.isnan(members), axis=0)

    def inflation(self) -> float | Array:
        """The design effect: how many times the variance of the mean exceeds that of independent trials.

        It is estimated from the spread among the groups, with Student's allowance for their number, and is at least 1.
        A single group counts as a single trial.
        """
        from scipy.special import stdtrit

        if not self._groups:
            return 1.0
        counts, totals, squares = np.stack(list(self._groups.values()), axis=1)
        groups, count = len(counts), counts.sum(axis=0)
        if groups == 1:
            return np.maximum(count, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            average = totals.sum(axis=0) / count
            among_groups = ((totals - average * counts) ** 2).sum(axis=0) * groups / (groups - 1)
            among_trials = squares.sum(axis=0) - count * average**2
            ratio = np.where(among_trials > 0, among_groups / among_trials, 0)
        return np.maximum(ratio * (stdtrit(groups - 1, 0.975) / Z_95) ** 2, 1)
