"""What the built-in detectors share: the two ways to decide from λ."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._estimators import check_estimate
from detectors.catalogue._interface import Assumptions, Detector, Records
from detectors.inputs import Array, InputError
from detectors.search import DictionarySearch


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
        if assumptions.K is None:
            estimator = "sample"
        if assumptions.tolerance:
            self._check_tolerance(assumptions, estimator)
        tolerance = assumptions.tolerance if assumptions.search.max_order else 0.0
        return Eigenvalues(assumptions.search, assumptions.L, assumptions.K, estimator, form, tolerance)

    def _check_tolerance(self, assumptions: Assumptions, estimator: str) -> None:
        keys = "tolerance.gain_db and tolerance.phase_deg"
        if isinstance(assumptions.search, DictionarySearch):
            raise InputError(
                f"{keys} allow for the errors of the built-in array, and have no meaning for a scene's own "
                "`steering` and `candidates`. Leave them at 0."
            )
        if estimator == "tyler" and self.searches and not self.estimates:
            raise InputError(
                f"{keys} add noise to the estimated covariance, which under estimator=tyler has lost its power. "
                "Leave them at 0, or use TEXTURE-D."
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
    takes_subspace: ClassVar[bool] = True  # whether its score is defined for a `steering` of rank above 1

    def eigenvalues(self, assumptions: Assumptions, estimator: str, form: str) -> Eigenvalues:
        search = assumptions.search
        if isinstance(search, DictionarySearch) and search.rank > 1 and not self.takes_subspace:
            raise InputError(
                f"{self.label} is defined for one steering vector, and `steering` is a subspace of rank {search.rank}. "
                "Use AMF, ACE, Kelly or ED."
            )
        if isinstance(search, DictionarySearch) and search.rank > search.N:
            raise InputError(
                f"`steering` has {search.rank} columns of length N={search.N}, so they cannot be independent. "
                "Use (N,) for a vector, or (N, rank) for a subspace."
            )
        return super().eigenvalues(assumptions, estimator, form)

    @abstractmethod
    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array: ...

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        scores = self.score(records["eigenvalue"][:, 0], records["energy"], measure)
        return scores, np.zeros(len(scores), np.intp)
