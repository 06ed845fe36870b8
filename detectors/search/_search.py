"""What a search is, and what it costs."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from detectors.inputs import SEARCHES, Array, Definition, InputError, without_empty
from detectors.model import Geometry

MAX_ANGLES = 4_000
MAX_SETS = 10**10  # for one exhaustive trial, which then takes seconds
EXACT_START_SETS = 5_000_000  # `refined` and `gridless` search pairwise at orders with more sets


def search_cost(method: str, max_order: int, N: int, candidates: int, sets: int) -> float:
    """Return roughly the microseconds of a trial. It sizes the batches, so a change to it renames them."""
    steps = max_order**2 * (candidates + 4 * N) * N / 29_000
    factor = {"refined": 12, "gridless": 5}.get(method, 1)
    return 60 * steps * factor + sets / 2000


@dataclass(frozen=True)
class Search:
    """A search with everything that shapes its result. `fit` describes the fields."""

    method: str = "exhaustive"
    max_order: int = 4
    grid: tuple[float, ...] = tuple(float(angle) for angle in range(-25, 26))
    target: float = 0.0
    array: Geometry = field(kw_only=True)
    cycles: int = 5
    tolerance: float = 1e-3
    levels: int = 2
    step: float = 0.25
    guard: float = 1.0
    separation: float = 0.1

    def definition(self) -> Definition:
        """Return what names this search in the store."""
        return without_empty(
            method=self.method,
            max_order=self.max_order,
            grid=self.grid,
            target=self.target,
            spacing=self.array.spacing,
            positions=self.array.positions,
            cycles=self.cycles,
            tolerance=self.tolerance,
            levels=self.levels,
            step=self.step,
            guard=self.guard,
            separation=self.separation,
        )

    @property
    def N(self) -> int:
        return self.array.N

    def order_zero(self) -> "Search":
        """Return the search for the target alone."""
        return Search(max_order=0, grid=(), target=self.target, array=self.array)

    def kind(self) -> "Search":
        """Return the same method without its sizes."""
        return Search(self.method, array=Geometry(1))

    @property
    def cost(self) -> float:
        """The microseconds that a trial takes, roughly."""
        return search_cost(self.method, self.max_order, self.N, len(self.candidates), self.sets)

    @functools.cached_property
    def candidates(self) -> Array:
        """The grid, ascending, without angles whose steering vector is the target's or another's."""
        angles = np.concatenate([[self.target], np.unique(self.grid)])
        return np.sort(angles[self.array.distinct_indices(angles)[1:]])

    @property
    def reach(self) -> int:
        """The number of fine steps on each side of an estimate, at each level of `refined`."""
        return math.ceil(self.guard / self.step - 1e-9)

    @property
    def fine_columns(self) -> int:
        """The size of the largest grid that `refined` or `gridless` lays out for itself."""
        sizes = {"refined": self.max_order * (2 * self.reach + 1), "gridless": len(self.candidates) + self.max_order}
        return sizes.get(self.method, 0)

    @property
    def exact_orders(self) -> int:
        """The orders up to which the grid is searched exhaustively."""
        if self.method == "cyclic":
            return 0
        if self.method != "exhaustive":
            for order in range(1, self.max_order + 1):
                if math.comb(len(self.candidates), order) > EXACT_START_SETS:
                    return order - 1
        return self.max_order

    @property
    def sets(self) -> int:
        """The number of sets of angles that one trial screens exhaustively."""
        return sum(math.comb(len(self.candidates), order) for order in range(self.exact_orders + 1))

    @property
    def leaves_grid(self) -> bool:
        """Whether the search goes on between the grid's angles."""
        return self.method in ("refined", "gridless")

    def check(self) -> None:
        """Refuse what cannot be searched."""
        order, N = self.max_order, self.array.N
        if self.method not in SEARCHES:
            raise InputError(f"search={self.method} is unknown. Use one of {', '.join(SEARCHES)}.")
        if not 0 <= order < N:
            raise InputError(
                f"max_order={order} does not fit N={N}: the target and each echo take one element. "
                f"Use max_order from 0 to {N - 1}."
            )
        for key, angles in (("grid", self.grid), ("target", (self.target,))):
            for angle in angles:
                if not abs(angle) <= 90:
                    raise InputError(f"{key} holds the angle {angle:g}. Use degrees from -90 to 90.")
        for key, value, low, high in (
            ("cycles", self.cycles, 1, 1000),
            ("tolerance", self.tolerance, 0, 1),
            ("levels", self.levels, 1, 10),
            ("step", self.step, 0.01, 0.9),
            ("guard", self.guard, 0.1, 10),
            ("separation", self.separation, 1e-3, 10),
        ):
            if not low <= value <= high:
                raise InputError(f"{key}={value} is out of range. Use {low:g} to {high:g}.")
        if order > len(self.candidates):
            raise InputError(
                f"max_order={order} is more than the grid's {len(self.candidates)} angles besides "
                f"the target's. Use max_order <= {len(self.candidates)}, or a larger grid."
            )
        columns = max(len(self.candidates), self.fine_columns)
        if columns > MAX_ANGLES:
            raise InputError(
                f"The grid has {columns:,} angles, and the limit is {MAX_ANGLES:,}. "
                "Use a coarser grid with search=gridless."
            )
        if self.sets > MAX_SETS:
            raise InputError(
                f"search=exhaustive with max_order={order} and {len(self.candidates)} grid angles "
                f"has over {MAX_SETS:.0e} sets of angles a trial, the limit. Use search=cyclic or "
                "search=gridless, a lower max_order or a larger grid.step."
            )
