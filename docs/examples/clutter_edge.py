"""Detect a step in the clutter's power along K range cells, and estimate where it is."""

import numpy as np

import analysis
import sweep


def edge(rng, trials, signal, K, step_db=3.0):
    """The cells from `true_position` on are stronger by `step_db`. Without a signal there is no edge."""
    position = rng.integers(4, K - 4, trials)
    gain = np.where(np.arange(K) >= position[:, None], 10 ** (signal * step_db / 10), 1)
    return {"primary": gain * rng.exponential(size=(trials, K)), "true_position": position}


def locate(primary):
    """The GLRT of two unknown powers against one, at the best of all positions."""
    K = primary.shape[1]
    positions = np.arange(4, K - 4)
    total = primary.sum(axis=1, keepdims=True)
    before = primary.cumsum(axis=1)[:, positions - 1]
    log_ratio = (
        K * np.log(total / K)
        - positions * np.log(before / positions)
        - (K - positions) * np.log((total - before) / (K - positions))
    )
    return {"score": log_ratio.max(axis=1), "position": positions[log_ratio.argmax(axis=1)]}


STUDY = {
    "scenario": {"_target_": edge, "step_db": range(1, 16)},
    "calibration": {"step_db": 0},  # so that all the steps share one threshold
    "detectors": {"GLRT": locate},
    "K": [32, 64, 128],
    "pfa": 1e-4,
    "trials": 5000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="clutter_edge")
    analysis.plot_pd(ds, "step_db", dashes="K").savefig("clutter_edge.png")
    ds.position_rmse.attrs["units"] = "cells"
    analysis.plot_curves(ds, "position_rmse", "step_db", dashes="K", log=True).savefig("clutter_edge_position.png")
