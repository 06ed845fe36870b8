"""Checking a caller's arguments, and turning them into a search and a batch of cells."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.catalogue import Assumptions, BuiltIn, Detector, built_in, check_steering, options_of
from detectors.inputs import (
    ANGLE,
    AXES,
    GAIN_ERROR,
    OPTIONS,
    PHASE_ERROR,
    SEARCHES,
    Array,
    InputError,
    choice,
    covariance_root,
    finite,
    matrices,
    number,
    secondary_snapshots,
    show,
    singular_error,
    whole_number,
)
from detectors.model import Geometry, Training, error_variance
from detectors.scenes import FieldBlock
from detectors.search import Search


def rule_of(detector: str, rho: float, penalty: float | None, guard_deg: float | None) -> BuiltIn:
    """Return the detector that a caller asks for. Its option `guard` has another name here, which errors must use."""
    if guard_deg is not None:
        if "guard" not in options_of(built_in(detector).label):
            raise InputError(f"{detector} has no option guard_deg. Leave it out, or use detector=MIXED-D.")
        OPTIONS["guard"].parse("guard_deg", guard_deg)
    return built_in(detector, rho, penalty=penalty, guard=guard_deg)


def search_of(array: Geometry, method: str, max_order: int, grid: ArrayLike, target: float, **options: float) -> Search:
    """Return the search that a caller asks for. Only the types are checked here, and `Search.check` has the ranges."""
    angles = _grid_angles(grid)
    as_real, as_count = number(-1e9, 1e9), whole_number(0, 1e9)
    checked = {}
    for name, value in options.items():
        parse = as_count if name in ("cycles", "levels") else as_real
        checked[name] = parse(name, value)
    method = choice(SEARCHES)("search", method)
    max_order = as_count("max_order", max_order)
    target = ANGLE("target", target)
    return Search(method, max_order, angles, target, array=array, **checked)


def _grid_angles(grid: ArrayLike) -> tuple[float, ...]:
    with contextlib.suppress(TypeError, ValueError):
        if not np.iscomplexobj(grid):
            return tuple(np.asarray(grid, float).ravel().tolist())
    raise InputError(f"grid={show(grid)[:80]} does not work. Use angles in degrees, such as range(-25, 26).")


def assumptions_of(
    rule: Detector, search: Search, cells: "Cells", estimator: str, gain_db: float, phase_deg: float
) -> Assumptions:
    """Return what a detector is told of the cells. `gain_db` and `phase_deg` are the array's errors to allow for."""
    estimator = AXES["estimator"].parse("estimator", estimator)
    if estimator != "sample" and (rule.has_own_estimator or cells.K is None):
        why = f"{rule.label} has an estimate of its own" if rule.has_own_estimator else "the covariance is given"
        raise InputError(f"estimator={estimator} has no meaning here: {why}. Leave it out.")
    gain_db = GAIN_ERROR("tolerance.gain_db", gain_db)
    phase_deg = PHASE_ERROR("tolerance.phase_deg", phase_deg)
    tolerance = error_variance(gain_db, phase_deg)
    return Assumptions(search=search, sector=search, L=cells.L, K=cells.K, estimator=estimator, tolerance=tolerance)


@dataclass(frozen=True)
class Cells:
    """The cells under test of a batch of any shape, laid out along one axis."""

    shape: tuple[int, ...]  # of the caller's batch
    primary: Array  # (cells, N, L)
    training: Training
    K: int | None  # None where the covariance is known

    @staticmethod
    def of(primary: ArrayLike, secondary: ArrayLike | None, covariance: ArrayLike | None) -> "Cells":
        """Check a caller's arrays, and broadcast their leading dimensions against each other."""
        cells = matrices("primary", primary, "(N, L)")
        N, L = cells.shape[-2:]
        if covariance is not None and secondary is None:
            columns = math.sqrt(N) * covariance_root(covariance, N)  # N snapshots with just that covariance
            K = None
        elif secondary is not None and covariance is None:
            columns = secondary_snapshots(secondary, N)
            K = columns.shape[-1]
        else:
            raise InputError("Give either secondary snapshots or a covariance, and not both.")
        try:
            shape = np.broadcast_shapes(cells.shape[:-2], columns.shape[:-2])
        except ValueError:
            raise InputError(
                f"primary is a batch of shape {cells.shape[:-2]}, but the secondary data or covariance "
                f"one of shape {columns.shape[:-2]}. Use the same, or a single matrix for all."
            ) from None
        if columns.ndim > 2:
            columns = np.broadcast_to(columns, shape + columns.shape[-2:])
        training = Training.of_snapshots(columns.reshape(-1, *columns.shape[-2:]))
        return Cells(shape, np.broadcast_to(cells, (*shape, N, L)).reshape(-1, N, L), training, K)

    @property
    def N(self) -> int:
        return int(self.primary.shape[1])

    @property
    def L(self) -> int:
        return int(self.primary.shape[2])

    def fit(self, measure: Any) -> dict[str, Array]:
        """Fit every order to each cell with the steering vectors of the measure's array."""
        return self._checked(measure.fit(self.primary, self.training))

    def fit_signatures(self, measure: Any, signatures: dict[str, Array]) -> dict[str, Array]:
        """Fit every order to each cell with `steering` and any `candidates`, each as `stacked` gives it."""
        stacks = signatures | {"secondary": self.training.columns}
        shared = {name for name, stack in stacks.items() if len(stack) == 1}
        fields = {name: stack[0] if name in shared else stack for name, stack in stacks.items()}
        fields["primary"] = self.primary
        block = FieldBlock(len(self.primary), np.random.default_rng, fields, shared, knows_covariance=False)
        return self._checked(measure.fit_block(block), signatures["steering"])

    def _checked(self, fit: dict[str, Array], steering: Array | None = None) -> dict[str, Array]:
        """Return a fit unless a cell failed. The data is checked only then, since that costs as much as whitening."""
        is_usable = np.isfinite(fit["energy"])
        if steering is not None:
            is_usable &= np.isfinite(fit["eigenvalue"][:, 0])
        failed = np.flatnonzero(~is_usable)
        if len(failed) == 0:
            return fit
        columns = self.training.columns
        finite("primary", self.shaped(self.primary))
        finite("secondary", columns if len(columns) > 1 else columns[0])
        if steering is not None:
            check_steering(steering[failed[0] % len(steering)])
        raise singular_error(columns[failed[0] % len(columns)])

    def stacked(self, name: str, values: Array, axes: int) -> Array:
        """Lay out a caller's values as (cells, …), or as (1, …) where all cells share them.

        One cell's value takes up the last `axes` axes. Any before those are the batch.
        """
        batch_axes = values.ndim - axes
        batch, shape = values.shape[:batch_axes], values.shape[batch_axes:]
        if not batch:
            return values[None]
        try:
            return np.broadcast_to(values, self.shape + shape).reshape(-1, *shape)
        except ValueError:
            raise InputError(
                f"{name} is a batch of shape {batch}, but primary one of shape {self.shape}. "
                "Use the same, or a single one for all."
            ) from None

    def shaped(self, values: Array) -> Array:
        """Give (cells, …) values the leading dimensions of the caller's batch."""
        return values.reshape(self.shape + values.shape[1:])


def at_order(values: Array, orders: Array) -> Array:
    """Pick from (cells, orders, …) values those of the order that each cell declares."""
    return np.asarray(values[np.arange(len(orders)), orders])
