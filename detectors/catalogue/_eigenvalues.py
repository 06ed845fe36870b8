"""The measure of the built-in detectors, and the two ways to decide from it."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from detectors.catalogue._interface import Detector, Measure, Records, Setting
from detectors.inputs import Array, InputError
from detectors.model import Training


def log_likelihood_ratio(eigenvalue: Array, L: int) -> Array:
    """Λ = λ - L log λ + L log L - L above λ = L, and 0 below."""
    excess: Array = np.maximum(eigenvalue / L - 1, 0)
    return L * (excess - np.log1p(excess))


@dataclass(frozen=True)
class Eigenvalues(Measure):
    """λ and the angles of every order, and the whitened energy."""

    L: int
    K: int | None

    def __call__(self, primary: Array, training: Training, candidates: Array | None = None) -> Records:
        results = self.search.run(primary, training.columns, candidates)
        if not np.isfinite(results.eigenvalue).all():
            raise FloatingPointError("a trial's sample covariance is singular to working precision")
        return results._asdict() | {"angles": results.angles[:, *np.tril_indices(self.search.max_order + 1, -1)]}

    def columns(self) -> dict[str, tuple[int, ...]]:
        order = self.search.max_order  # the angles are those of order 1, then of order 2, and so on
        return {"eigenvalue": (order + 1,), "energy": (), "angles": (order * (order + 1) // 2,)}

    def sets(self, records: Records) -> list[Array]:
        return np.split(records["angles"], np.arange(self.search.max_order).cumsum(), axis=1)


class BuiltIn(Detector):
    def measure(self, setting: Setting) -> Eigenvalues:
        N, K = setting.search.array.N, setting.K
        if K is not None and K < N:
            raise InputError(
                f"K={K} is below N={N}, so the estimated covariance cannot be inverted. "
                f"Use K >= {N}, or known=covariance."
            )
        return Eigenvalues(setting.search, setting.L, setting.K)

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        """Λ, from (orders, trials) λ."""
        return log_likelihood_ratio(eigenvalue, measure.L)

    def price(self, measure: Eigenvalues) -> float:
        """What each echo costs in evidence."""
        return 0.0

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        """The most evidence less the price of its echoes. The lowest order wins a tie."""
        evidence = self.evidence(records["eigenvalue"].T, records["energy"], measure)
        penalised = evidence - self.price(measure) * np.arange(len(evidence))[:, None]
        return penalised.max(axis=0), penalised.argmax(axis=0)


class Classical(BuiltIn):
    """It looks for the target alone, and always declares order 0."""

    searches = False

    @abstractmethod
    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array: ...

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        scores = self.score(records["eigenvalue"][:, 0], records["energy"], measure)
        return scores, np.zeros(len(scores), np.intp)
