"""Kelly's GLRT and its relatives. With a known covariance each is its own limit for large K."""

from detectors.catalogue._built_in import Classical
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Assumptions
from detectors.inputs import Array, InputError


class Kelly(Classical):
    label = "Kelly"

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "joint" if assumptions.K else "plain")

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue / (measure.degrees or 1)


class Rao(Classical):
    label = "Rao"

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "pooled" if assumptions.K else "plain")

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue


class Abort(Classical):
    label = "ABORT"

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        if assumptions.L > 1:
            raise InputError(
                f"{self.label} is defined for one snapshot, and L={assumptions.L}. Use L=1, or Kelly or Rao."
            )
        return super().measure(assumptions)

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        K = measure.degrees
        return self.ratio(eigenvalue / K, energy / K) if K else 2 * eigenvalue - energy

    def ratio(self, matched: Array, total: Array) -> Array:
        return (1 + matched) / (2 + total)


class WhitenedAbort(Abort):
    label = "W-ABORT"

    def ratio(self, matched: Array, total: Array) -> Array:
        return (1 + total) / (1 + total - matched) ** 2
