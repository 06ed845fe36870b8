"""SCALE-D and TEXTURE-D, for interference whose power the secondary data does not tell."""

from dataclasses import dataclass

import numpy as np

from detectors.catalogue._built_in import BuiltIn, log_remainder
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Assumptions
from detectors.inputs import Array, InputError


@dataclass(frozen=True)
class Scale(BuiltIn):
    """A detector that takes the interference's power from the cell itself, and only its shape from the estimate."""

    label = "SCALE-D"
    survives = frozenset({"level"})
    penalty: float = 40.0

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        """Share the paper's measure, unless the search is cyclic, which stops by the detector's own evidence."""
        form = "relative" if assumptions.search.method == "cyclic" else "plain"
        return self.eigenvalues(assumptions, assumptions.estimator, form)

    def eigenvalues(self, assumptions: Assumptions, estimator: str, form: str) -> Eigenvalues:
        order, N = assumptions.search.max_order, assumptions.search.N
        if assumptions.L == 1 and order == N - 1:
            raise InputError(
                f"{self.label} with L=1 and max_order={order} fits any data exactly. Use a lower max_order."
            )
        return super().eigenvalues(assumptions, estimator, form)

    def evidence(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        share = eigenvalue / np.maximum(energy, np.finfo(float).tiny)
        return measure.search.N * measure.L * log_remainder(share)

    def price(self, measure: Eigenvalues) -> float:
        return self.penalty


@dataclass(frozen=True)
class Texture(Scale):
    """SCALE-D on Tyler's estimate and on snapshots of unit whitened length, so that no snapshot's power matters."""

    label = "TEXTURE-D"
    survives = frozenset({"level", "texture"})
    has_own_estimator = True

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, "tyler", "normalised")
