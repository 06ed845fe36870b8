"""The measure of the built-in detectors: λ of every order."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue._estimators import TYLER_AT_POWER, estimate, estimate_programs, pooled
from detectors.catalogue._interface import Measure, Records
from detectors.catalogue._order_zero import fit_order_zero
from detectors.catalogue._whitening import factor_of_estimate, refuse_trial, whitened
from detectors.inputs import Array, Definition, without_empty
from detectors.model import Training, adjoint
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

Fit = dict[str, Array]  # by name, what a search gives for each trial

LOADING = 0.25  # of the noise that array errors act as; docs/method.md has the reason


@dataclass(frozen=True)
class Eigenvalues(Measure):
    """λ and the angles of every order, and the whitened energy.

    With a `tolerance`, the angles are those of a second fit, whose λ and energy are kept for choosing the order.
    """

    search: Search | DictionarySearch
    L: int
    K: int | None
    estimator: str = "sample"
    form: str = "plain"  # one of the kernels', or "pooled": the primary snapshots count as secondary ones too
    tolerance: float = 0.0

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
        return (self.K or 0) * (2 if self.estimator == "persymmetric" else 1)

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
        if isinstance(self.search, DictionarySearch) or self.form == "pooled":
            return True
        return self.L == 1

    def __call__(self, block: Block) -> Records:
        fit = self.fit_block(block)
        is_finite = np.isfinite(fit["eigenvalue"])
        if not is_finite.all():
            refuse_trial(block, int(is_finite.all(axis=1).argmin()))
        return fit | {"angles": fit["angles"][:, *_packing(self.search.max_order)]}

    def fit_block(self, block: Block) -> Fit:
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

    def _search_block(self, block: Block) -> Fit:
        if isinstance(self.search, Search):
            return self._search_array(self.search, block.primary, block.training, block.known_angles)
        signatures = block.steering[..., 0], block.stacked("candidates"), block.stacked("candidate_angles")
        columns = estimate(self._estimator, block.training)
        results = run_dictionary_search(
            self.search, block.primary, columns, *signatures, self.form, self.L, self.degrees
        )
        return results._asdict()

    def fit(self, primary: Array, training: Training, candidates: Array | None = None) -> Fit:
        """Fit every order to the (trials, N, any) snapshots of an array, on its grid or on each trial's `candidates`.

        The energy and λ are NaN for a trial that is singular or not finite.
        """
        search = self.search
        assert isinstance(search, Search)
        if self._is_order_zero:
            return self._fit_target(primary, search.array.steering([search.target])[None], training)
        return self._search_array(search, primary, training, candidates)

    def _search_array(self, search: Search, primary: Array, training: Training, candidates: Array | None) -> Fit:
        columns = estimate(self._estimator, training)
        first = run_search(search, primary, columns, candidates, self.form, self.L, self.degrees)._asdict()
        if not self.tolerance or not np.isfinite(first["energy"]).all():
            return first
        noise = LOADING * self.L * self.tolerance * self._signal_power(search, primary, columns, first)
        loaded = pooled(columns, 1 / columns.shape[2], np.eye(search.N)[None], noise[:, None, None])
        second = run_search(search, primary, loaded, candidates, self.form, self.L, self.degrees)
        # A detector that takes the level from the cell would scale the noise away again, unless the cell has it too.
        energy = second.energy * (1 + self.L * noise * _white_share(primary, loaded))
        return first | {
            "angles": second.angles,
            "amplitudes": second.amplitudes,
            "second_eigenvalue": second.eigenvalue,
            "second_energy": energy,
        }

    def _fit_target(self, primary: Array, steering: Array, training: Training) -> Fit:
        if self.form == "pooled":
            columns = estimate(self._estimator, training)
            factor = factor_of(pooled(columns, self.degrees / columns.shape[2], primary, 1))
        else:
            factor = factor_of_estimate(self._estimator, training)
        white_primary, white_steering = whiten(factor, primary, steering)
        return fit_order_zero(white_primary, white_steering, self.form, self.degrees)

    def _signal_power(self, search: Search, primary: Array, columns: Array, fit: Fit) -> Array:
        """Return the signal's power in an element, by the fit of the highest order."""
        angles = np.insert(fit["angles"][:, -1], 0, search.target, axis=1)
        signature = search.array.steering(angles) @ fit["amplitudes"][:, -1, :, None]
        weights = np.linalg.solve(columns @ adjoint(columns) / columns.shape[2], signature)
        eigenvalue = (abs(adjoint(weights) @ primary) ** 2).sum(axis=(1, 2))
        return np.asarray((abs(signature) ** 2).mean(axis=(1, 2)) * np.maximum(eigenvalue / self.L - 1, 0))

    def columns(self) -> Shapes:
        order = self.search.max_order  # the angles are those of order 1, then of order 2, and so on
        second = {"second_eigenvalue": (order + 1,), "second_energy": ()} if self.tolerance else {}
        return {"eigenvalue": (order + 1,), "energy": (), **second, "angles": (order * (order + 1) // 2,)}

    def sets(self, records: Records) -> list[Array]:
        return np.split(records["angles"], np.arange(self.search.max_order).cumsum(), axis=1)[
            : self.search.max_order + 1
        ]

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
        return self.search.cost + {"toeplitz": N**3 / 40, "tyler": N * N * K / 50}.get(self.estimator, 0.0)


def _white_share(primary: Array, columns: Array) -> Array:
    """The whitened energy of one snapshot of unit white noise, over that of the cell."""
    inverse = np.linalg.inv(columns @ adjoint(columns))
    energy = (primary.conj() * (inverse @ primary)).real.sum(axis=(1, 2))
    return np.divide(np.einsum("tii->t", inverse).real, energy, out=np.zeros_like(energy), where=energy > 0)


@functools.cache
def _packing(max_order: int) -> tuple[Array, Array]:
    return np.tril_indices(max_order + 1, -1)
