"""The classical rival: forward-backward spatial smoothing, whitening, MDL and MUSIC."""

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import Array, InputError
from detectors.model import Geometry, adjoint, steering
from detectors.search import Search


def smoothed_music(
    primary: Array,
    secondary: Array | None,
    *,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    max_order: int = Search.max_order,
    covariance: Array | None = None,
    subarray: int | None = None,
    step: float = 0.05,
    penalty: float = 1.0,
) -> tuple[Array, Array, Array]:
    """Detect, count and locate coherent signals by smoothed MUSIC. It has the form of a user's detector.

    Both covariances are smoothed first, because whitening would destroy the shift structure that
    smoothing needs. The score is the largest whitened eigenvalue, MDL counts the sources, and
    MUSIC finds them. The one nearest the target is taken for it, and the others are the echoes.

    Args:
        primary: (trials, N, L) snapshots of a uniform line.
        secondary: (trials, N, K) snapshots of interference alone; None with `covariance`.
        grid: angles in degrees. The spectrum spans their range.
        target: the look direction, in degrees.
        spacing: between elements, in wavelengths.
        max_order: the most echoes to declare.
        covariance: (N, N), the known covariance of the interference.
        subarray: elements in each subarray; by default two thirds of N.
        step: degrees between the points of the spectrum, whose peaks are then interpolated.
        penalty: a factor on MDL's penalty.

    Returns:
        The (trials,) scores, the (trials,) orders, and (trials, max_order) echo angles that are NaN beyond the order.

    >>> noise = np.random.default_rng(0).standard_normal((1, 12, 200))
    >>> primary = noise + 30 * steering([0, 20], N=12).sum(axis=1, keepdims=True)
    >>> scores, orders, angles = smoothed_music(primary, None, covariance=np.eye(12), max_order=1)
    >>> orders, angles.round()
    (array([1]), array([[20.]]))
    """
    N, L = primary.shape[1:]
    size = subarray or min(N, max(round(2 * N / 3), max_order + 2))
    if not max_order + 2 <= size <= N:
        raise InputError(
            f"subarray={size} cannot hold {max_order + 1} sources and noise. Use {max_order + 2} to N={N}."
        )
    training = np.asarray(covariance)[None] if secondary is None else _sample_covariance(secondary)
    whitener = np.linalg.inv(np.linalg.cholesky(_smooth(training, size)))
    values, vectors = np.linalg.eigh(whitener @ _smooth(_sample_covariance(primary), size) @ adjoint(whitener))
    # Both covariances are estimates, and their errors add as if there were this many snapshots.
    snapshots = L if secondary is None else 1 / (1 / L + 1 / secondary.shape[2])
    sources = _count(values, snapshots, max_order + 1, penalty)
    filters = adjoint(vectors) @ whitener
    noise = filters * (np.arange(size) < size - sources[:, None])[..., None]
    fine = np.arange(np.min(grid) - step, np.max(grid) + 1.5 * step, step)
    peaks = _deepest_nulls(_response(noise, fine, spacing) / _response(filters, fine, spacing), fine, max_order + 1)
    peaks[np.arange(max_order + 1) >= sources[:, None]] = np.nan
    peaks[np.arange(len(peaks)), np.nan_to_num(abs(peaks - target), nan=np.inf).argmin(axis=1)] = np.nan
    echoes = np.sort(peaks, axis=1)[:, :max_order]
    return values[:, -1], np.isfinite(echoes).sum(axis=1), echoes


def _sample_covariance(snapshots: Array) -> Array:
    return np.asarray(snapshots @ adjoint(snapshots) / snapshots.shape[2])


def _smooth(covariance: Array, size: int) -> Array:
    starts = range(covariance.shape[1] - size + 1)
    forward = np.mean([covariance[:, start : start + size, start : start + size] for start in starts], axis=0)
    return np.asarray((forward + forward[:, ::-1, ::-1].conj()) / 2)


def _count(values: Array, snapshots: float, most: int, penalty: float) -> Array:
    """MDL on ascending eigenvalues, from 1 source up; forward-backward averaging halves its parameters."""
    size, lengths = values.shape[1], []
    for count in range(1, most + 1):
        noise = np.maximum(values[:, : size - count], 1e-14 * values[:, -1:])
        misfit = snapshots * (size - count) * (np.log(noise.mean(axis=1)) - np.log(noise).mean(axis=1))
        lengths.append(misfit + penalty * count * (2 * size - count + 1) / 4 * np.log(max(snapshots, 2)))
    return np.asarray(1 + np.argmin(lengths, axis=0))


def _response(filters: Array, angles: Array, spacing: float) -> Array:
    """|filters · v(θ)|², as a trigonometric polynomial in the sums along the Gram matrix's diagonals."""
    gram, size = adjoint(filters) @ filters, filters.shape[2]
    sums = np.stack([np.trace(gram, lag, 1, 2) * (2 if lag else 1) for lag in range(size)], axis=1)
    return np.asarray((sums @ steering(angles, size, spacing)).real)


def _deepest_nulls(spectrum: Array, angles: Array, count: int) -> Array:
    """The `count` lowest local minima, each at the vertex of its parabola; NaN where there are fewer."""
    left, middle, right = spectrum[:, :-2], spectrum[:, 1:-1], spectrum[:, 2:]
    trials, places = np.nonzero((middle < left) & (middle <= right))
    before, depth, after = left[trials, places], middle[trials, places], right[trials, places]
    vertices = angles[places + 1] + (angles[1] - angles[0]) * (before - after) / (2 * (before + after - 2 * depth))
    order = np.lexsort((depth, trials))
    ranks = np.arange(len(trials)) - np.searchsorted(trials, trials)
    nulls = np.full((len(spectrum), count), np.nan)
    nulls[trials[ranks < count], ranks[ranks < count]] = vertices[order][ranks < count]
    return nulls
