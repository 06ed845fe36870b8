"""Scenes and detectors written as a user would, with their exact laws. The tests and the benchmarks share them."""

import numpy as np

import detectors


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def range_cells(rng, trials, sinr_db, K=24, spikes=0.0):
    """Powers of a cell and its K neighbours. `spikes` is the share of neighbours that hold another target."""
    neighbours = rng.exponential(size=(trials, K))
    neighbours *= np.where(rng.random((trials, K)) < spikes, 10, 1)
    return {"primary": (1 + 10 ** (sinr_db / 10)) * rng.exponential(size=trials), "secondary": neighbours}


def cell_averaging(cell, neighbours):
    return cell / neighbours.mean(axis=1)


def cell_averaging_rate(threshold, K=24):
    return (1 + np.asarray(threshold) / K) ** -K


def ordered_statistic(cell, neighbours, rank=18):
    return cell / np.sort(neighbours, axis=1)[:, rank - 1]


def ordered_statistic_rate(threshold, K=24, rank=18):
    remaining = K - np.arange(rank)
    return (remaining / (remaining + np.asarray(threshold)[..., None])).prod(axis=-1)


def white_array(rng, trials, sinr_db, N=3, K=8):
    steering = np.ones(N) / np.sqrt(N)
    snapshots = complex_normal(rng, trials, N, K + 1)
    primary = snapshots[..., :1] + 10 ** (sinr_db / 20) * steering[:, None]
    return {"primary": primary, "secondary": snapshots[..., 1:], "steering": steering, "true_covariance": np.eye(N)}


def kelly_rate(threshold, N=3, K=8):
    return (1 - np.asarray(threshold)) ** (K - N + 1)


def echo(rng, trials, signal, sinr_db, N, L, K, grid, cnr_db=20.0, rho_c=0.9):
    """The paper's scene with one echo at 10 degrees."""
    lags = abs(np.subtract.outer(np.arange(N), np.arange(N)))
    root = np.linalg.cholesky(np.eye(N) + 10 ** (cnr_db / 10) * rho_c**lags)
    steering, copy = detectors.steering([0, 10], N).T
    amplitude = 10 ** (sinr_db / 20) / np.linalg.norm(np.linalg.solve(root, steering))
    primary = root @ complex_normal(rng, trials, N, L)
    primary += amplitude * (steering + copy)[:, None] * complex_normal(rng, trials, 1, L)
    return {
        "primary": primary,
        "secondary": root @ complex_normal(rng, trials, N, K),
        "steering": steering,
        "candidates": detectors.steering(grid, N),
        "candidate_angles": grid,
        "true_angles": np.array([10.0] if signal else []),
    }


def levels(rng, trials, K=8):
    """K exponential samples of a level that is 1 or 2."""
    level = rng.integers(1, 3, trials)
    return {"primary": level[:, None] * rng.exponential(size=(trials, K)), "true_level": level}


def shrunk_mean(samples):
    """For `levels` its mean is 1.2 and its bias -0.3. Its mean squared error is 2.5 (0.2² + 0.8² / K)."""
    return {"level": 0.8 * samples.mean(axis=1)}
