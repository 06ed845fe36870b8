"""A number must be what its label says, and a key that changes nothing must not look as if it did."""

import warnings

import numpy as np
import pytest
from helpers import config, needs

import detectors
import sweep
from detectors import InputError

QUICK = "N=4 L=2 K=8 trials=100 pfa=0.1 max_order=1 sinr_db=0"


def linear(primary, secondary, x, y):
    return np.full(len(primary), 10.0 * x + y)


def test_trials_are_selected_by_name_whatever_the_order_of_the_options(run, tmp_path):
    for options in ({"x": "1,2", "y": "3,4"}, {"y": "3,4", "x": "1,2"}):
        run(f"{QUICK} detector=m", detectors={"m": {"_target_": linear} | options}, name="n")
        assert (sweep.trials(tmp_path / "n.zarr", m_x=1, m_y=4).score == 14).all()


def clairvoyant(primary, secondary, covariance):
    return detectors.score(primary, covariance=covariance, detector="GAMF", max_order=0)[0]


@pytest.mark.parametrize("errors", ["array.phase_error_deg=5", "array.gain_error_db=1"])
@pytest.mark.parametrize("pfa", [0.01, 1e-4])
def test_a_known_covariance_includes_the_arrays_errors(run, errors, pfa):
    """Told the true covariance, the score has its exact law whatever the jammer."""
    line = f"N=4 L=2 scenario=target sinr_db=8 known=covariance {errors} scenario.jammers=[30] scenario.jnr_db=40"
    summary = run(f"{line} detector=GAMF trials=100", pfa=pfa)
    assert abs(np.log(detectors.gamf_pd(summary.threshold.item(), N=4, L=2, K=None) / pfa)) < 4 * 0.1


def test_a_users_detector_gets_each_trials_own_known_covariance(run):
    line = "N=4 L=2 sinr_db=8 known=covariance array.phase_error_deg=5 scenario.jammers=[30] trials=100 pfa=0.2"
    summary = run(f"{line} detector=GAMF,mine", detectors={"mine": clairvoyant})
    np.testing.assert_allclose(*summary.threshold.values.ravel())


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("scenario.covariance={file} cnr_db=0,20,60", "cnr_db"),
        ("scenario.covariance={file} rho_c=0.5", "rho_c"),
        ("scenario.jnr_db=10,20", "scenario.jnr_db"),
        ("scenario.sources_db=10,20", "scenario.sources_db"),
        ("scenario=target delta_theta=0,1", "delta_theta"),
        ("scenario=target scenario.gains_db=-3", "scenario.gains_db"),
        ("texture_per=cell", "texture_per"),
        ("known=covariance", "K"),
        ("cyclic.cycles=1,2", "cyclic.cycles"),
        ("detector=AIC-D rho=20,40", "rho"),
        ("calibration.threshold=3", "pfa"),
        ("calibration.gains_db=3", "calibration.gains_db"),
    ],
)
def test_a_key_that_nothing_reads_gets_a_warning(run, tmp_path, line, key):
    np.save(file := tmp_path / "m.npy", np.eye(4))
    with pytest.warns(UserWarning, match=f"^{key}=.* is set, but nothing reads it") as caught:
        summary = run(f"{QUICK} {line.format(file=file)}")
    assert len(caught) == 1
    assert "nothing reads it" in summary.attrs["warnings"]


def test_keys_that_some_point_reads_get_none(run):
    with warnings.catch_warnings(action="error"):
        run(f"{QUICK} scenario=noise,one_echo delta_theta=0,1 known=none,covariance")
        run(f"{QUICK} search=exhaustive,cyclic cyclic.cycles=2")


@pytest.mark.parametrize("method", ["counting", "splitting"])
def test_ties_that_hold_the_rate_down_get_a_warning(run, method):
    def vote(primary, secondary):
        return np.minimum(np.floor(abs(primary[:, 0, 0]) ** 2 / 100), 3)

    summary = run(f"{QUICK} pfa=0.01 detector=vote,Kelly calibration.method={method}", detectors={"vote": vote})
    assert "vote" in summary.attrs["warnings"]
    assert ("tie at its threshold" if method == "counting" else "collapsed") in summary.attrs["warnings"]
    assert "Kelly" not in summary.attrs["warnings"]


