"""Sweeps of the field's scenes and studies follow the exact laws. Tolerances are four standard errors."""

import numpy as np
import pytest
from field_cases import CLASSICAL, PULSES, covers, exact, save_clutter, subspace_target, sweep_recording
from helpers import undisturbed

import sweep
from detectors import InputError


@pytest.fixture
def run(tmp_path):
    return lambda overrides=(), **keys: undisturbed(overrides, tmp_path, **keys)


def assert_follows_the_laws(ds, length, names=("threshold", "pd")):
    truth = exact(ds, length)
    for name in names:
        assert covers(ds, name, truth[name], widen=2).all(), name


def test_subspace_detectors_follow_their_laws(run):
    scenario = {"_target_": subspace_target, "rank": [1, 2, 3]}
    ds = run(scenario=scenario, detector=CLASSICAL, sinr_db=[10, 14], pfa=0.02)
    assert_follows_the_laws(ds, 8)


def test_the_classic_study_follows_the_laws(run):
    assert_follows_the_laws(run(study="classic", N=8, K=16, sinr_db=[10, 14], pfa=0.01, trials=1000), 8)


def test_the_doppler_study_follows_the_laws_across_its_notch(run):
    ds = run(["study=doppler", "scenario.doppler=-0.1,0,0.15,0.4"], pfa=0.02, trials=1000)
    assert "sinr_db" not in ds.dims
    assert_follows_the_laws(ds, 8)
    assert ds.pd.sel(doppler=0).max() < 0.05
    assert ds.pd.sel(doppler=0.4).min() > 0.95


def test_space_time_thresholds_are_split_at_a_rare_rate(run):
    scenario = {"name": "space_time", "pulses": 4, "swerling": 0}
    ds = run(scenario=scenario, K=8, detector="AMF", sinr_db=22, pfa=1e-6, calibration={"trials": 60_000})
    assert_follows_the_laws(ds, 4)
    assert (ds.threshold_high / ds.threshold_low).max() < 1.5  # which 60,000 counted trials could not give


def test_glrt_counts_the_airborne_echo_and_the_loss_follows_its_law(run):
    ds = run(study="airborne", K=64, sinr_db=15, pfa=0.05, trials=500).squeeze()
    assert ds.pcc.sel(detector="GLRT-D") >= 0.95
    assert covers(ds.sel(detector="SMI"), "sinr_loss", (64 - 32 + 2) / (64 + 1), widen=2)


def test_a_gaussian_recording_follows_the_laws(tmp_path):
    trials = save_clutter(tmp_path / "sea.npy", seed=0)
    ds = sweep_recording(tmp_path / "sea.npy", trials, out=tmp_path)
    assert_follows_the_laws(ds, PULSES, ("threshold", "pd", "pfa_true"))


def test_a_spiky_recording_breaks_amf_and_not_ace_on_tylers_estimate(tmp_path):
    trials = save_clutter(tmp_path / "sea.npy", seed=0, texture_shape=0.3)
    ds = sweep_recording(tmp_path / "sea.npy", trials, estimator=["sample", "tyler"], out=tmp_path)
    assert ds.pfa_true_low.sel(detector="AMF", estimator="sample") > 0.05
    assert covers(ds.sel(detector="ACE", estimator="tyler"), "pfa_true", 0.01, widen=2)


def test_a_recording_refuses_more_trials_than_it_holds(tmp_path):
    trials = save_clutter(tmp_path / "sea.npy", seed=0, windows=20)
    with pytest.raises(InputError, match=str(trials)):
        sweep_recording(tmp_path / "sea.npy", trials + 1, out=tmp_path)


def test_a_rewritten_recording_gives_new_trials(tmp_path):
    def scores(seed):
        trials = save_clutter(tmp_path / "sea.npy", seed, windows=10)
        sweep_recording(tmp_path / "sea.npy", trials, pfa=0.1, extras=[], name="sweep", out=tmp_path)
        return sweep.trials(tmp_path / "sweep.zarr").score.values

    assert not np.isclose(scores(0), scores(1)).any()
