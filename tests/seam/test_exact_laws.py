"""Users' scenes against exact laws. Tolerances are four standard errors unless a test says otherwise."""

import numpy as np
import pytest
import user_scenes as user
from scipy import stats

import detectors

CFAR = {"CA": user.cell_averaging, "OS": user.ordered_statistic}
RATES = {"CA": user.cell_averaging_rate, "OS": user.ordered_statistic_rate}


@pytest.mark.parametrize(("pfa", "method"), [(1e-2, "counting"), (1e-6, "splitting")])
def test_cfar_thresholds_and_pd_follow_their_laws(run, pfa, method):
    summary = run(scenario=user.range_cells, detectors=CFAR, sinr_db=13, pfa=pfa).squeeze()
    assert summary.calibration_method == method
    for label, rate in RATES.items():
        cell = summary.sel(detector=label)
        assert abs(np.log(rate(cell.threshold.item()) / pfa)) < 4 * 0.1  # the error of counting 100 false alarms
        pd = rate(cell.threshold.item() / (1 + 10**1.3))
        assert abs(cell.pd - pd) < 4 * np.sqrt(pd * (1 - pd) / 1000)


def test_a_built_in_detector_is_split_on_a_users_scene(run):
    summary = run(scenario=user.white_array, detector="Kelly", sinr_db=20, pfa=1e-5)
    assert abs(np.log(user.kelly_rate(summary.threshold.item()) / 1e-5)) < 4 * 0.1


def test_a_known_covariance_is_the_scenes_own(run):
    summary = run(scenario=user.white_array, detector="AMF", known="covariance", sinr_db=0, pfa=0.01)
    assert abs(summary.threshold.item() - np.log(100)) < 4 * 0.1  # the score is exponential


def test_the_intervals_of_a_mean_a_bias_and_an_rmse_cover(run):
    summary = run(scenario=user.levels, detectors={"m": user.shrunk_mean}, seed=range(300), trials=500)
    exact = {"level": 1.2, "level_bias": -0.3, "level_rmse": np.sqrt(2.5 * (0.2**2 + 0.8**2 / 8))}
    for name, value in exact.items():
        covered = (summary[f"{name}_low"] <= value) & (value <= summary[f"{name}_high"])
        assert 0.92 <= covered.mean() <= 0.98, name


def test_the_papers_model_as_a_users_scene_gives_the_built_in_curves(run):
    line = "N=6 L=8 K=16 grid.step=5 max_order=2 sinr_db=-3,3,9 pfa=0.02 rho=20 search=exhaustive,cyclic"
    summary = run(f"{line} detector=GAMF,GIC-D,GLRT-D", scenario=["one_echo", user.echo])
    ours, theirs = summary.sel(scenario="one_echo"), summary.sel(scenario="echo")
    for name in ("pd", "pcc", "rmse", "threshold"):
        errors = [(side[f"{name}_high"] - side[f"{name}_low"]) / (2 * 1.96) for side in (ours, theirs)]
        assert not (abs(ours[name] - theirs[name]) > 4 * np.hypot(*errors)).any(), name
    assert 0.1 < theirs.pcc.sel(detector="GLRT-D", sinr_db=9).min() <= 1


def test_thresholds_can_be_set_at_another_value_of_an_option(run):
    keys = {"detectors": {"CA": user.cell_averaging}, "sinr_db": 13, "pfa": 0.01, "extras": "pfa_true"}
    scene = {"_target_": user.range_cells, "spikes": [0, 0.15]}
    clean = run(scenario=scene, calibration={"spikes": 0}, **keys).squeeze()
    assert np.ptp(clean.threshold.values) == 0
    threshold = clean.threshold[0].item()
    # Each neighbour's factor in the law is that of a clean cell or of a strong one.
    exact = (0.85 / (1 + threshold / 24) + 0.15 / (1 + 10 * threshold / 24)) ** 24
    assert stats.binomtest(round(clean.pfa_true[1].item() * 10_000), 10_000, exact).pvalue > 1e-4
    assert run(scenario=scene, **keys).squeeze().threshold[1] < 0.8 * threshold


def test_thresholds_of_the_papers_scene_can_be_set_at_any_key(run):
    summary = run("scenario=target N=4 L=1 K=8,16 calibration.K=16 detector=Kelly sinr_db=0 pfa=0.01")
    assert np.ptp(summary.threshold.values) == 0
    assert abs(np.log(user.kelly_rate(summary.threshold.values.flat[0], 4, 16) / 0.01)) < 4 * 0.1


