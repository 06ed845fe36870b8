"""A target spread over L range cells, in clutter whose power in each cell is inverse-gamma."""

import numpy as np

import analysis
import sweep


def spread_target(rng, trials, sinr_db, N=12, L=4, K=24, shape=2.0):
    """The SINR is the mean for one range cell. The texture has a mean of 1."""
    covariance = 0.9 ** abs(np.subtract.outer(range(N), range(N)))
    speckle = np.linalg.cholesky(covariance / 2) @ rng.normal(size=(trials, N, 2 * (L + K))).view(complex)
    texture = (shape - 1) / rng.gamma(shape, size=(trials, 1, L + K))
    primary, secondary = np.split(np.sqrt(texture) * speckle, [L], axis=2)

    steering = np.exp(2j * np.pi * 0.2 * np.arange(N))
    power = 10 ** (sinr_db / 10) / np.vdot(steering, np.linalg.solve(covariance, steering)).real
    scatterers = np.sqrt(power / 2) * rng.normal(size=(trials, 1, 2 * L)).view(complex)
    primary = primary + steering[:, None] * scatterers
    return {"primary": primary, "secondary": secondary, "steering": steering, "true_covariance": covariance}


def cell_by_cell(whitened_primary, whitened_steering):
    """The GLRT for a clutter power of its own in each range cell."""
    z, v = whitened_primary, whitened_steering[..., None]
    cos2 = abs((v.conj() * z).sum(1)) ** 2 / (abs(v) ** 2).sum(1) / (abs(z) ** 2).sum(1)
    return -np.log1p(-cos2).sum(1)


STUDY = {
    "scenario": spread_target,
    "detector": ["AMF", "ACE", "cell by cell"],
    "detectors": {"cell by cell": cell_by_cell},
    "estimator": ["sample", "tyler"],
    "sinr_db": range(-4, 25, 2),
    "trials": 2000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="spread_target")
    analysis.plot_pd(ds, dashes="estimator").savefig("spread_target.png")
