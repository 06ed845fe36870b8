"""The classical detectors, which look for the target alone.

With a known covariance, Kelly's GLRT and each of its relatives is its own limit for large K.
"""

from detectors.catalogue._built_in import Classical
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Assumptions
from detectors.catalogue._paper import GAMF, GASD
from detectors.inputs import Array, Definition, InputError


class AMF(GAMF):
    """The adaptive matched filter. It is GAMF by its usual name, and shares all of its trials."""

    label = "AMF"

    def definition(self) -> Definition:
        return GAMF().definition()


class ACE(GASD):
    """The adaptive coherence estimator. It is GASD by its usual name, and shares all of its trials."""

    label = "ACE"

    def definition(self) -> Definition:
        return GASD().definition()


class EnergyDetector(Classical):
    """The whitened energy of the cell, tr(Z† M̂⁻¹ Z), whichever direction it comes from."""

    label = "ED"

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return energy


class Kelly(Classical):
    """Kelly's generalised likelihood ratio test, in which the cell under test helps to estimate the covariance."""

    label = "Kelly"

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "joint" if assumptions.K else "plain")

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        if measure.degrees == 0:  # the covariance is known
            return eigenvalue
        return eigenvalue / measure.degrees


class Rao(Classical):
    """The Rao test, which is the AMF on a covariance estimated from the secondary snapshots and the cell together."""

    label = "Rao"
    takes_subspace = False

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        return self.eigenvalues(assumptions, assumptions.estimator, "pooled" if assumptions.K else "plain")

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        return eigenvalue


class Abort(Classical):
    """The adaptive beamformer orthogonal rejection test, which is slow to declare a signal from another direction."""

    label = "ABORT"
    takes_subspace = False

    def measure(self, assumptions: Assumptions) -> Eigenvalues:
        if assumptions.L > 1:
            raise InputError(
                f"{self.label} is defined for one snapshot, and L={assumptions.L}. Use L=1, or Kelly or Rao."
            )
        return super().measure(assumptions)

    def score(self, eigenvalue: Array, energy: Array, measure: Eigenvalues) -> Array:
        K = measure.degrees
        if K == 0:  # the covariance is known
            return 2 * eigenvalue - energy
        return self.ratio(eigenvalue / K, energy / K)

    def ratio(self, matched: Array, total: Array) -> Array:
        """Return the score from λ / K and the energy over K."""
        return (1 + matched) / (2 + total)


class WhitenedAbort(Abort):
    """ABORT against signals that are orthogonal to the target under the true covariance, and not the estimated one."""

    label = "W-ABORT"

    def ratio(self, matched: Array, total: Array) -> Array:
        return (1 + total) / (1 + total - matched) ** 2
