"""Thresholds with 95% intervals, by counting H0 trials or from multilevel splitting."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from detectors.inputs import Array
from detectors.thresholds._splitting import POPULATION, Tail

UNSEEN_COUNT = 3.7  # -log 0.025: the upper 95% limit of a Poisson mean, when nothing was counted


def threshold_by_counting(blocks: Iterable[Array], trials: int, pfa: float) -> Array:
    """Return each detector's threshold and its two limits as (detectors, 3), from blocks of (detectors, trials) scores.

    The k-th largest of n scores is exceeded with a probability of k / (n + 1) on average, and with
    less at an atom. The limits are the order statistics that bracket the true quantile.
    """
    from scipy.special import bdtr

    # The number of scores above the true threshold is binomial. Its 95% range gives the ranks of the limits.
    expected = trials * pfa
    largest_count = min(trials, math.ceil(expected + 3 * math.sqrt(expected) + 5))  # safely beyond that range
    cumulative = bdtr(np.arange(largest_count + 1), trials, pfa)
    fewest, most = np.searchsorted(cumulative, [0.025, 0.975])
    threshold_rank = max(1, math.floor((trials + 1) * pfa + 1e-9))  # rounding must not lower a whole number
    ranks = [threshold_rank, most + 1, fewest]  # counted from 1 for the highest score

    highest = None  # ascending, and only as many as the ranks reach, so that the blocks need not fit in memory
    for block in blocks:
        scores = block if highest is None else np.concatenate([highest, block], axis=1)
        highest = np.sort(scores)[:, -max(ranks) :]
    assert highest is not None, "there is at least one block"

    # A limit that the trials cannot give is infinite: at rank 0, and at the rank beyond the lowest score.
    by_rank = np.pad(highest[:, ::-1], ((0, 0), (1, 1)), constant_values=(np.inf, -np.inf))
    return by_rank[:, ranks]


def exceedance(tails: Sequence[Tail], level: float) -> Array:
    """Return the probability of a score above `level`, and its lower and upper limit, from independent runs."""
    from scipy.special import stdtrit

    estimates = _rates_above(tails, level)
    mean = estimates.mean()
    if not mean > 0:
        resolution = max(tail.resolution for tail in tails)
        return np.array([0, 0, min(1.0, UNSEEN_COUNT * resolution)])
    # Student's interval is laid out on a logarithmic scale, so that its lower limit stays above 0.
    relative_error = stdtrit(len(tails) - 1, 0.975) * estimates.std(ddof=1) / math.sqrt(len(tails)) / mean
    return np.minimum(mean * np.exp([0, -relative_error, relative_error]), 1)


def _rates_above(tails: Sequence[Tail], level: float) -> Array:
    """Return each run's estimate of the probability of a score above `level`."""
    return np.array([tail.above(level).sum() for tail in tails])


def runs_disagree(tails: Sequence[Tail], level: float) -> bool:
    """Whether the runs' estimates of the rate above `level` deviate about three times as much as sound runs do.

    Those deviate by a third of their mean at the usual population, and by more at a smaller one.
    """
    estimates = _rates_above(tails, level)
    population = tails[0].samples.shape[1]
    allowance = math.sqrt(max(POPULATION / population, 1))
    return bool(estimates.std(ddof=1) > allowance * estimates.mean())


def threshold_by_splitting(tails: Sequence[Tail], pfa: float) -> Array:
    """Return the threshold and its lower and upper limit from splitting runs, or NaN if they never got that far."""
    scores = np.sort(np.concatenate([tail.scores.ravel() for tail in tails]))

    def quantile(probability: float) -> float:
        """Find by bisection the lowest score that is exceeded with at most this probability."""
        low, high = 0, len(scores) - 1
        while low < high:
            middle = (low + high) // 2
            if _rates_above(tails, scores[middle]).mean() > probability:
                low = middle + 1
            else:
                high = middle
        return float(scores[low])

    threshold = quantile(pfa)
    rate, low, high = exceedance(tails, threshold)
    if not rate > 0 or any(tail.collapsed for tail in tails):
        return np.full(3, np.nan)
    factor = max(high / rate, rate / low)  # by which the rate at the threshold may be wrong
    return np.array([threshold, quantile(pfa * factor), quantile(pfa / factor)])
