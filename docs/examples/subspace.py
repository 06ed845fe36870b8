"""A target in a subspace of rank 2, while a signal from another known subspace interferes in the same cell."""

import numpy as np
from scipy.linalg import null_space

import analysis
import detectors
import sweep


def two_subspaces(rng, trials, sinr_db, N=8, K=24, inr_db=20.0):
    covariance = np.eye(N) + 10 * 0.5 ** abs(np.subtract.outer(range(N), range(N)))
    root = np.linalg.cholesky(covariance)
    noise = root @ rng.normal(scale=0.5**0.5, size=(trials, N, 2 * (1 + K))).view(complex)

    def signal_in(subspace, level_db):
        """A steady signal with this power after whitening, and a random phase."""
        signature = subspace.sum(axis=1, keepdims=True)
        amplitude = 10 ** (level_db / 20) / np.linalg.norm(np.linalg.solve(root, signature))
        return amplitude * signature * np.exp(2j * np.pi * rng.random((trials, 1, 1)))

    wanted, unwanted = detectors.steering([-3, 3], N), detectors.steering([24, 32], N)
    primary = noise[..., :1] + signal_in(wanted, sinr_db) + signal_in(unwanted, inr_db)
    return {"primary": primary, "secondary": noise[..., 1:], "steering": wanted, "unwanted": unwanted}


def blocking(primary, secondary, steering, unwanted):
    """Kelly's detector on the part of the data that the interference cannot reach."""
    block = null_space(unwanted.conj().T).conj().T
    return detectors.score(block @ primary, block @ secondary, detector="Kelly", steering=block @ steering)[0]


STUDY = {
    "scenario": {"_target_": two_subspaces, "inr_db": [0, 20]},
    "detector": ["AMF", "Kelly", "blocking"],
    "detectors": {"blocking": blocking},
    "sinr_db": range(4, 33, 2),
    "trials": 2000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="subspace")
    analysis.plot_pd(ds, dashes="inr_db").savefig("subspace.png")
