"""Train a network on two CFAR features to detect a target, and to reject one from beside the look direction."""

import numpy as np
from sklearn.neural_network import MLPClassifier

import analysis
import sweep

SIZES = {"N": 8, "L": 1, "K": 24}


def features(primary, secondary, steering):
    """The whitened energy along the steering vector and across it. Their law without a target is always the same."""
    inverse = np.linalg.inv(secondary @ secondary.conj().mT)
    z, v = primary, steering[:, None]
    along = abs(v.conj().T @ inverse @ z) ** 2 / (v.conj().T @ inverse @ v).real
    across = (z.conj().mT @ inverse @ z).real - along
    return np.log1p(np.column_stack([along.ravel(), across.ravel()]))


def train(trials=5000):
    """Return a detector that has seen targets, interference alone, and targets 3° off."""
    examples = []
    for seed, (signal, offset, sinr_db) in enumerate([(True, 0, 15), (False, 0, 15), (True, 3, 20)]):
        scenario = {"name": "target", "target_offset": offset}
        data = sweep.draw(trials, scenario=scenario, signal=signal, sinr_db=sinr_db, seed=seed, **SIZES)
        examples.append(features(data["primary"], data["secondary"], data["steering"]))
    classifier = MLPClassifier([16], "tanh", solver="lbfgs", tol=1e-3, random_state=0)
    classifier.fit(np.vstack(examples), np.repeat([1, 0, 0], trials))
    return lambda primary, secondary, steering: classifier.predict_proba(features(primary, secondary, steering))[:, 1]


STUDY = SIZES | {
    "scenario": {"name": "target", "target_offset": [0, 3]},
    "detector": ["AMF", "Kelly", "network"],
    "sinr_db": range(0, 31, 2),
    "trials": 2000,
}

if __name__ == "__main__":
    network = train()
    ds = sweep.run(**STUDY, detectors={"network": network}, name="learned")
    analysis.plot_pd(ds, dashes="target_offset").savefig("learned.png")
