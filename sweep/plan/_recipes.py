"""How each false-alarm rate is calibrated."""

import math
from dataclasses import dataclass
from typing import ClassVar

from detectors.inputs import InputError
from detectors.thresholds import POPULATION, RUNS, STEPS, levels_for

FALSE_ALARMS = 100  # that counting waits for, by default
FEWEST_CHAINS, MOST_CHAINS = 10, 10_000  # of a splitting run


@dataclass(frozen=True)
class ByCounting:
    method: ClassVar[str] = "counting"
    pfa: float
    trials: int


@dataclass(frozen=True)
class BySplitting:
    method: ClassVar[str] = "splitting"
    pfa: float
    trials: int  # evaluations of the score, in all runs and levels
    population: int


ThresholdRecipe = ByCounting | BySplitting


def recipe_for(pfa: float, method: str, trials: int | None) -> ThresholdRecipe:
    """How a threshold is set, given `calibration.method` and `calibration.trials`."""
    usual_counting = math.ceil(FALSE_ALARMS / pfa - 1e-6)
    usual_splitting = RUNS * levels_for(pfa) * POPULATION
    if method == "auto":  # counting serves all detectors at once, and splitting searches anew for each of three
        is_cheap = pfa >= 1e-3 or usual_counting <= (trials or 3 * usual_splitting)
        method = "counting" if is_cheap else "splitting"
    if method == "counting":
        _check_enough(trials, math.ceil(1 / pfa - 1e-6), pfa, method)
        return ByCounting(pfa, trials or usual_counting)

    per_chain = RUNS * levels_for(pfa) * STEPS
    _check_enough(trials, FEWEST_CHAINS * per_chain, pfa, method)
    chains = (trials or usual_splitting) // per_chain
    if chains > MOST_CHAINS:
        raise InputError(
            f"calibration.trials={trials} is too many for splitting. Use at most {MOST_CHAINS * per_chain:,}."
        )
    return BySplitting(pfa, chains * per_chain, chains * STEPS)


def _check_enough(trials: int | None, least: int, pfa: float, method: str) -> None:
    if trials and trials < least:
        raise InputError(f"calibration.trials={trials} is too few for pfa={pfa:g} by {method}. Use at least {least:,}.")
