"""Any built-in detector on given snapshots, without a threshold."""

from dataclasses import replace
from typing import cast
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._cells import Cells, assumptions_of, at_order, rule_of, search_of
from detectors.api._signatures import dictionary_search, signatures_of
from detectors.catalogue import Eigenvalues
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
    steering: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    candidate_angles: ArrayLike | None = None,
    cycles: int = Search.cycles,
    tolerance: float = Search.tolerance,
    levels: int = Search.levels,
    step: float = Search.step,
    guard: float = Search.guard,
    separation: float = Search.separation,
) -> tuple[Array, Array, Array]:
    """Score given snapshots with any built-in detector, without setting a threshold.

    `fit` describes `primary`, `secondary`, `covariance` and the arguments of the array and the search.

    Args:
        detector: the label of any built-in detector.
        rho: GIC-D's penalty, above 1.
        penalty: what each echo costs GLRT-D, MIXED-D, SCALE-D or TEXTURE-D; by default each one's own.
        guard_deg: MIXED-D's option `guard`, the least angle between the look direction and another source;
            by default half of the array's beamwidth.
        estimator: of the covariance: "sample", "persymmetric", "toeplitz", or "tyler" at a trace of N.
        tolerance_gain_db, tolerance_phase_deg: the array's errors to allow for when counting and locating.
        steering: the target's signature (N,), or its subspace (N, rank), in place of an array and a `target`.
            Use (..., N, rank) for one in each cell. AMF, ACE, Kelly and ED take a subspace.
        candidates: (..., N, G) signatures that an echo may have, in place of a `grid`. It goes with `steering`.
        candidate_angles: (..., G) numbers by which the result names the candidates; by default 0, 1, 2 and so on.

    Returns:
        The scores (...), the orders (...), and the echoes' angles (..., max_order), which are NaN beyond the order.
        A user's detector may return the same.

    Raises:
        InputError: a `ValueError` that names the argument at fault.

    >>> from detectors import steering
    >>> primary = 9 * steering([0, 12], N=8).sum(axis=1, keepdims=True)
    >>> score(primary, covariance=np.eye(8), max_order=2)[1:]
    (array(1), array([12., nan]))
    >>> score([[3], [4], [12]], covariance=np.eye(3), detector="AMF", steering=np.eye(3, 2))[0].round(9)
    np.float64(25.0)
    """
    cells = Cells.of(primary, secondary, covariance)
    rule = rule_of(detector, rho, penalty, guard_deg)
    options = {"cycles": cycles, "tolerance": tolerance, "levels": levels, "step": step, "guard": guard}
    array = Geometry.of(cells.N, spacing, positions)
    array_search = search_of(array, search, max_order, grid, target, separation=separation, **options)
    if array_search.guard != Search.guard and array_search.method != "refined":
        warn(
            f"guard={guard} has no effect with search={search}, since it is an option of search=refined. "
            "For MIXED-D's least angle to another source, use guard_deg.",
            stacklevel=2,
        )
    signatures = signatures_of(cells, steering, candidates, candidate_angles)
    assumptions = assumptions_of(rule, array_search, cells, estimator, tolerance_gain_db, tolerance_phase_deg)
    if signatures:
        assumptions = replace(assumptions, search=dictionary_search(array_search, signatures))
    measure = cast(Eigenvalues, rule.cheapest_measure(rule.measure(assumptions)))
    fit = cells.fit_signatures(measure, signatures) if signatures else cells.fit(measure)
    scores, orders = rule.decide(fit, measure)
    angles = np.full((len(scores), array_search.max_order), np.nan)
    angles[:, : measure.search.max_order] = at_order(fit["angles"], orders)
    return cells.shaped(scores), cells.shaped(orders), cells.shaped(angles)