def test_precision_stops_early_beside_pfa_true(run):
    summary = run(f"{QUICK} precision=0.05 trials=1e6 extras=pfa_true calibration.trials=5000")
    assert summary.trials.max() < 2000


def test_pfa_true_does_not_depend_on_the_other_rates(run):
    alone, beside = (run(f"{QUICK} extras=pfa_true pfa={rates}") for rates in ("0.1", "0.1,0.01"))
    np.testing.assert_array_equal(alone.pfa_true, beside.pfa_true.sel(pfa=0.1))


def test_a_stronger_cell_is_split_at_any_k(run):
    summary = run("N=3 L=1 K=100000 cell_power_db=3 pfa=1e-4 detector=GAMF scenario=target sinr_db=0 trials=100")
    rate = detectors.gamf_pd(summary.threshold.item() / 10**0.3, N=3, L=1, K=100_000)
    assert abs(np.log(rate / 1e-4)) < 4 * 0.1


def test_elements_out_of_order_get_a_warning_about_the_clutter(run):
    line = "L=2 K=8 trials=100 pfa=0.1 max_order=1 sinr_db=0"
    with pytest.warns(UserWarning, match="goes by the order"):
        run(f"{line} array.positions=[0,1.2,0.5,1.9]")
    with warnings.catch_warnings(action="error"):
        run(f"{line} array.positions=[1.9,1.2,0.5,0]")
        run(f"{line} array.positions=[0,1.2,0.5,1.9] rho_c=0")


def test_each_zip_counts():
    summary = config("N=4,8", "K=8,16", "seed=1,2", "sinr_db=0,5", "zip=N,K", "zip=seed,sinr_db")
    assert summary.zips == (("N", "K"), ("seed", "sinr_db"))


@pytest.mark.parametrize("name", ["my array.csv", "array (1).csv", "a, b.csv"])
def test_a_file_of_positions_may_have_any_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("0\n0.5\n2\n")
    assert config(f"array.positions={name}").axes["array_positions"] == ((0, 0.5, 2),)


@pytest.mark.parametrize("name", ["mine.YAML", "mine.Yml"])
@pytest.mark.parametrize("group", ["array", "grid", "calibration", "scenario", "detectors"])
def test_a_study_may_end_in_capitals_and_have_an_empty_group(tmp_path, name, group):
    (tmp_path / name).write_text(f"K: 40\n{group}:\n")
    assert config(f"study={tmp_path / name}").as_data() == config("K=40", "name=mine").as_data()


def test_several_covariance_files_are_an_axis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, power in (("a", 1), ("b", 2)):
        np.save(f"{name}.npy", power * np.eye(16))
    both = needs("scenario.covariance=a.npy,b.npy")
    assert both == needs("scenario.covariance=a.npy") | needs("scenario.covariance=b.npy")


def test_a_correlation_typed_as_rho_points_to_rho_c():
    with pytest.raises(InputError, match=r"use rho_c=0\.9"):
        config("rho=0.9")


def test_simulate_writes_as_many_cells_as_trials(cli):
    assert "120 cells" in cli("simulate", "many.npz", "trials=120")[1]
    cli("simulate", "one.npz")
    many, one = np.load("many.npz"), np.load("one.npz")
    assert many["primary"].shape == (120, 16, 32)
    np.testing.assert_allclose(many["secondary"][0], one["secondary"])


def test_an_estimate_that_does_not_suit_the_scene_or_the_detector_gets_a_warning(run):
    line = "scenario=space_time scenario.pulses=2 K=12 trials=1 pfa=0.5 sinr_db=0"
    with pytest.warns(UserWarning, match="is not toeplitz"):
        run(f"{line} N=2 scenario.ridge=1 detector=AMF estimator=toeplitz")
    with pytest.warns(UserWarning, match="false-alarm rate of AMF changes"):
        run(f"{line} detector=AMF,ACE estimator=tyler")
    with warnings.catch_warnings(action="error"):
        run(f"{line} N=1 detector=ACE estimator=toeplitz,persymmetric,tyler")


def test_a_recording_that_looks_transposed_gets_a_warning(tmp_path):
    np.save(file := tmp_path / "sea.npy", np.random.default_rng(0).standard_normal((400, 2 * 30)).view(complex))
    with pytest.warns(UserWarning, match="400 cells of 30 samples in time"):
        sweep.draw(1, scenario={"name": "recorded", "file": file}, sinr_db=0)