@pytest.mark.parametrize("scenario", ["noise", {"_target_": user.white_array, "signal": False}])
def test_given_thresholds_take_the_place_of_pfa(run, scenario):
    summary = run("N=3 L=1 K=8 detector=Kelly trials=4000 calibration.threshold=0.2,0.4", scenario=scenario)
    assert "pfa" not in summary.coords
    exact = user.kelly_rate(summary.calibration_threshold)
    rates = summary.pd.isel(sinr_db=0, missing_dims="ignore").squeeze()
    assert (abs(rates - exact) < 4 * np.sqrt(exact / 4000)).all()


def amf(whitened_primary, whitened_steering):
    return (abs(whitened_steering[:, None].conj() @ whitened_primary) ** 2).sum((1, 2)) / (
        abs(whitened_steering) ** 2
    ).sum(1)


def amf_from_covariance(sample_covariance, primary, steering):
    weights = np.linalg.solve(sample_covariance, steering[:, None])
    return (abs(weights.conj().mT @ primary) ** 2).sum((1, 2)) / (weights.conj().mT @ steering).real[:, 0]


@pytest.mark.parametrize("scenario", ["target", user.white_array])
def test_a_detector_of_estimates_equals_the_built_in_one(run, scenario):
    line = "N=3 L=1 K=8 sinr_db=5 pfa=0.1 trials=100 estimator=sample,persymmetric known=none,covariance"
    summary = run(line, scenario=scenario, detector="AMF,w,c", detectors={"w": amf, "c": amf_from_covariance})
    for label in ("w", "c"):
        np.testing.assert_allclose(summary.threshold.sel(detector=label), summary.threshold.sel(detector="AMF"))


def test_other_sources_have_their_level_in_the_cell_alone(run):
    """From the look direction, a source is a target that the thresholds know nothing of."""
    line = "scenario=noise scenario.sources=0 scenario.sources_db=3 N=4 L=2 K=8 detector=GAMF sinr_db=0 extras=pfa_true"
    with pytest.warns(UserWarning, match="sinr_db=0 is set, but nothing reads it"):
        summary = run(f"{line} pfa=0.01,1e-4").squeeze()
    exact = detectors.gamf_pd(summary.threshold.values, 3, N=4, L=2, K=8)
    assert np.all(abs(np.log(detectors.gamf_pd(summary.threshold.values, N=4, L=2, K=8) / summary.pfa)) < 4 * 0.1)
    for name in ("pd", "pfa_true"):
        assert (abs(summary[name] - exact) < summary[f"{name}_high"] - summary[f"{name}_low"]).all()


def test_a_scene_that_cannot_be_split_is_counted_and_says_why(run):
    def scene(rng, trials, sinr_db):
        return {"primary": rng.exponential(size=(2, trials)).sum(axis=0) + 10 ** (sinr_db / 10)}

    with pytest.warns(UserWarning, match="cannot be split: .* 100,000 trials a threshold"):
        summary = run("pfa=1e-3 calibration.method=splitting sinr_db=0", scenario=scene, detectors={"d": lambda x: x})
    assert summary.calibration_method == "counting"
    assert abs(np.log(stats.gamma.sf(summary.threshold.item(), 2) / 1e-3)) < 4 * 0.1


def test_splitting_warns_where_a_rare_event_gives_no_sign_of_itself(run):
    def scene(rng, trials, sinr_db):
        is_spike = rng.random(trials) < 1e-5
        return {"primary": np.where(is_spike, 30, 1) * rng.exponential(size=trials) + 10 ** (sinr_db / 10)}

    summary = run("pfa=1e-8 sinr_db=0 seed=0,1,2,3", scenario=scene, detectors={"d": lambda x: x})
    assert "runs disagree" in summary.attrs["warnings"]


def test_intervals_allow_for_trials_that_depend_on_their_group(run):
    def scene(rng, trials, first_trial):
        shared = np.repeat(rng.standard_normal(trials // 20 + 1), 20)[:trials]
        return {"primary": shared + rng.standard_normal(trials), "group": (first_trial + np.arange(trials)) // 20}

    keys = {"scenario": scene, "detectors": {"d": lambda x: {"score": x, "x": x}}, "seed": range(100)}
    summary = run("calibration.threshold=1 trials=500", **keys)
    for name, exact in (("pd", stats.norm.sf(1, scale=np.sqrt(2))), ("x", 0)):
        covered = (summary[f"{name}_low"] <= exact) & (exact <= summary[f"{name}_high"])
        assert covered.mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100)
