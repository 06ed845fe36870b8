"""Decision rules: from λ of every order to a score and an order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array

CLASSICAL = ("GAMF", "GASD")  # these never search, and always declare order 0
DETECTORS = (*CLASSICAL, "AIC-D", "BIC-D", "GIC-D")


@dataclass(frozen=True)
class Rule:
    """A detector's name and, for GIC-D alone, its rho."""

    detector: str
    rho: float | None = None

    @staticmethod
    def of(detector: str, rho: float) -> "Rule":
        """Rules that decide alike compare equal, so that their work is shared."""
        return Rule(detector, float(rho) if detector == "GIC-D" else None)

    def penalty(self, N: int, L: int) -> float:
        """What each echo costs, 2c."""
        if self.rho is not None:
            return 1 + self.rho
        return {"AIC-D": 2.0, "BIC-D": math.log(2 * L * N)}.get(self.detector, 0.0)

    def __str__(self) -> str:
        return self.detector if self.rho is None else f"{self.detector}({self.rho:g})"


def log_likelihood_ratio(eigenvalue: Array, L: int) -> Array:
    """Λ = λ - L log λ + L log L - L above λ = L, and 0 below."""
    excess: Array = np.maximum(eigenvalue / L - 1, 0)
    return L * (excess - np.log1p(excess))


def decide(rules: Sequence[Rule], eigenvalue: Array, energy: Array, N: int, L: int) -> tuple[Array, Array]:
    """Scores and orders, (rules, trials), from (trials, orders) λ. The lowest order wins a tie."""
    llr = log_likelihood_ratio(eigenvalue.T, L)
    penalties = np.array([rule.penalty(N, L) for rule in rules])[:, None]
    scores = np.repeat(llr[:1], len(rules), axis=0)
    orders = np.zeros(scores.shape, np.intp)
    for order in range(1, len(llr)):
        penalised = llr[order] - order * penalties
        orders[penalised > scores] = order
        np.maximum(scores, penalised, out=scores)
    for index, rule in enumerate(rules):
        if rule.detector in CLASSICAL:
            divisor = np.maximum(energy, np.finfo(float).tiny) if rule.detector == "GASD" else 1
            scores[index], orders[index] = eigenvalue[:, 0] / divisor, 0
    return scores, orders
