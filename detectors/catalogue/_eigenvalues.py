"""The measure of the built-in detectors, which is the largest eigenvalue λ of the best fit at every order."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue._estimators import TYLER_AT_POWER, estimate, estimate_programs, pooled
from detectors.catalogue._interface import Measure, Records
from detectors.catalogue._order_zero import fit_order_zero
from detectors.catalogue._tolerance import FitArrays as FitArrays
from detectors.catalogue._tolerance import with_second_fit
from detectors.catalogue._whitening import factor_of_estimate, refuse_trial, whitened, whitened_interference
from detectors.inputs import Array, Definition, without_empty
from detectors.model import Training
from detectors.scenes import Block, Shapes
from detectors.search import (
    FACTORING,
    WHITENING,
    DictionarySearch,
    Search,
    factor_of,
    program_of,
    run_dictionary_search,
    run_search,
    whiten,
)


@dataclass(frozen=True)
class Eigenvalues(Measure):
    """Records λ and the echoes' angles at every order, and the cell's whitened energy.

    With a `tolerance`, the angles are those of a second fit, whose λ and energy are kept for choosing the order.
    """

    search: Search | DictionarySearch
    L: int
    K: int | None  # None where the covariance is known
    estimator: str = "sample"
    form: str = "plain"  # a form of the searches, or "pooled", in which the primary snapshots join the estimate
    tolerance: float = 0.0  # the variance of the array's errors to allow for

    def definition(self) -> Definition:
        return {"search": self.search.definition()} | without_empty(
            L=self.L,
            K=self.K,
            estimator=None if self.estimator == "sample" else self.estimator,
            form=None if self.form == "plain" else self.form,
            tolerance=self.tolerance,
        )

    @property
    def degrees(self) -> int:
        """How many snapshots the estimate counts as."""
        K = self.K or 0
        return 2 * K if self.estimator == "persymmetric" else K

    @property
    def _estimator(self) -> str:
        """The estimator by its name in `estimate`."""
        return TYLER_AT_POWER if (self.estimator, self.form) == ("tyler", "normalised") else self.estimator

    @property
    def _is_order_zero(self) -> bool:
        """Whether it fits the target alone, which takes no search."""
        return self.search.max_order == 0 and self.search == self.search.order_zero()

    @property
    def _whitens_order_zero(self) -> bool:
        """Whether a block's order 0 comes from the whitening program, and not from the search's.

        A classical detector must get the same bits alone as beside one that searches, so the choice cannot depend
        on the order. With many snapshots of an array, whitening twice would cost the searches up to a fifth more.
        """
        return self.L == 1 or self.form == "pooled" or isinstance(self.search, DictionarySearch)

    def __call__(self, block: Block) -> Records:
        fit = self.fit_block(block)
        is_finite = np.isfinite(fit["eigenvalue"])
        if not is_finite.all():
            refuse_trial(block, int(is_finite.all(axis=1).argmin()))
        return fit | {"angles": fit["angles"][:, *_packing(self.search.max_order)]}

    def fit_block(self, block: Block) -> FitArrays:
        """Fit every order to each trial of a block. λ is NaN for a trial that is singular or not finite."""
        if not self._whitens_order_zero:
            return self._search_block(block)
        if self.form == "pooled":
            target_fit = self._fit_target(block.primary, block.steering, block.training)
        else:
            target_fit = fit_order_zero(*whitened(block, self._estimator), self.form, self.degrees)
        if self._is_order_zero:
            return target_fit
        fit = self._search_block(block)
        fit["eigenvalue"][:, :1] = target_fit["eigenvalue"]
        return fit | {"energy": target_fit["energy"]}

    def _search_block(self, block: Block) -> FitArrays:
        if isinstance(self.search, Search):
            return self._search_angles(self.search, block)
        signatures = block.steering[..., 0], block.stacked("candidates"), block.stacked("candidate_angles")
        columns = estimate(self._estimator, block.training)
        results = run_dictionary_search(
            self.search, block.primary, columns, *signatures, self.form, self.L, self.degrees
        )
        return results._asdict()

    def _search_angles(self, search: Search, block: Block) -> FitArrays:
        """Search a block of an array's snapshots. Where it can, this whitens the interference once for all SINRs."""
        cell = None if self.form == "normalised" else block.cell_parts()
        if cell is None:
            return self._search_array(search, block.primary, block.training, block.known_angles)
        columns = estimate(self._estimator, block.training)
        addition = whitened_interference(self._estimator, block.training, block.trials).addition(cell.signal_columns)
        fit = run_search(
            search, cell.interference, columns, block.known_angles, self.form, self.L, self.degrees, addition
        )._asdict()
        return self._with_tolerance(fit, search, block.primary, columns, block.known_angles) if self.tolerance else fit

    def fit(self, primary: Array, training: Training, candidates: Array | None = None) -> FitArrays:
        """Fit every order to the (trials, N, any) snapshots of an array, on its grid or on each trial's `candidates`.

        The energy and λ are NaN for a trial that is singular or not finite.
        """
        search = self.search
        assert isinstance(search, Search)
        if self._is_order_zero:
            return self._fit_target(primary, search.array.steering([search.target])[None], training)
        return self._search_array(search, primary, training, candidates)

    def _search_array(self, search: Search, primary: Array, training: Training, candidates: Array | None) -> FitArrays:
        columns = estimate(self._estimator, training)
        fit = run_search(search, primary, columns, candidates, self.form, self.L, self.degrees)._asdict()
        return self._with_tolerance(fit, search, primary, columns, candidates) if self.tolerance else fit

    def _with_tolerance(
        self, first: FitArrays, search: Search, primary: Array, columns: Array, candidates: Array | None
    ) -> FitArrays:
        def fit_against(loaded: Array) -> FitArrays:
            return run_search(search, primary, loaded, candidates, self.form, self.L, self.degrees)._asdict()

        return with_second_fit(first, fit_against, search, primary, columns, self.L, self.tolerance)

    def _fit_target(self, primary: Array, steering: Array, training: Training) -> FitArrays:
        if self.form == "pooled":
            columns = estimate(self._estimator, training)
            factor = factor_of(pooled(columns, self.degrees / columns.shape[2], primary, 1))
        else:
            factor = factor_of_estimate(self._estimator, training)
        white_primary, white_steering = whiten(factor, primary, steering)
        return fit_order_zero(white_primary, white_steering, self.form, self.degrees)

    def columns(self) -> Shapes:
        """The stored angles are those of order 1, then those of order 2, and so on."""
        orders = self.search.max_order + 1
        shapes: Shapes = {"eigenvalue": (orders,), "energy": ()}
        if self.tolerance:
            shapes |= {"second_eigenvalue": (orders,), "second_energy": ()}
        return shapes | {"angles": (sum(range(orders)),)}

    def angles_by_order(self, records: Records) -> list[Array]:
        sets, start = [], 0
        for order in range(self.search.max_order + 1):
            sets.append(records["angles"][:, start : start + order])
            start += order
        return sets

    @property
    def programs(self) -> set[str]:
        programs = estimate_programs(self.estimator)
        if not (self._is_order_zero and self._whitens_order_zero):
            programs.add(program_of(self.search))
        if self._whitens_order_zero:
            programs.add(WHITENING)
            # The paper's scene draws the sample covariance's factor. Where its conditions spoil that, FACTORING is
            # compiled on first use, which is better than making every classical study wait for it.
            if isinstance(self.search, DictionarySearch) or self.estimator != "sample" or self.form == "pooled":
                programs.add(FACTORING)
        return programs

    @property
    def moves_snapshots(self) -> bool:
        return self.estimator == "tyler"

    def scores_only(self) -> "Eigenvalues":
        return replace(self, tolerance=0.0)

    @property
    def cost(self) -> float:
        N, K = self.search.N, self.K or 0
        estimate_costs = {"toeplitz": N**3 / 40, "tyler": N * N * K / 50}
        return self.search.cost + estimate_costs.get(self.estimator, 0.0)


@functools.cache
def _packing(max_order: int) -> tuple[Array, Array]:
    """Return the order and the echo of each stored angle."""
    return np.tril_indices(max_order + 1, -1)
