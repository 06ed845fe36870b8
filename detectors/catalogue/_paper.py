"""The detectors of Han, Yan, Zhang, Addabbo, Hao and Orlando, and the two that they compare with."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.catalogue._built_in import BuiltIn, Classical
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.inputs import Array


class GAMF(Classical):
    """The generalised adaptive matched filter, which sums the matched filter's power over the snapshots."""

    label = "GAMF"

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue


class GASD(Classical):
    """The generalised adaptive subspace detector, which is the GAMF's share of the cell's whitened energy."""

    label = "GASD"
    survives = frozenset({"level"})

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue / np.maximum(energy, np.finfo(float).tiny)


class AIC(BuiltIn):
    """The paper's detector with Akaike's penalty for each echo."""

    label = "AIC-D"

    def price(self, measure: Eigenvalues) -> float:
        return 2.0


class BIC(BuiltIn):
    """The paper's detector with the Bayesian penalty, which grows with the number of samples."""

    label = "BIC-D"

    def price(self, measure: Eigenvalues) -> float:
        return math.log(2 * measure.L * measure.search.N)


@dataclass(frozen=True)
class GIC(BuiltIn):
    """The paper's detector with the generalised penalty, which is 1 + ρ for each echo."""

    label = "GIC-D"
    rho: float = 80.0

    def price(self, measure: Eigenvalues) -> float:
        return 1 + self.rho
