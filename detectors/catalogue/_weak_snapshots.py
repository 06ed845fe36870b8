"""Foreseeing a texture so spiky that some trials have no estimate of the covariance.

Such trials cannot be left out or patched. They have the highest scores, and so would set the thresholds.
"""

import math

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Measure
from detectors.inputs import InputError
from detectors.scenes import PaperScene, Scene

LOST_POWER = 1e-24  # of a snapshot, below which the whitening takes what it contributes for rounding
CERTAIN, POSSIBLE = 20, 0.01  # singular trials to be expected, from which a run is refused or warned of


def singular_share(scene: Scene, measure: Measure) -> float:
    """Estimate the share of trials in which too few secondary snapshots survive their texture."""
    if not isinstance(scene, PaperScene) or not isinstance(measure, Eigenvalues):
        return 0.0
    N, K, conditions = measure.search.N, measure.K, scene.background.conditions
    if not K or not conditions.spiky or measure.estimator not in ("sample", "persymmetric"):
        return 0.0
    from scipy import special

    needed = N if measure.estimator == "sample" else math.ceil(N / 2)
    if measure.form == "pooled":
        needed = N - measure.L if measure.estimator == "sample" else math.ceil((N - measure.L) / 2)
    if needed < 2:  # a snapshot is lost only beside a stronger one
        return 0.0
    lost = special.gammainc(conditions.texture_shape, conditions.texture_shape * LOST_POWER)
    return float(special.bdtrc(K - needed, K, lost))


def check_weak_snapshots(scene: Scene, measure: Measure, trials: int) -> str | None:
    """Refuse so many trials if one is all but sure to be singular. Return a warning if one may be."""
    expected = trials * singular_share(scene, measure)
    if expected < POSSIBLE or not isinstance(scene, PaperScene):
        return None
    reason = scene.background.why_singular()
    if expected > CERTAIN:
        raise InputError(reason)
    return f"The run may stop at a trial that cannot be computed: {reason}"
