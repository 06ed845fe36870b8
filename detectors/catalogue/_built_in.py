"""The two kinds of built-in detector: those that choose an order from λ, and the classical ones that read order 0."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._estimators import check_estimate
from detectors.catalogue._interface import Assumptions, Detector, Records
from detectors.inputs import Array, InputError
from detectors.search import DictionarySearch


def log_likelihood_ratio(eigenvalue: Array, L: int) -> Array:
    """Return Λ, which is λ - L log λ + L log L - L above λ = L, and 0 below."""
    excess: Array = np.maximum(eigenvalue / L - 1, 0)
    return L * (excess - np.log1p(excess))


def log_remainder(share: Array) -> Array:
    """Return -log(1 - share), which is kept finite where the share rounds to 1."""
    return -np.log1p(-np.minimum(share, 1 - 1e-16))


class BuiltIn(Detector):
    """A detector that declares the order with the most evidence, less the price of its echoes.

    On a tie it declares the lowest. Its score is that order's evidence less that price.
    """

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "plain")

    def eigenvalues(self, assumptions: Assumptions, estimator: str, form: str) -> Eigenvalues:
        """Return a measure, after refusing what has no meaning. A known covariance takes the place of any estimate."""
        if assumptions.K is None:
            estimator = "sample"
        else:
            check_estimate(estimator, assumptions.search, assumptions.K)
        if self.searches:
            assumptions.search.check()
        if assumptions.tolerance:
            self._check_tolerance(assumptions, estimator)
        tolerance = assumptions.tolerance if assumptions.search.max_order else 0.0
        return Eigenvalues(assumptions.search, assumptions.L, assumptions.K, estimator, form, tolerance)

    def _check_tolerance(self, assumptions: Assumptions, estimator: str) -> None:
        """Refuse to allow for errors of the array where there is no array, or no power to add their noise to."""
        keys = "tolerance.gain_db and tolerance.phase_deg"
        if isinstance(assumptions.search, DictionarySearch):
            raise InputError(
                f"{keys} allow for the errors of the built-in array, and have no meaning for a scene's own "
                "`steering` and `candidates`. Leave them at 0."
            )
        if estimator == "tyler" and self.searches and not self.has_own_estimator:
            raise InputError(
                f"{keys} add noise to the estimated covariance, which under estimator=tyler has lost its power. "
                "Leave them at 0, or use TEXTURE-D."
            )

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """Return the evidence for a signal, from (orders, trials) λ."""
        return log_likelihood_ratio(eigenvalue, measure.L)

    def price(self, measure: Eigenvalues) -> float:
        """Return what each echo costs in evidence."""
        return 0.0

    def penalised(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """Return the (orders, trials) evidence less the price of each order, from (trials, orders) λ."""
        evidence = self.evidence(np.ascontiguousarray(eigenvalue.T), energy, measure)
        orders = np.arange(len(evidence))[:, None]
        return evidence - self.price(measure) * orders

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        evidence = self.penalised(records["eigenvalue"], records["energy"], measure)
        scores = evidence.max(axis=0)
        if measure.tolerance:  # the order then comes from the second fit, which allows for the array's errors
            evidence = self.penalised(records["second_eigenvalue"], records["second_energy"], measure)
        return scores, evidence.argmax(axis=0)


class Classical(BuiltIn):
    """A detector that looks for the target alone, and so always declares order 0."""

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
    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """Return each trial's score, from its λ at order 0 and its whitened energy."""

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        scores = self.score(records["eigenvalue"][:, 0], records["energy"], measure)
        return scores, np.zeros(len(scores), np.intp)
