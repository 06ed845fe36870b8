"""A block of trials, as a scene hands it to a measure."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping

import numpy as np

from detectors.inputs import Array, InputError, covariance_root
from detectors.model import Training
from detectors.search import CellParts


class Block(ABC):
    """Some trials of a scene, as named fields. A field may be worked out only when it is asked for.

    Blocks are shared among detectors, so nothing may write to their arrays.
    """

    def __init__(self, trials: int, detector_rng: Callable[[], np.random.Generator]) -> None:
        self.trials = trials
        self.detector_rng = detector_rng

    @property
    @abstractmethod
    def names(self) -> Collection[str]:
        """The names of its fields."""

    @abstractmethod
    def field(self, name: str) -> Array:
        """Return a field in the shape that the scene gives it."""

    @abstractmethod
    def is_shared(self, name: str) -> bool:
        """Whether a field is the same for all trials, and so has no axis for them."""

    @property
    @abstractmethod
    def training(self) -> Training:
        """What the detectors may know of the interference."""

    @property
    def known_angles(self) -> Array | None:
        """Each trial's own (trials, echoes) angles to search in place of the grid, where the detectors know them."""
        return None

    def stacked(self, name: str) -> Array:
        """Return a field with a first axis for the trials, which has length 1 where they share the field."""
        return self.field(name)[None] if self.is_shared(name) else self.field(name)

    @property
    def primary(self) -> Array:
        """The (trials, N, L) snapshots of the cell under test."""
        return self.field("primary")

    @property
    def steering(self) -> Array:
        """The target's signature or subspace, as (trials or 1, N, rank)."""
        steering = self.stacked("steering")
        return steering[..., None] if steering.ndim == 2 else steering

    def whitened(self) -> tuple[Array, Array] | None:
        """Return W Z and W H for the sample covariance or the known one, if the scene has a short cut to them.

        W is the inverse of the covariance's lower Cholesky factor. The shapes are those of `primary` and `steering`.
        """
        return None

    def cell_parts(self) -> CellParts | None:
        """Return `primary` with its signal apart, if the scene can.

        The whitened interference is kept with `training`. So blocks that have the same `training` object must have
        the same interference in the cell too.
        """
        return None

    def why_singular(self, trial: int) -> str:
        """Explain to the user why a trial has no estimate of the covariance, and what would work."""
        snapshots = self.training.snapshots()
        secondary = snapshots[trial % len(snapshots)]
        N, K = secondary.shape
        if not np.isfinite(secondary).all():
            return "In one trial the scene's `secondary` holds NaN or infinity. Return finite numbers."
        silent_rows = np.flatnonzero(~secondary.any(axis=1))
        silent_snapshots = np.flatnonzero(~secondary.any(axis=0))
        rank = np.linalg.matrix_rank(secondary, rtol=1e-12)
        if len(silent_rows):
            fault = f"row {silent_rows[0]} (counting from 0) is all zero"
        elif len(silent_snapshots):
            fault = f"{len(silent_snapshots)} of its K={K} snapshots are all zero"
        elif rank < N:
            fault = f"its K={K} snapshots span only {rank} of the N={N} dimensions, to working precision"
        else:
            fault = f"too many of its K={K} snapshots lie in one subspace"
        return (
            f"In one trial the covariance cannot be estimated from the scene's `secondary`: {fault}. "
            "Add independent noise to every sample, or use more snapshots."
        )

    def forget_estimates(self) -> None:
        """Drop the estimates of the covariance that are kept for other detectors, so that a measure can be timed."""
        if "training" in vars(self):  # a cached property, which holds no estimates until it has been read
            self.training.estimates.clear()

    def part(self, rows: slice) -> "Block":
        """Return some of its trials, as a block of their own."""
        shared = {name for name in self.names if self.is_shared(name)}
        fields = {name: self.field(name) if name in shared else self.field(name)[rows] for name in self.names}
        trials = len(range(self.trials)[rows])
        return FieldBlock(trials, self.detector_rng, fields, shared, self.knows_covariance)

    @property
    @abstractmethod
    def knows_covariance(self) -> bool:
        """Whether the detectors are told `true_covariance` in place of the secondary data."""


class FieldBlock(Block):
    """A block whose fields are all there already, as those of a user's scene are."""

    def __init__(
        self,
        trials: int,
        detector_rng: Callable[[], np.random.Generator],
        fields: Mapping[str, Array],
        shared: Collection[str],
        knows_covariance: bool,
    ) -> None:
        super().__init__(trials, detector_rng)
        self._fields = fields
        self._shared = shared
        self._knows_covariance = knows_covariance

    @property
    def names(self) -> Collection[str]:
        return self._fields.keys()

    def field(self, name: str) -> Array:
        return self._fields[name]

    def is_shared(self, name: str) -> bool:
        return name in self._shared

    @property
    def knows_covariance(self) -> bool:
        return self._knows_covariance

    @functools.cached_property
    def training(self) -> Training:
        if not self.knows_covariance:
            return Training.of_snapshots(np.asarray(self.stacked("secondary"), complex))
        root = _covariance_roots(np.asarray(self.stacked("true_covariance"), complex))
        return Training.of_snapshots(math.sqrt(root.shape[-1]) * root, self.field("true_covariance"))


def _covariance_roots(covariances: Array) -> Array:
    """Return the Cholesky factors of a scene's covariances. The full check is slow, so only the first one gets it."""
    N = covariances.shape[-1]
    try:
        covariance_root(covariances[0], N)
        try:
            return np.linalg.cholesky(covariances)
        except np.linalg.LinAlgError:
            return covariance_root(covariances, N)  # which says what is wrong
    except InputError as error:
        raise InputError(f"known=covariance cannot use the scene's `true_covariance`: the {error}") from None
