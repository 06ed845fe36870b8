"""GLRT-D, which maximises the likelihood of all the data at once, over the covariance too."""

from dataclasses import dataclass

from detectors.catalogue._built_in import BuiltIn, log_remainder
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Assumptions
from detectors.inputs import Array, InputError


@dataclass(frozen=True)
class GLRT(BuiltIn):
    """Kelly's test, extended to a target with echoes."""

    label = "GLRT-D"
    penalty: float = 12.0

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        measure = self.eigenvalues(assumptions, assumptions.estimator, "joint" if assumptions.K else "plain")
        N = assumptions.search.N
        if assumptions.K and measure.degrees + assumptions.L <= N:
            raise InputError(
                f"GLRT-D needs K + L above N={N}, and has K={assumptions.K} and L={assumptions.L}. Use more."
            )
        return measure

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        if measure.K is None:
            return super().evidence(eigenvalue, energy, measure)
        return (measure.degrees + measure.L - measure.search.N) * log_remainder(eigenvalue / measure.degrees)

    def price(self, measure: Eigenvalues) -> float:
        return self.penalty
