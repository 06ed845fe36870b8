"""What the built-in detectors share: the two ways to decide from λ."""

from abc import abstractmethod

import numpy as np

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._estimators import check_estimate
from detectors.catalogue._interface import Assumptions, Detector, Records
from detectors.inputs import Array


def log_likelihood_ratio(eigenvalue: Array, L: int) -> Array:
    """Λ = λ - L log λ + L log L - L above λ = L, and 0 below."""
    excess: Array = np.maximum(eigenvalue / L - 1, 0)
    return L * (excess - np.log1p(excess))


def log_remainder(share: Array) -> Array:
    """-log(1 - share), finite also where the share rounds to 1."""
    return -np.log1p(-np.minimum(share, 1 - 1e-16))


class BuiltIn(Detector):
    """It takes the order with the most evidence less the price of its echoes, the lowest on a tie."""

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "plain")

    def eigenvalues(self, assumptions: Assumptions, estimator: str, form: str) -> Eigenvalues:
        """A known covariance takes the place of any estimate."""
        if assumptions.K is not None:
            check_estimate(estimator, assumptions.search, assumptions.K)
        if self.searches:
            assumptions.search.check()
        tolerance = assumptions.tolerance if assumptions.search.max_order else 0.0
        return Eigenvalues(
            assumptions.search, assumptions.L, assumptions.K, estimator if assumptions.K else "sample", form, tolerance
        )

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """Λ, from (orders, trials) λ."""
        return log_likelihood_ratio(eigenvalue, measure.L)

    def price(self, measure: Eigenvalues) -> float:
        """What each echo costs in evidence."""
        return 0.0

    def penalised(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """(orders, trials), from (trials, orders) λ."""
        evidence = self.evidence(np.ascontiguousarray(eigenvalue.T), energy, measure)
        return evidence - self.price(measure) * np.arange(len(evidence))[:, None]

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        first = second = self.penalised(records["eigenvalue"], records["energy"], measure)
        if measure.tolerance:
            second = self.penalised(records["second_eigenvalue"], records["second_energy"], measure)
        return first.max(axis=0), second.argmax(axis=0)


class Classical(BuiltIn):
    """It looks for the target alone, and always declares order 0."""

    searches = False

    @abstractmethod
    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array: ...

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        scores = self.score(records["eigenvalue"][:, 0], records["energy"], measure)
        return scores, np.zeros(len(scores), np.intp)
