"""Thresholds with 95% intervals, by counting H0 trials or from multilevel splitting."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from detectors.inputs import Array
from detectors.thresholds._splitting import POPULATION, Tail


def counted(blocks: Iterable[Array], trials: int, pfa: float) -> Array:
    """Each rule's threshold with its lower and upper limit, as (rules, 3), from blocks of (rules, trials) scores.

    The k-th largest of n scores is exceeded with a probability of k / (n + 1) on average, and with
    less at an atom. The limits are the order statistics that bracket the true quantile.
    """
    from scipy.special import bdtr

    expected = trials * pfa
    counts = np.arange(min(trials, math.ceil(expected + 3 * math.sqrt(expected) + 5)) + 1)
    fewest, most = np.searchsorted(bdtr(counts, trials, pfa), [0.025, 0.975])
    ranks = [max(1, math.floor((trials + 1) * pfa + 1e-9)), most + 1, fewest]
    top: list[Array] = []
    for block in blocks:
        top = [np.sort(np.concatenate([*top, block], axis=1))[:, -max(ranks) :]]
    padded = np.pad(top[0][:, ::-1], ((0, 0), (1, 1)), constant_values=(np.inf, -np.inf))
    return padded[:, ranks]


def exceedance(tails: Sequence[Tail], level: float) -> Array:
    """The probability of a score above `level` and its limits, from independent splitting runs."""
    from scipy.special import stdtrit

    estimates = np.array([tail.above(level).sum() for tail in tails])
    mean = estimates.mean()
    if not mean > 0:
        return np.array([0, 0, min(1.0, 3.7 * max(tail.resolution for tail in tails))])
    spread = stdtrit(len(tails) - 1, 0.975) * estimates.std(ddof=1) / math.sqrt(len(tails)) / mean
    return np.minimum(mean * np.exp([0, -spread, spread]), 1)


def runs_disagree(tails: Sequence[Tail], level: float) -> bool:
    """Whether the runs' estimates of the rate above `level` deviate about three times as much as sound runs do.

    Those deviate by a third of their mean at the usual population, and by more at a smaller one.
    """
    estimates = np.array([tail.above(level).sum() for tail in tails])
    allowance = math.sqrt(max(POPULATION / tails[0].samples.shape[1], 1))
    return bool(estimates.std(ddof=1) > allowance * estimates.mean())


def from_tails(tails: Sequence[Tail], pfa: float) -> Array:
    """The threshold and its lower and upper limit; NaN where the runs never got that far."""
    scores = np.sort(np.concatenate([tail.scores.ravel() for tail in tails]))

    def quantile(probability: float) -> float:
        low, high = 0, len(scores) - 1
        while low < high:
            middle = (low + high) // 2
            if np.mean([tail.above(scores[middle]).sum() for tail in tails]) > probability:
                low = middle + 1
            else:
                high = middle
        return float(scores[low])

    threshold = quantile(pfa)
    rate, low, high = exceedance(tails, threshold)
    if not rate > 0 or any(tail.collapsed for tail in tails):
        return np.full(3, np.nan)
    factor = max(high / rate, rate / low)
    return np.array([threshold, quantile(pfa * factor), quantile(pfa / factor)])
