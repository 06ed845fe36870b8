"""Primary snapshots as interference plus a signal of low rank, so that many signals share one whitening."""

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search._compiling import read_only

if TYPE_CHECKING:  # the kernels are imported on first use, because Numba is slow to import
    from detectors.search._kernels.signal import Addition


class SignalTerms:
    """What the searches need of the signal a V X in the snapshots Z₀ + a V X, as a polynomial in the amplitude a.

    `_kernels/signal.py` has the algebra. The SINRs of a curve differ only in a, so they share these terms.
    """

    def __init__(self, interference: Array, signatures: Array, waveforms: Array) -> None:
        """Z₀ is `interference`, (trials, N, L). V is `signatures`, (trials, N, rank), and X is (trials, rank, L)."""
        trials, N, rank = signatures.shape
        of_v, of_d, of_sum = slice(rank), slice(rank, 2 * rank), slice(2 * rank, None)
        self._constant, self._linear, self._quadratic = np.zeros((3, trials, N, 2 * rank + 1), complex)
        self._constant[..., of_v] = signatures
        self._linear[..., of_d] = interference @ adjoint(waveforms)
        self._quadratic[..., of_d] = signatures @ (waveforms @ adjoint(waveforms) / 2)
        self._constant[..., of_sum] = interference @ np.ones((interference.shape[2], 1), complex)
        self._linear[..., of_sum] = signatures @ waveforms.sum(axis=2, keepdims=True)

    def columns(self, amplitude: float) -> Array:
        """Return V, D and the sum of the snapshots, side by side, at one amplitude."""
        return self._constant + amplitude * (self._linear + amplitude * self._quadratic)


class CellParts(NamedTuple):
    """The primary snapshots of some trials, with the signal apart from the interference."""

    interference: Array  # (trials, N, L)
    signal_columns: Array  # from `SignalTerms.columns`


class WhitenedInterference:
    """Room for each trial's whitener and scatter matrix. The first search fills it, and later ones read it."""

    def __init__(self, trials: int, N: int) -> None:
        from detectors.search._kernels.workspace import aligned

        self._is_kept = np.zeros(trials, bool)
        self._whiteners, self._scatters = aligned(2, trials, N, 2, N)

    def addition(self, signal_columns: Array) -> "Addition":
        """Return the kernels' argument that adds a signal to these trials."""
        from detectors.search._kernels.signal import Addition
        from detectors.search._kernels.workspace import aligned

        _, N, count = signal_columns.shape
        columns = read_only(signal_columns, complex)
        room = aligned(N, 2, count), aligned(count, 2, N)
        return Addition(columns, self._is_kept, self._whiteners, self._scatters, *room)


@functools.cache
def no_addition() -> "Addition":
    """Return the kernels' argument for snapshots that hold their signal already."""
    return WhitenedInterference(0, 1).addition(np.empty((0, 1, 1)))
