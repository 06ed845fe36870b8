"""The detectors of Han, Yan, Zhang, Addabbo, Hao and Orlando, and the two that they compare with."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.catalogue._built_in import BuiltIn, Classical
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.inputs import Array


class GAMF(Classical):
    label = "GAMF"

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue


class GASD(Classical):
    label = "GASD"
    survives = frozenset({"level"})

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue / np.maximum(energy, np.finfo(float).tiny)


class AIC(BuiltIn):
    label = "AIC-D"

    def price(self, measure: Eigenvalues) -> float:
        return 2.0


class BIC(BuiltIn):
    label = "BIC-D"

    def price(self, measure: Eigenvalues) -> float:
        return math.log(2 * measure.L * measure.search.N)


@dataclass(frozen=True)
class GIC(BuiltIn):
    label = "GIC-D"
    rho: float = 80.0

    def price(self, measure: Eigenvalues) -> float:
        return 1 + self.rho
