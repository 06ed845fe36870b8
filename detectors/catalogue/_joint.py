"""GLRT-D: the likelihood of all the data at once, maximised over the covariance too."""

from dataclasses import dataclass

from detectors.catalogue._built_in import BuiltIn, log_remainder
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Setting
from detectors.inputs import Array, InputError


@dataclass(frozen=True)
class GLRT(BuiltIn):
    label = "GLRT-D"
    penalty: float = 12.0

    def measure(self, setting: Setting) -> Eigenvalues:
        measure = self.eigenvalues(setting, setting.estimator, "joint" if setting.K else "plain")
        if setting.K and measure.degrees + setting.L <= (N := setting.search.array.N):
            raise InputError(f"GLRT-D needs K + L above N={N}, and has K={setting.K} and L={setting.L}. Use more.")
        return measure

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        if measure.K is None:
            return super().evidence(eigenvalue, energy, measure)
        return (measure.degrees + measure.L - measure.search.array.N) * log_remainder(eigenvalue / measure.degrees)

    def price(self, measure: Eigenvalues) -> float:
        return self.penalty
