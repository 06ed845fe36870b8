"""Other targets hide in the secondary data, but the thresholds were set on clean data."""

import numpy as np

import analysis
import detectors
import sweep


def contaminated(rng, trials, sinr_db, N=10, K=40, share=0.15, outlier_db=15.0):
    """A share of the secondary snapshots holds a target like the one under test, at an SINR of `outlier_db`."""
    covariance = np.eye(N) + 100 * 0.9 ** abs(np.subtract.outer(range(N), range(N)))
    root, steering = np.linalg.cholesky(covariance), detectors.steering(20, N)
    snapshots = root @ rng.normal(scale=0.5**0.5, size=(trials, N, 2 * (1 + K))).view(complex)

    levels_db = np.full(1 + K, -np.inf)
    levels_db[0] = sinr_db
    levels_db[1 : 1 + round(share * K)] = outlier_db
    amplitudes = 10 ** (levels_db / 20) / np.linalg.norm(np.linalg.solve(root, steering))
    snapshots += steering[:, None] * amplitudes * np.exp(2j * np.pi * rng.random((trials, 1, 1 + K)))
    return {"primary": snapshots[..., :1], "secondary": snapshots[..., 1:], "steering": steering}


def censored(primary, secondary, steering, sample_covariance, dropped=8):
    """AMF without the secondary snapshots that look most like the target."""
    weights = np.linalg.solve(sample_covariance, steering)
    likeness = abs(weights[:, None].conj() @ secondary)
    kept = np.take_along_axis(secondary, likeness.argsort()[..., :-dropped], axis=2)
    return detectors.score(primary, kept, detector="AMF", steering=steering)[0]


STUDY = {
    "scenario": {"_target_": contaminated, "share": [0, 0.15]},
    "calibration": {"share": 0},
    "detector": ["AMF", "ACE", "censored"],
    "detectors": {"censored": censored},
    "sinr_db": range(4, 27),
    "trials": 2000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="contaminated")
    analysis.plot_pd(ds, dashes="share").savefig("contaminated.png")
