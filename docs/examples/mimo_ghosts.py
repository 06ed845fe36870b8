"""A MIMO car radar sees a target ahead, and its ghost: paths that leave or return by way of a guard rail."""

import numpy as np

import analysis
import detectors
import sweep


def path(departure, arrival):
    """The signature in 12 virtual elements, from 3 transmitters 2 wavelengths apart and 4 receivers."""
    return np.kron(detectors.steering(departure, 3, spacing=2), detectors.steering(arrival, 4))


def ghost(angle):
    """Out directly and back by the rail, and the reverse. The two paths have the same length, so they add."""
    return (path(0, angle) + path(angle, 0)) / 2


def guard_rail(rng, trials, signal, sinr_db, grid, L=8, K=36, rail_angle=17.0):
    noise = rng.normal(scale=0.5**0.5, size=(trials, 12, 2 * (L + K))).view(complex)
    waveform = rng.normal(scale=0.5**0.5, size=(trials, 1, 2 * L)).view(complex)
    reflection = np.exp(2j * np.pi * rng.random((trials, 1, 1)))
    signature = path(0, 0)[:, None] + reflection * ghost(rail_angle)[:, None]
    return {
        "primary": noise[..., :L] + np.sqrt(10 ** (sinr_db / 10) / 12) * signature * waveform,
        "secondary": noise[..., L:],
        "steering": path(0, 0),
        "candidates": np.column_stack([ghost(angle) for angle in grid]),
        "candidate_angles": grid,
        "true_angles": np.array([rail_angle] if signal else []),
    }


STUDY = {
    "scenario": guard_rail,
    "detector": ["GLRT-D", "BIC-D", "AMF", "ACE"],
    "grid": {"start": 5, "stop": 40, "step": 1},
    "max_order": 2,
    "sinr_db": range(-6, 21, 2),
    "trials": 2000,
}

if __name__ == "__main__":
    ds = sweep.run(**STUDY, name="mimo_ghosts")
    analysis.plot_pd(ds).savefig("mimo_ghosts.png")
    analysis.plot_pcc(ds.sel(detector=["GLRT-D", "BIC-D"])).savefig("mimo_ghosts_count.png")
