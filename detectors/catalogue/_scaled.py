"""SCALE-D and TEXTURE-D, for interference whose power the secondary data does not tell."""

from dataclasses import dataclass

import numpy as np

from detectors.catalogue._built_in import BuiltIn, log_remainder
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Assumptions
from detectors.inputs import Array, InputError


@dataclass(frozen=True)
class Scale(BuiltIn):
    label = "SCALE-D"
    survives = frozenset({"level"})
    penalty: float = 40.0

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        """Its λ is the paper's, unless the search stops by the evidence."""
        return self.eigenvalues(
            assumptions, assumptions.estimator, "relative" if assumptions.search.method == "cyclic" else "plain"
        )

    def eigenvalues(self, assumptions: Assumptions, estimator: str, form: str) -> Eigenvalues:
        order, N = assumptions.search.max_order, assumptions.search.N
        if assumptions.L == 1 and order == N - 1:
            raise InputError(
                f"{self.label} with L=1 and max_order={order} fits any data exactly. Use a lower max_order."
            )
        return super().eigenvalues(assumptions, estimator, form)

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return measure.search.N * measure.L * log_remainder(eigenvalue / np.maximum(energy, np.finfo(float).tiny))

    def price(self, measure: Eigenvalues) -> float:
        return self.penalty


@dataclass(frozen=True)
class Texture(Scale):
    label = "TEXTURE-D"
    survives = frozenset({"level", "texture"})
    estimates = True

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, "tyler", "normalised")
