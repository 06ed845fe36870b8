"""Any built-in detector on given snapshots, without a threshold."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._cells import Cells, at_order, search_of, setting_of
from detectors.catalogue import Eigenvalues, built_in
from detectors.inputs import Array
from detectors.model import Geometry
from detectors.search import Search


def score(
    primary: ArrayLike,
    secondary: ArrayLike | None = None,
    *,
    detector: str = "GIC-D",
    rho: float = 80.0,
    penalty: float | None = None,
    guard_deg: float | None = None,
    estimator: str = "sample",
    tolerance_gain_db: float = 0.0,
    tolerance_phase_deg: float = 0.0,
    search: str = Search.method,
    max_order: int = Search.max_order,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    positions: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    cycles: int = Search.cycles,
    tolerance: float = Search.tolerance,
    levels: int = Search.levels,
    step: float = Search.step,
    guard: float = Search.guard,
    separation: float = Search.separation,
) -> tuple[Array, Array, Array]:
    """Scores, orders, and (..., max_order) echo angles that are NaN beyond the order, as a user's detector gives them.

    `fit` describes the other arguments.

    Args:
        detector: the label of any built-in detector.
        rho: of GIC-D.
        penalty: of GLRT-D, MIXED-D, SCALE-D or TEXTURE-D; by default each one's own.
        guard_deg: MIXED-D's option `guard`, the least angle between the look direction and another source;
            by default half of the array's beamwidth.
        estimator: of the covariance: "sample", "persymmetric" or "toeplitz".
        tolerance_gain_db, tolerance_phase_deg: the array's errors to allow for when counting and locating.

    >>> from detectors import steering
    >>> primary = 9 * steering([0, 12], N=8).sum(axis=1, keepdims=True)
    >>> score(primary, covariance=np.eye(8), max_order=2)[1:]
    (array(1), array([12., nan]))
    """
    cells = Cells.of(primary, secondary, covariance)
    rule = built_in(detector, rho, penalty=penalty, guard=guard_deg)
    options = {"cycles": cycles, "tolerance": tolerance, "levels": levels, "step": step, "guard": guard}
    array = Geometry.of(cells.N, spacing, positions)
    method = search_of(array, search, max_order, grid, target, separation=separation, **options)
    measure = rule.least(
        rule.measure(setting_of(rule, method, cells, estimator, tolerance_gain_db, tolerance_phase_deg))
    )
    found = cells.fit(measure)
    scores, orders = rule.decide(found, cast(Eigenvalues, measure))
    angles = np.full((len(scores), method.max_order), np.nan)
    angles[:, : measure.search.max_order] = at_order(found["angles"], orders)
    return cells.shaped(scores), cells.shaped(orders), cells.shaped(angles)
