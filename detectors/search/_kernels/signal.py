"""Adding a signal to a trial whose interference has been whitened before, for another SINR or another signal.

With Z = Z₀ + V X, the scatter matrix is that of Z₀ and a term of low rank: Z Z† = Z₀ Z₀† + V D† + D V†, where
D = Z₀ X† + V X X† / 2. So only the few columns of V and D need whitening, and not all L snapshots.
"""

from typing import NamedTuple

from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, get, load, plus_product, put, store
from detectors.search._kernels.matrix import RIGHT_UPPER, product, unpack
from detectors.search._kernels.workspace import Array, Trial


class Addition(NamedTuple):
    """The signals of a batch, and what is kept of its interference. Without a signal, the arrays have no trials."""

    columns: Array  # (trials, N, 2 rank + 1): V, D, and last the sum of Z's snapshots
    is_kept: Array  # (trials,): whether the next two hold that trial's matrices yet
    whiteners: Array  # each trial's T, with T T† the inverse of its covariance
    scatters: Array  # each trial's T† Z₀ Z₀† T
    unpacked: Array  # room for one trial's columns
    whitened: Array  # room for those columns, whitened, as rows


@kernel
def copy(source: Array, out: Array) -> None:
    """Copy a complex matrix."""
    for row in range(len(source)):
        for first in range(0, source.shape[2], WIDTH):
            store(out, row, first, load(source, row, first))


@kernel
def keep_interference(trial: Trial, addition: Addition, at: int) -> None:
    """Keep the matrices of trial `at`, which has just been whitened without its signal."""
    copy(trial.whitener, addition.whiteners[at])
    copy(trial.scatter, addition.scatters[at])
    addition.is_kept[at] = True


@kernel
def add_signal(trial: Trial, addition: Addition, at: int) -> None:
    """Set the whitener, the scatter matrix and the sum of the snapshots for trial `at` with its signal."""
    copy(addition.whiteners[at], trial.whitener)
    unpack(addition.columns[at], addition.unpacked)
    whitened, rank = addition.whitened, len(addition.whitened) // 2
    product(addition.unpacked, trial.whitener, whitened, trial.N, RIGHT_UPPER)
    for row in range(trial.N):
        for first in range(0, trial.N, WIDTH):
            entries = load(addition.scatters[at], row, first)
            for source in range(rank):
                entries = plus_product(entries, get(whitened, source, row), load(whitened, rank + source, first))
                entries = plus_product(entries, get(whitened, rank + source, row), load(whitened, source, first))
            store(trial.scatter, row, first, entries)
        put(trial.total, 0, row, get(addition.unpacked, row, 2 * rank))
