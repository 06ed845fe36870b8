"""Does a closed-form threshold hold for ACE in K clutter, with a new covariance in every trial?"""

import numpy as np

import analysis
import detectors
import sweep


def k_clutter(rng, trials, N=8, K=32, shape=0.5):
    """Clutter alone, with a correlation and a Doppler of its own in each trial."""
    lags = np.subtract.outer(range(N), range(N))
    correlation = rng.uniform(0.3, 0.95, (trials, 1, 1))
    doppler = rng.uniform(-0.5, 0.5, (trials, 1, 1))
    covariance = correlation ** abs(lags) * np.exp(2j * np.pi * doppler * lags)
    speckle = np.linalg.cholesky(covariance / 2) @ rng.normal(size=(trials, N, 2 * (1 + K))).view(complex)
    clutter = np.sqrt(rng.gamma(shape, 1 / shape, (trials, 1, 1 + K))) * speckle
    return {"primary": clutter[..., :1], "secondary": clutter[..., 1:], "steering": np.ones(N)}


def closed_form(threshold, N=8, K=32):
    """For large K, Tyler's estimate behaves as a sample covariance of K N / (N + 1) Gaussian snapshots."""
    return detectors.exact_pd("ACE", threshold, N=N, K=K * N / (N + 1))


STUDY = {
    "scenario": {"_target_": k_clutter, "signal": False},
    "detector": "ACE",
    "estimator": ["sample", "tyler"],
    "calibration": {"threshold": np.linspace(0.1, 0.8, 15)},
    "trials": 100_000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="tyler_threshold")
    figure = analysis.plot_pfa(ds, "calibration_threshold", dashes="estimator")
    thresholds = ds.calibration_threshold
    figure.axes[0].plot(thresholds, closed_form(thresholds), "k", linewidth=2.2, alpha=0.35, label="closed form")
    figure.legend()
    figure.savefig("tyler_threshold.png")
