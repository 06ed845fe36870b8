"""Running the compiled searches over signatures that a scene supplies.

The kernels see the signatures as rows of a table, all of one length, and take a row's number for its angle.
"""

import functools
import math
import threading
from typing import TYPE_CHECKING

import numpy as np

from detectors.inputs import Array, InputError
from detectors.search._addition import no_addition
from detectors.search._angles import GRID_SEARCHES, empty_results, kernel_form
from detectors.search._compiling import compiled, read_only
from detectors.search._dictionary import DictionarySearch

if TYPE_CHECKING:  # the kernels are imported on first use, because Numba is slow to import
    from detectors.search._kernels.batch import Results
    from detectors.search._kernels.workspace import Workspace

PARALLEL = 3e-7  # radians. Closer signatures count as one, which allows for rounding in single precision


def run_dictionary_search(
    search: DictionarySearch,
    primary: Array,
    secondary: Array,
    steering: Array,
    candidates: Array,
    labels: Array,
    form: str = "plain",
    L: int | None = None,
    K: int | None = None,
) -> "Results":
    """Find the best candidates of every order in each trial, as `run_search` does for an array's angles.

    Args:
        steering: (N,) or (trials or 1, N), the target's signature.
        candidates: (N, G) or (trials or 1, N, G), the signatures that an echo may have.
        labels: (G,) or (trials or 1, G), a number for each candidate.

    The results' angles are labels, ascending, and their amplitudes multiply the signatures as they were supplied.
    A candidate is left out if it is zero, or parallel to the target's signature or to one with a lower label.
    An order for which too few are left repeats the fit of the order below.

    Raises:
        InputError: if a shape does not fit, a value is not finite, or the target's signature is zero.
    """
    from detectors.search._kernels.batch import Batch, Options

    trials, N = primary.shape[:2]
    size = np.shape(candidates)[-1] if np.ndim(candidates) else 0
    steering = _for_each_trial("steering", steering, trials, (N,))
    candidates = _for_each_trial("candidates", candidates, trials, (N, size))
    labels = _for_each_trial("candidate_angles", labels, trials, (size,)).astype(float)
    target, target_length = _directions(steering[:, None])
    if not target_length.all():
        raise InputError("`steering` is zero, so there is no target to look for. Use a signature that is not.")

    by_label = np.argsort(labels, kind="stable")
    signatures, lengths = _directions(np.take_along_axis(candidates.swapaxes(1, 2), by_label[..., None], axis=1))
    is_usable = (lengths > 0) & ~_repeated(signatures) & ~_are_parallel(target, signatures)
    rows = np.sort(np.where(is_usable, np.arange(1.0, size + 1), np.nan))  # NaN sorts last

    batch = Batch(
        primary=read_only(primary, complex),
        secondary=read_only(secondary, complex),
        candidates=read_only(rows, float),
        steering=read_only(math.sqrt(N) * target, complex),
        signatures=read_only(math.sqrt(N) * signatures, complex),
        addition=no_addition(),
    )
    options = Options(search.method == "cyclic", float(search.tolerance), search.max_order)
    searched = kernel_form(form, L or primary.shape[2], K or secondary.shape[2])
    work = _workspace(search, N, primary.shape[2], secondary.shape[2], size, threading.get_ident())
    results = empty_results(trials, search.max_order, search.cycles)
    compiled(GRID_SEARCHES)((batch, options, searched, work, results))

    _repeat_highest_order(results, is_usable.sum(axis=1))
    results.amplitudes[..., 0] *= math.sqrt(N) / target_length
    results.amplitudes[..., 1:] *= math.sqrt(N) / _of_rows(lengths, results.angles, missing=1.0)
    return results._replace(angles=_of_rows(np.sort(labels), results.angles, missing=np.nan))


def _for_each_trial(name: str, values: Array, trials: int, shape: tuple[int, ...]) -> Array:
    """Check an input, and give it a first axis of length `trials` or 1. The kernels check no bounds."""
    values = np.asarray(values)
    if values.shape not in (shape, (1, *shape), (trials, *shape)):
        raise InputError(f"`{name}` has the shape {values.shape}. Use {shape}, or {(trials, *shape)} for each trial.")
    if not np.isfinite(values).all():
        raise InputError(f"`{name}` holds NaN or infinity. Use finite numbers.")
    return values[None] if values.shape == shape else values


def _directions(vectors: Array) -> tuple[Array, Array]:
    """Return vectors along the last axis at a length of 1, or 0, and their former lengths."""
    parts = np.ascontiguousarray(vectors, complex).view(float)
    largest = abs(parts).max(axis=-1, keepdims=True)
    parts = parts / np.where(largest > 0, largest, 1)  # so that no square overflows or vanishes
    lengths = np.sqrt(np.einsum("...i,...i", parts, parts))[..., None]
    parts /= np.maximum(lengths, 1)
    return parts.view(complex), (largest * lengths)[..., 0]


def _are_parallel(one: Array, other: Array) -> Array:
    """Compare unit vectors along the last axis."""
    cosines = abs(np.einsum("...i,...i", one.conj(), other))
    return 1 - cosines**2 < PARALLEL**2


def _repeated(signatures: Array) -> Array:
    """Mark each of (any, G, N) unit vectors that is parallel to an earlier one.

    Parallel vectors have the same cosine with any other. So sorting by one such cosine brings them together,
    and only close neighbours need comparing. The choice of the other vector changes the time, never the answer.
    """
    probe = _directions(np.random.default_rng(0).standard_normal(2 * signatures.shape[2]).view(complex))[0]
    cosines = np.where(signatures.any(axis=2), abs(signatures @ probe), np.nan)
    by_cosine = np.argsort(cosines)
    cosines = np.take_along_axis(cosines, by_cosine, axis=1)
    is_repeated = np.zeros(cosines.shape, bool)
    for distance in range(1, cosines.shape[1]):
        trial, place = np.nonzero(cosines[:, distance:] - cosines[:, :-distance] < 2 * PARALLEL)
        if not len(trial):
            break
        one, other = by_cosine[trial, place], by_cosine[trial, place + distance]
        twins = _are_parallel(signatures[trial, one], signatures[trial, other])
        is_repeated[trial[twins], np.maximum(one, other)[twins]] = True
    return is_repeated


@functools.lru_cache(maxsize=3)
def _workspace(search: DictionarySearch, N: int, L: int, K: int, size: int, _thread: int) -> "Workspace":
    """Return a thread's memory for a search, which is kept from batch to batch."""
    from detectors.search._kernels.workspace import Workspace, new_grid, new_tree, new_trial

    order = search.max_order
    trial = new_trial(N, L, K, order, target=0.0, spacing=0.0, positions=np.empty((0, 2)), table_rows=1 + size)
    return Workspace(trial, new_grid(N, size, order), new_tree(size, 0 if search.method == "cyclic" else order))


def _repeat_highest_order(results: "Results", usable: Array) -> None:
    """Fill the orders above each trial's number of `usable` candidates, which the kernels leave out."""
    usable = np.broadcast_to(usable, len(results.energy))
    for order in range(1, results.eigenvalue.shape[1]):
        is_short = usable < order
        for values in (results.eigenvalue, results.angles, results.amplitudes, results.history):
            values[is_short, order] = values[is_short, order - 1]


def _of_rows(values: Array, rows: Array, missing: float) -> Array:
    """Look up the candidates' (trials or 1, G) values for (trials, orders, max_order) rows of the table, or NaN."""
    values = np.insert(values, 0, missing, axis=1)
    return np.take_along_axis(values[:, None], np.nan_to_num(rows).astype(int), axis=2)
