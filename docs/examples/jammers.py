"""Detect noise jammers, count them and find their directions. The null hypothesis is noise alone."""

import numpy as np

import analysis
import detectors
import sweep


def jammed(rng, trials, signal, N=12, K=32, element_jnr_db=0.0):
    """Three jammers, each `element_jnr_db` above the noise in one element."""
    angles = np.array([-20.0, 5.0, 15.0])
    noise, waveforms = np.split(rng.normal(scale=0.5**0.5, size=(trials, N + 3, 2 * K)).view(complex), [N], axis=1)
    jamming = 10 ** (element_jnr_db / 20) * detectors.steering(angles, N) @ waveforms
    return {"primary": noise + signal * jamming, "true_angles": angles}


def music(primary, grid, max_order, rule="MDL"):
    """The largest eigenvalue's share detects, an information criterion counts, and MUSIC locates."""
    N, K = primary.shape[1:]
    eigenvalues, vectors = np.linalg.eigh(primary @ primary.conj().mT)  # in ascending order
    costs = []
    for count in range(max_order + 1):
        rest = eigenvalues[:, : N - count]
        misfit = K * np.log(rest.mean(axis=1, keepdims=True) / rest).sum(axis=1)
        costs.append(misfit + count * (2 * N - count) * {"AIC": 1, "MDL": np.log(K) / 2}[rule])
    order = np.argmin(costs, axis=0)

    is_noise = np.arange(N) < N - order[:, None]
    leakage = (is_noise[..., None] * abs(vectors.conj().mT @ detectors.steering(grid, N)) ** 2).sum(axis=1)
    is_dip = (leakage < np.roll(leakage, 1, axis=1)) & (leakage < np.roll(leakage, -1, axis=1))
    deepest = np.where(is_dip, leakage, np.inf).argsort(axis=1)[:, :max_order]
    return {"score": eigenvalues[:, -1] / eigenvalues.sum(axis=1), "order": order, "angles": grid[deepest]}


STUDY = {
    "scenario": {"_target_": jammed, "element_jnr_db": range(-16, 5)},
    "calibration": {"element_jnr_db": 0},  # so that all the JNRs share one threshold
    "detectors": {"AIC": {"_target_": music, "rule": "AIC"}, "MDL": music},
    "grid": {"start": -30, "stop": 30, "step": 0.25},
    "max_order": 5,
    "pfa": 0.01,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="jammers")
    analysis.plot_pcc(ds, "element_jnr_db").savefig("jammers.png")
    analysis.plot_rmse(ds, "element_jnr_db").savefig("jammers_angles.png")
