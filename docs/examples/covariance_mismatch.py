"""How the false-alarm rate drifts when the cell's clutter is correlated otherwise than the secondary data's."""

import numpy as np

import analysis
import detectors
import sweep


def clutter(rng, shape, correlation):
    """Draw (trials, N, snapshots) of unit noise and of clutter 20 dB above it."""
    trials, N, snapshots = shape
    covariance = np.eye(N) + 100 * correlation ** abs(np.subtract.outer(range(N), range(N)))
    return np.linalg.cholesky(covariance / 2) @ rng.normal(size=(trials, N, 2 * snapshots)).view(complex)


def mismatched(rng, trials, N=8, K=16, cell_correlation=0.9):
    return {
        "primary": clutter(rng, (trials, N, 1), cell_correlation),
        "secondary": clutter(rng, (trials, N, K), 0.9),
        "steering": detectors.steering(20, N),
    }


STUDY = {
    "scenario": {"_target_": mismatched, "signal": False, "cell_correlation": np.linspace(0.7, 0.95, 6)},
    "calibration": {"cell_correlation": 0.9, "trials": 300_000},
    "trials": 100_000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="covariance_mismatch")
    analysis.plot_pfa(ds, "cell_correlation").savefig("covariance_mismatch.png")
