"""The measure of the built-in detectors: λ of every order."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue._estimators import PROGRAMS, estimate, pooled
from detectors.catalogue._interface import Measure, Records
from detectors.inputs import Array, Definition, without_empty
from detectors.model import Training, adjoint
from detectors.scenes import Block
from detectors.search import program_of, run_search

LOADING = 0.25  # of the noise that array errors act as; docs/method.md has the reason


@dataclass(frozen=True)
class Eigenvalues(Measure):
    """λ and the angles of every order, and the whitened energy.

    With a `tolerance`, the angles are those of a second fit, whose λ and energy are kept for choosing the order.
    """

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

    def fit(self, primary: Array, training: Training, candidates: Array | None = None) -> dict[str, Array]:
        """All that the searches give. The energy is NaN for a trial that is singular or not finite."""
        columns = estimate(self.estimator, training)
        if self.form == "pooled":
            columns = pooled(columns, self.degrees / columns.shape[2], primary, 1)
        first = run_search(self.search, primary, columns, candidates, self.form, self.L, self.degrees)._asdict()
        if not self.tolerance or not np.isfinite(first["energy"]).all():
            return first
        noise = LOADING * self.L * self.tolerance * self._power(primary, columns, first)
        loaded = pooled(columns, 1 / columns.shape[2], np.eye(primary.shape[1])[None], noise[:, None, None])
        second = run_search(self.search, primary, loaded, candidates, self.form, self.L, self.degrees)
        found = {"angles": second.angles, "amplitudes": second.amplitudes}
        # A detector that takes the level from the cell would scale the noise away again, unless the cell has it too.
        energy = second.energy * (1 + self.L * noise * _white_share(primary, loaded))
        return first | found | {"second_eigenvalue": second.eigenvalue, "second_energy": energy}

    def _power(self, primary: Array, columns: Array, found: dict[str, Array]) -> Array:
        """The signal's power in an element, by the highest order."""
        angles = np.insert(found["angles"][:, -1], 0, self.search.target, axis=1)
        signature = self.search.array.steering(angles) @ found["amplitudes"][:, -1, :, None]
        weights = np.linalg.solve(columns @ adjoint(columns) / columns.shape[2], signature)
        eigenvalue = (abs(adjoint(weights) @ primary) ** 2).sum(axis=(1, 2))
        return np.asarray((abs(signature) ** 2).mean(axis=(1, 2)) * np.maximum(eigenvalue / self.L - 1, 0))

    def __call__(self, block: Block) -> Records:
        found = self.fit(block.primary, block.training, block.known_angles)
        if not np.isfinite(found["eigenvalue"]).all():
            raise FloatingPointError("a trial's estimated covariance is singular to working precision")
        return found | {"angles": found["angles"][:, *_packing(self.search.max_order)]}

    def columns(self) -> dict[str, tuple[int, ...]]:
        order = self.search.max_order  # the angles are those of order 1, then of order 2, and so on
        second = {"second_eigenvalue": (order + 1,), "second_energy": ()} if self.tolerance else {}
        return {"eigenvalue": (order + 1,), "energy": (), **second, "angles": (order * (order + 1) // 2,)}

    def sets(self, records: Records) -> list[Array]:
        return np.split(records["angles"], np.arange(self.search.max_order).cumsum(), axis=1)[
            : self.search.max_order + 1
        ]

    @property
    def programs(self) -> set[str]:
        return {program_of(self.search)} | {PROGRAMS[name] for name in PROGRAMS if name == self.estimator}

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
