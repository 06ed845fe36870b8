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
    smoothed = _smooth(_sample_covariance(primary), size)
    eigenvalues, eigenvectors = np.linalg.eigh(whitener @ smoothed @ adjoint(whitener))

    # Both covariances are estimates, and their errors add as if there were this many snapshots.
    snapshots = L if secondary is None else 1 / (1 / L + 1 / secondary.shape[2])
    most_sources = max_order + 1
    sources = _count_sources(eigenvalues, snapshots, most_sources, penalty)

    # A source's direction has next to none of its whitened power in the noise subspace.
    filters = adjoint(eigenvectors) @ whitener
    is_noise = np.arange(size) < size - sources[:, None]
    noise_filters = filters * is_noise[..., None]
    scan = np.arange(np.min(grid) - step, np.max(grid) + 1.5 * step, step)  # a step beyond each end, for a null there
    noise_share = _response(noise_filters, scan, spacing) / _response(filters, scan, spacing)
    directions = _deepest_nulls(noise_share, scan, most_sources)
    directions[np.arange(most_sources) >= sources[:, None]] = np.nan

    distances = np.nan_to_num(abs(directions - target), nan=np.inf)
    directions[np.arange(len(directions)), distances.argmin(axis=1)] = np.nan  # the nearest one is the target
    echoes = np.sort(directions, axis=1)[:, :max_order]  # sorting puts NaN last
    return eigenvalues[:, -1], np.isfinite(echoes).sum(axis=1), echoes


def _sample_covariance(snapshots: Array) -> Array:
    return np.asarray(snapshots @ adjoint(snapshots) / snapshots.shape[2])


def _smooth(covariance: Array, size: int) -> Array:
    """Average the covariances of all subarrays of `size` elements, forwards and backwards."""
    starts = range(covariance.shape[1] - size + 1)
    forward = np.mean([covariance[:, start : start + size, start : start + size] for start in starts], axis=0)
    return np.asarray((forward + forward[:, ::-1, ::-1].conj()) / 2)


def _count_sources(eigenvalues: Array, snapshots: float, most: int, penalty: float) -> Array:
    """Choose from 1 to `most` sources for each trial, by the least description length of its ascending eigenvalues."""
    size = eigenvalues.shape[1]
    lengths = []
    for count in range(1, most + 1):
        noise = np.maximum(
            eigenvalues[:, : size - count], 1e-14 * eigenvalues[:, -1:]
        )  # rounding may make one negative
        misfit = snapshots * (size - count) * (np.log(noise.mean(axis=1)) - np.log(noise).mean(axis=1))
        # Forward-backward averaging halves the parameters, hence 4 where the usual MDL has 2.
        price = penalty * count * (2 * size - count + 1) / 4 * np.log(max(snapshots, 2))
        lengths.append(misfit + price)
    return np.asarray(1 + np.argmin(lengths, axis=0))


def _response(filters: Array, angles: Array, spacing: float) -> Array:
    """Return |filters · v(θ)|² at each angle. It is a trigonometric polynomial in the Gram matrix's diagonal sums."""
    gram, size = adjoint(filters) @ filters, filters.shape[2]
    sums = np.stack([np.trace(gram, offset=lag, axis1=1, axis2=2) for lag in range(size)], axis=1)
    sums[:, 1:] *= 2  # for the conjugate diagonal below the main one
    return np.asarray((sums @ steering(angles, size, spacing)).real)


def _deepest_nulls(spectrum: Array, angles: Array, count: int) -> Array:
    """Return the angles of each trial's `count` lowest local minima, lowest first, and NaN where it has fewer."""
    left, middle, right = spectrum[:, :-2], spectrum[:, 1:-1], spectrum[:, 2:]
    trials, indices = np.nonzero((middle < left) & (middle <= right))  # an entry for each minimum, trial by trial

    # Each lies at the vertex of the parabola through it and its two neighbours.
    before, depth, after = left[trials, indices], middle[trials, indices], right[trials, indices]
    step = angles[1] - angles[0]
    vertices = angles[indices + 1] + step * (before - after) / (2 * (before + after - 2 * depth))

    vertices = vertices[np.lexsort((depth, trials))]  # still trial by trial, and now the lowest first
    ranks = np.arange(len(trials)) - np.searchsorted(trials, trials)  # 0 for the first of each trial
    is_kept = ranks < count
    nulls = np.full((len(spectrum), count), np.nan)
    nulls[trials[is_kept], ranks[is_kept]] = vertices[is_kept]
    return nulls
