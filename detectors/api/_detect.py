"""The detector on recorded snapshots, with a threshold calibrated for them."""

import hashlib
import math
from collections.abc import Callable, MutableMapping
from typing import Any, cast
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._calibrate import calibrate, typical_root
from detectors.api._cells import Cells, at_order, search_of, setting_of
from detectors.api._detection import Detection
from detectors.api._fit_checks import doubts_of
from detectors.catalogue import BuiltIn, Eigenvalues, built_in, estimate
from detectors.inputs import (
    AXES,
    MAX_CONDITION,
    Array,
    InputError,
    finite,
    matrices,
    number,
    secondary_snapshots,
    show,
    singular,
    whole,
)
from detectors.model import Geometry
from detectors.search import Search


def detect(
    primary: ArrayLike,
    secondary: ArrayLike | None = None,
    *,
    covariance: ArrayLike | None = None,
    noise_power: float | None = None,
    detector: str = "GIC-D",
    rho: float = 80.0,
    pfa: float = 1e-3,
    search: str = "gridless",
    max_order: int | None = None,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    penalty: float | None = None,
    estimator: str = "sample",
    positions: ArrayLike | None = None,
    tolerance_gain_db: float = 0.0,
    tolerance_phase_deg: float = 0.0,
    calibrations: MutableMapping[str, Any] | None = None,
) -> Detection:
    """Decide whether a target is present, and count and locate its coherent echoes.

    The threshold is simulated for these sizes, this geometry and the estimated covariance. A stack
    of cells shares one, set at their mean covariance. `fit` and `score` describe the other arguments.

    Args:
        primary: (..., N, L) complex snapshots of the cell, or cells, under test.
        secondary: (..., N, K) snapshots of interference alone. Without any, give `covariance`, or
            `noise_power` for white noise of that power in each element. SCALE-D, TEXTURE-D and GASD
            need none of these for white noise, whose power does not matter to them.
        pfa: the false-alarm rate of each cell.
        max_order: by default 4, or N - 2 for a smaller array.
        seed: of the calibration.
        progress: called with the evaluations done and their total.
        calibrations: a dictionary that keeps the thresholds under a known covariance from call to call.

    Raises:
        InputError: a `ValueError` that names the cause.
    """
    rule, pfa = built_in(detector, rho, penalty=penalty), AXES["pfa"].parse("pfa", pfa)
    seed = whole(0, math.inf)("seed", seed)
    if progress is not None and not callable(progress):
        raise InputError(f"progress={progress} does not work. Use a function of the evaluations done and their total.")
    cells = _cells(rule, primary, secondary, covariance, noise_power)
    order = max(0, min(Search.max_order, cells.N - 2)) if max_order is None else max_order
    method = search_of(Geometry.of(cells.N, spacing, positions), search, order, grid, target)
    method.check()
    told = setting_of(rule, method, cells, estimator, tolerance_gain_db, tolerance_phase_deg)
    measure = cast(Eigenvalues, rule.least(rule.measure(told)))
    found = cells.fit(measure)
    root = _checked_root(cells, measure)
    (threshold, low, high), trouble = _threshold(rule, measure.scores_only(), root, pfa, seed, progress, calibrations)
    cautions = [each for each in (method.array.ambiguity([*method.grid, method.target], outside=True), trouble) if each]
    for caution in cautions:
        warn(caution, stacklevel=2)
    scores, orders = rule.decide(found, measure)
    angles, amplitudes = at_order(found["angles"], orders), at_order(found["amplitudes"], orders)
    doubts, doubtful = doubts_of(cells, rule, told, scores > threshold, angles, amplitudes)
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.where(np.isnan(angles), np.nan, amplitudes[:, 1:] / amplitudes[:, :1])
        echoes = angles, 20 * np.log10(abs(gains)), np.angle(gains, deg=True)
    angles, powers, phases = (cells.shaped(part[:, : None if cells.shape else orders[0]]) for part in echoes)
    eigenvalue, energy = (found.get(f"second_{name}", found[name]) for name in ("eigenvalue", "energy"))
    return Detection(
        detected=cells.shaped(scores > threshold)[()],
        order=cells.shaped(orders)[()],
        angles=angles,
        powers_db=powers,
        phases_deg=phases,
        score=cells.shaped(scores)[()],
        threshold=threshold,
        threshold_low=low,
        threshold_high=high,
        eigenvalue=cells.shaped(eigenvalue),
        evidence=cells.shaped(rule.penalised(eigenvalue, energy, measure).T),
        warnings=(*doubts, *cautions),
        doubtful=cells.shaped(doubtful)[()],
    )


def _cells(
    rule: BuiltIn, primary: ArrayLike, secondary: ArrayLike | None, covariance: ArrayLike | None, power: float | None
) -> Cells:
    cells = _complex_snapshots("primary", matrices("primary", primary, "(N, L)"))
    given, N = sum(each is not None for each in (secondary, covariance, power)), cells.shape[-2]
    if given > 1 or not (given or "level" in rule.survives):
        raise InputError(
            "Give exactly one of secondary, covariance and noise_power: each describes the interference. "
            "In white noise of unknown power, detector=SCALE-D needs none."
        )
    if secondary is not None:
        secondary = _complex_snapshots("secondary", secondary_snapshots(secondary, N))
    elif covariance is None:
        covariance = np.eye(N) * (1 if power is None else _power(power))
    return Cells.of(cells, secondary, covariance)


def _power(value: Any) -> float:
    try:
        return float(number(0, math.inf, strict=True)("noise_power", value))
    except InputError:
        raise InputError(f"noise_power={show(value)} is not a power. Use a positive number, not decibels.") from None


def _checked_root(cells: Cells, measure: Eigenvalues) -> Array:
    """What the threshold is set at. Data that is nearly singular would still be fitted, to its rounding errors."""
    columns = estimate(measure.estimator, cells.training)
    values = np.linalg.svd(columns, compute_uv=False)
    if len(failed := np.flatnonzero(values[:, -1] * np.sqrt(MAX_CONDITION) <= values[:, 0])):
        raise singular(columns[failed[0]])
    return typical_root(columns)


def _threshold(
    rule: BuiltIn,
    measure: Eigenvalues,
    root: Array,
    pfa: float,
    seed: int,
    progress: Callable[[int, int], None] | None,
    kept: MutableMapping[str, Any] | None,
) -> tuple[list[float], str | None]:
    if kept is None or measure.K is not None:  # an estimate is never the same twice
        return calibrate(rule, measure, root, pfa, seed, progress)
    name = hashlib.sha256(repr((rule, measure, (root.round(12) + 0).tobytes(), pfa, seed)).encode()).hexdigest()[:32]
    if (found := kept.get(name)) is None:
        found = kept[name] = calibrate(rule, measure, root, pfa, seed, progress)
    return found[0], found[1]


def _complex_snapshots(name: str, snapshots: Array) -> Array:
    """Refuse data that no array of working complex receivers would give."""
    if not finite(name, snapshots).any():
        raise InputError(f"{name} is all zero. Check that the file holds the samples, and which variable is meant.")
    if not snapshots.imag.any():
        raise InputError(
            f"{name} is real-valued, which cannot tell an angle from its mirror image. "
            "Use complex samples, or I and Q in a last axis of 2."
        )
    if len(dead := np.flatnonzero(~snapshots.any(axis=-1).reshape(-1, snapshots.shape[-2]).any(axis=0))):
        raise InputError(
            f"Element {dead[0]} (counting from 0) is dead: its {name} samples are all zero. "
            "Use a run of working elements."
        )
    return snapshots
