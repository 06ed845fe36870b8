"""Foreseeing a texture so spiky that some trials have no estimate of the covariance.

Such trials cannot be left out or patched. They have the highest scores, and so would set the thresholds.
"""

import math

from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._interface import Measure
from detectors.inputs import InputError
from detectors.scenes import PaperScene, Scene

LOST_POWER = 1e-24  # of a snapshot, below which the whitening takes what it contributes for rounding
REFUSE_ABOVE = 20  # singular trials to be expected in a run
WARN_FROM = 0.01  # likewise


def singular_share(scene: Scene, measure: Measure) -> float:
    """Estimate the share of trials in which too few secondary snapshots survive their texture."""
    if not isinstance(scene, PaperScene) or not isinstance(measure, Eigenvalues):
        return 0.0
    N, K, conditions = measure.search.N, measure.K, scene.background.conditions
    if not K or not conditions.spiky or measure.estimator not in ("sample", "persymmetric"):
        return 0.0
    from scipy import special

    needed = N  # snapshots that must survive, for an estimate that can be inverted
    if measure.form == "pooled":  # the cell's own snapshots help
        needed -= measure.L
    if measure.estimator == "persymmetric":  # each snapshot counts twice
        needed = math.ceil(needed / 2)
    if needed < 2:  # a snapshot is lost only beside a stronger one
        return 0.0
    chance_of_loss = special.gammainc(conditions.texture_shape, conditions.texture_shape * LOST_POWER)
    return float(special.bdtrc(K - needed, K, chance_of_loss))  # that more than K - needed of the K are lost


def check_weak_snapshots(scene: Scene, measure: Measure, trials: int) -> str | None:
    """Refuse so many trials if one is all but sure to be singular. Return a warning if one may be."""
    expected = trials * singular_share(scene, measure)
    if expected < WARN_FROM or not isinstance(scene, PaperScene):
        return None
    reason = scene.background.why_singular()
    if expected > REFUSE_ABOVE:
        raise InputError(reason)
    return f"The run may stop at a trial that cannot be computed: {reason}"
