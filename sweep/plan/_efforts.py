"""How each false-alarm rate is calibrated."""

import math
from dataclasses import dataclass
from typing import ClassVar

from detectors.inputs import InputError
from detectors.thresholds import POPULATION, RUNS, STEPS, levels_for


@dataclass(frozen=True)
class ByCounting:
    method: ClassVar[str] = "counting"
    pfa: float
    trials: int


@dataclass(frozen=True)
class BySplitting:
    method: ClassVar[str] = "splitting"
    pfa: float
    trials: int
    population: int


Effort = ByCounting | BySplitting


def effort(pfa: float, method: str, trials: int | None) -> Effort:
    counted, levels = math.ceil(100 / pfa - 1e-6), levels_for(pfa)
    usual = RUNS * levels * POPULATION
    if method == "auto":  # counting serves all rules at once; splitting searches anew for each of three
        method = "counting" if pfa >= 1e-3 or counted <= (trials or 3 * usual) else "splitting"
    chains = (trials or usual) // (per_chain := RUNS * levels * STEPS)
    least = math.ceil(1 / pfa - 1e-6) if method == "counting" else 10 * per_chain
    if trials and trials < least:
        raise InputError(f"calibration.trials={trials} is too few for pfa={pfa:g} by {method}. Use at least {least:,}.")
    if method == "counting":
        return ByCounting(pfa, trials or counted)
    if chains > 10_000:
        raise InputError(f"calibration.trials={trials} is too many for splitting. Use at most {10_000 * per_chain:,}.")
    return BySplitting(pfa, chains * per_chain, chains * STEPS)
