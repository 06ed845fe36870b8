"""Sweeps of the field's scenes beside their exact laws. The tests run them small, and benchmarks/field.py large."""

import numpy as np
import xarray as xr
from helpers import undisturbed

import detectors

CLASSICAL = ["Kelly", "AMF", "ACE"]
PULSES, K = 4, 16  # of the recordings' sweeps


def subspace_target(rng, trials, sinr_db, N=8, K=16, rank=1):
    """A steady target in a subspace, with a random direction in it for each trial."""
    covariance = np.eye(N) + 100 * 0.9 ** abs(np.subtract.outer(range(N), range(N)))
    root = np.linalg.cholesky(covariance)
    noise = root @ rng.normal(scale=0.5**0.5, size=(trials, N, 2 * (1 + K))).view(complex)
    subspace = detectors.steering([5, 20, -30][:rank], N)
    target = subspace @ rng.normal(size=(trials, rank, 2)).view(complex)
    target *= 10 ** (sinr_db / 20) / np.linalg.norm(np.linalg.solve(root, target), axis=1, keepdims=True)
    return {"primary": noise[..., :1] + target, "secondary": noise[..., 1:], "steering": subspace}


def exact(ds, length):
    """The exact threshold and Pd at each cell of a summary, for snapshots of this length."""

    def threshold(detector, pfa, K, rank):
        return detectors.exact_threshold(detector, pfa, N=length, K=K, rank=rank)

    def pd(detector, threshold, sinr_db, K, rank):
        return detectors.exact_pd(detector, threshold, sinr_db, N=length, K=K, rank=rank)

    names, rank = ds.detector.astype(object), ds.coords.get("rank", 1)
    thresholds = xr.apply_ufunc(threshold, names, ds.pfa, ds.K, rank, vectorize=True)
    rates = xr.apply_ufunc(pd, names, thresholds, ds.sinr_db, ds.K, rank, vectorize=True)
    return xr.Dataset({"threshold": thresholds, "pd": rates, "pfa_true": ds.pfa.item()})


def covers(ds, name, truth, widen=1):
    """Whether each 95% interval holds the truth. With `widen=2`, it reaches four standard errors each way."""
    low = ds[name] - widen * (ds[name] - ds[f"{name}_low"])
    high = ds[name] + widen * (ds[f"{name}_high"] - ds[name])
    return (low - 1e-12 <= truth) & (truth <= high + 1e-12)


def save_clutter(path, seed, cells=40, windows=100, texture_shape=np.inf):
    """Save (cells, time) of noise and stationary clutter, with a texture for each cell in each window."""
    rng = np.random.default_rng(seed)
    duration = windows * PULSES
    spectrum = 1 + 1000 * np.exp(-0.5 * ((np.fft.fftfreq(duration) - 0.05) / 0.05) ** 2)
    samples = np.fft.ifft(np.sqrt(spectrum) * rng.normal(size=(cells, 2 * duration)).view(complex), norm="ortho")
    if texture_shape < np.inf:
        samples *= np.sqrt(rng.gamma(texture_shape, size=(cells, windows))).repeat(PULSES, axis=1)
    np.save(path, samples)
    return cells * windows


def sweep_recording(path, trials, out, **keys):
    scenario = {"name": "recorded", "file": str(path), "pulses": PULSES, "swerling": 0}
    usual = {"K": K, "pfa": 0.01, "sinr_db": 10, "detector": CLASSICAL, "extras": "pfa_true"}
    return undisturbed([], out, scenario=scenario, trials=trials, **usual | keys)
