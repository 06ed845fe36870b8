"""How a user's scene gets its arguments, what its summary holds, and what is refused."""

import functools
import warnings

import numpy as np
import pytest
import user_scenes as user
import xarray as xr
from helpers import config, needs, shards

import sweep
from detectors import InputError
from sweep.config import as_yaml
from sweep.plan import Plan, needs_of

QUICK = "pfa=0.1 trials=100"
CA = {"CA": user.cell_averaging}


def reporter(rng, trials, N, K=24, step=1.5, rho=0.5, taps=(1, 2), L=None):
    """A scene that hands its arguments to the detector."""
    arguments = [N, K, step, rho, sum(taps), -1 if L is None else L]
    return {"primary": np.tile(arguments, (trials, 1))}


def arguments_of(run, line="", **keys):
    keys = {"scenario": reporter, "detectors": {"d": lambda values: {"seen": values}}, "trials": 10} | keys
    return run(line, **keys)


def test_a_parameter_gets_the_users_value_else_its_default_else_the_configs(run):
    summary = arguments_of(run)
    assert summary.seen.values.ravel().tolist() == [16, 24, 1.5, 0.5, 3, -1]
    assert (summary.N, summary.K, summary.step, summary.scenario_rho) == (16, 24, 1.5, 0.5)
    changed = arguments_of(run, "N=3 K=32 L=2 scenario.rho=7 scenario.taps=[4,5]")
    assert changed.seen.values.ravel().tolist() == [3, 32, 1.5, 7, 9, 2]


def test_a_summary_has_only_what_is_read(run):
    summary = arguments_of(run)
    assert set(summary.dims) == {"scenario", "K", "detector", "seen_index"}
    assert set(summary.data_vars) == {"trials", "seen", "seen_low", "seen_high", "seen_missing"}
    assert not {"pfa", "search", "delta_theta", "rho", "max_order", "sinr_db", "L"} & set(summary.coords)
    assert "search" not in run(QUICK, scenario=user.white_array, sinr_db=0).coords


def test_options_sweep_follow_and_zip(run):
    summary = arguments_of(run, "scenario.step=1,2 scenario.rho=3,4 zip=scenario.step,scenario.rho N=2*scenario.step")
    np.testing.assert_array_equal(summary.seen.squeeze()[:, :4], [[2, 24, 1, 3], [4, 24, 2, 4]])
    assert summary.scenario_rho.dims == summary.N.dims == ("step",)
    following = arguments_of(run, "K=4,6 scenario.step=K/2")
    assert following.seen.squeeze()[:, 2].values.tolist() == following.step.values.tolist() == [2, 3]


def test_more_values_of_an_option_reuse_the_trials_of_the_others(run, tmp_path):
    first = run(QUICK, scenario={"_target_": user.range_cells, "spikes": 0.1}, detectors=CA, sinr_db=9)
    before = shards(tmp_path)
    both = run(QUICK, scenario={"_target_": user.range_cells, "spikes": "0.1,0.2"}, detectors=CA, sinr_db=9)
    assert before.items() < shards(tmp_path).items()
    assert both.pd.sel(spikes=0.1).item() == first.pd.item()


def test_scenes_can_be_mixed_each_with_its_own_defaults(run):
    summary = run(f"{QUICK} L=1 sinr_db=5 detector=Kelly", scenario=["target", user.white_array])
    assert summary.N.values.tolist() == [16, 3]
    assert summary.K.values.tolist() == [32, 8]
    alone = run(f"{QUICK} sinr_db=5 detector=Kelly", scenario=user.white_array)
    assert summary.threshold.sel(scenario="white_array").item() == alone.threshold.item()


def test_the_default_detectors_are_the_users_own_or_the_classical_ones():
    assert config(scenario=user.white_array).labels == ("AMF", "ACE", "Kelly")
    assert config(scenario=user.range_cells, detectors=CA).labels == ("CA",)


def test_a_scene_in_a_file_is_the_same_on_the_command_line_in_yaml_and_as_printed(tmp_path):
    (tmp_path / "mine.py").write_text("def cells(rng, trials, sinr_db, K=6, gain=1.0):\n    ...\n")
    (tmp_path / "harbour.yaml").write_text("_target_: mine.cells\ngain: 2,3\nK: 9\n")
    typed = config("scenario._target_=mine.cells", "scenario.gain=2,3", "K=9", folder=tmp_path)
    from_file = config(f"scenario={tmp_path / 'harbour.yaml'}")
    assert (list(typed.scenarios), list(from_file.scenarios)) == (["cells"], ["harbour"])
    assert (typed.axes, typed.scenarios["cells"]) == (from_file.axes, from_file.scenarios["harbour"])
    (tmp_path / "sweep_again.yaml").write_text(as_yaml([typed.as_data()]))
    assert config(f"study={tmp_path / 'sweep_again.yaml'}").as_data() == typed.as_data()


def test_a_record_gives_the_same_series_without_the_functions():
    keys = {"scenario": {"_target_": user.range_cells, "spikes": "0,0.1"}, "detectors": CA, "pfa": 1e-6}
    plan = Plan.of(config(**keys))
    assert needs_of(Plan.from_record(plan.record)) == needs(**keys)


def test_trials_give_outputs_and_truths_and_nan_is_left_out_and_counted(run, tmp_path):
    def sometimes(samples):
        return {"level": np.where(samples[:, 0] > 1, samples.mean(axis=1), np.nan)}

    summary = run(scenario=user.levels, detectors={"s": sometimes, "t": lambda x: x[:, 0]}, pfa=0.1, name="n").squeeze()
    trials = sweep.trials(tmp_path / "n.zarr", detector="s").squeeze()
    cell, errors = summary.sel(detector="s"), trials.level - trials.true_level
    assert 0 < cell.level_missing == trials.level.isnull().sum()
    np.testing.assert_allclose(
        [cell.level, cell.level_bias, cell.level_rmse], [trials.level.mean(), errors.mean(), (errors**2).mean() ** 0.5]
    )
    assert cell.pd.isnull()
    assert summary.level.sel(detector="t").isnull()


def test_an_option_gives_way_to_an_output_of_its_name(run, tmp_path):
    summary = arguments_of(run, "scenario.step=1,2", detectors={"d": lambda values: {"step": values[:, 2]}}, name="n")
    assert summary.step.values.ravel().tolist() == summary.scenario_step.values.tolist() == [1, 2]
    assert (sweep.trials(tmp_path / "n.zarr", scenario_step=2).step == 2).all()


def test_the_number_of_echoes_may_differ_from_trial_to_trial(run):
    def scene(rng, trials, signal):
        second = np.where(rng.random(trials) < 0.25, 7.0, np.nan)
        return {"primary": np.full(trials, 1.0 * signal), "true_angles": np.column_stack([np.ones(trials), second])}

    def one_echo(primary):
        return {"score": primary, "angles": np.full((len(primary), 1), 3.0)}

    summary = run("calibration.threshold=0.5", scenario=scene, detectors={"d": one_echo})
    share = summary.pcc.item()
    assert abs(share - 0.75) < 4 * np.sqrt(0.75 * 0.25 / 1000)
    assert summary.rmse.item() == pytest.approx(np.sqrt(share * 4 + (1 - share) * (4 + 16) / 2))


def test_a_detectors_generator_is_fixed_by_the_seed_and_is_not_the_scenes(run):
    def noise(primary, rng):
        return {"mine": (mine := rng.random(len(primary))), "product": (mine - 0.5) * (primary - 0.5)}

    keys = {"scenario": lambda rng, trials: {"primary": rng.random(trials)}, "detectors": {"d": noise}}
    summary = run("seed=0,1", **keys).squeeze()
    assert summary.mine[0] != summary.mine[1]
    assert (abs(summary["product"]) < 4 / 12 / np.sqrt(1000)).all()


def test_in_the_papers_scene_a_function_of_the_snapshots_keeps_its_defaults(run):
    def released(z, r, steering=2.0, rng=None):
        return np.full(len(z), steering if rng is None else 0.0)

    def alone(primary, *, gain=3.0):
        return np.full(len(primary), gain)

    with warnings.catch_warnings(action="ignore"):
        summary = run(f"{QUICK} sinr_db=0 N=3 L=1 K=4 detector=r,a", detectors={"r": released, "a": alone})
    assert summary.threshold.values.ravel().tolist() == [2, 3]


def test_a_scenes_worked_out_sinr_is_a_variable_but_an_echoed_one_stays_an_axis(run):
    def scene(rng, trials, sinr_db, snr_db=None):
        level = sinr_db if snr_db is None else snr_db + 6
        return {"primary": rng.random(trials) + 10 ** (level / 10), "sinr_db": level}

    keys = {"detectors": {"d": lambda primary: primary}}
    assert run(QUICK, scenario=scene, **keys).sizes["sinr_db"] == 21
    summary = run(QUICK, scenario={"_target_": scene, "snr_db": [0, 1]}, **keys)
    assert summary.sinr_db.values.ravel().tolist() == [6, 7]


def test_draw_gives_a_scenes_fields_from_a_stream_of_its_own(run, tmp_path):
    data = sweep.draw(700, scenario=user.range_cells, K=5, signal=False)
    assert {name: values.shape for name, values in data.items()} == {"primary": (700,), "secondary": (700, 5)}
    assert abs(data["primary"].mean() - 1) < 4 / np.sqrt(700)
    assert len(np.unique(data["primary"])) == 700
    run("pfa=0.1 K=5 scenario.signal=false", scenario=user.range_cells, detectors={"d": lambda x: x}, name="n")
    assert not np.isin(data["primary"], sweep.trials(tmp_path / "n.zarr").score).any()
    with pytest.raises(InputError, match="one value for each of sinr_db"):
        sweep.draw(10, scenario=user.range_cells)
    paper = sweep.draw(2000, scenario="target", N=2, L=1, K=3, sinr_db=10, cnr_db=-200)
    assert abs((abs(paper["steering"].conj() @ paper["primary"]) ** 2).mean() / 2 / 11 - 1) < 4 / np.sqrt(2000)


def returning(answer):
    return lambda rng, trials: answer(trials)


def snapshots(trials, **changes):
    return {"primary": np.ones((trials, 3, 1)), "secondary": np.ones((trials, 3, 8)), "steering": np.ones(3)} | changes


BUFFER = np.zeros(1000)


def reusing(rng, trials):
    return {"primary": rng.random(out=BUFFER[:trials])}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scenario": lambda rng, trials, width: 0}, "Nothing supplies the parameter `width`"),
        ({"scenario": lambda K, sinr_db: 0}, "the generator and the number of trials first"),
        ({"scenario": {"_target_": user.white_array, "k": 3}}, "has no parameter k. Did you mean K"),
        ({"scenario": {"_target_": user.white_array, "K": 8}, "K": 9}, "K is set, and so is scenario.K"),
        ({"scenario": user.white_array, "calibration": {"spike": 0}}, "no key calibration.spike"),
        ({"scenario": returning(lambda trials: np.ones(trials))}, "Return a dictionary"),
        ({"scenario": returning(lambda trials: 1 / 0)}, r"raised ZeroDivisionError.*line \d+"),
        ({"scenario": returning(lambda trials: {"x": np.ones((2, trials))})}, r"`x` in the shape \(2, 3\)"),
        ({"scenario": returning(lambda trials: {"x": np.ones(100)})}, "no field whose first axis follows"),
        ({"scenario": returning(lambda t: snapshots(t, primary=np.full((t, 3, 1), np.nan)))}, "NaN .* `primary`"),
        ({"scenario": returning(lambda t: snapshots(t, primary=np.ones((t, 3))))}, r"`primary` .*\(trials, N, L\)"),
        ({"scenario": returning(lambda t: snapshots(t, steering=np.ones(4)))}, "`steering` with N=4"),
        ({"scenario": returning(lambda t: snapshots(t, steering=None))}, "returns no `steering`"),
        ({"scenario": returning(snapshots), "known": "covariance"}, "`true_covariance`"),
        ({"scenario": returning(snapshots), "known": "angles"}, "known=angles has no meaning"),
        ({"scenario": returning(snapshots), "detector": "GIC-D"}, "`candidates`"),
        ({"scenario": returning(lambda t: snapshots(t, trials_available=50))}, "more than the 50 trials"),
        ({"scenario": user.range_cells, "spikes": 0.1}, "use scenario.spikes="),
        ({"scenario": lambda rng, trials, K=None: 0, "calibration": {"K": 9}}, "calibration.K needs K to be set"),
        ({"scenario": lambda rng, trials, name="a": 0}, "`name` needs another name"),
        ({"scenario": "space_time", "calibration": {"snr_db": 0}}, "no key calibration.snr_db"),
        ({"scenario": {"_target_": user.range_cells, "spikes": np.array([1j, 2])}}, "scenario.spikes is of the type"),
        ({"scenario": reusing}, "overwrites the `primary`"),
        ({"scenario": user.levels, "detectors": {"d": lambda x, y: x}}, "needs `secondary`"),
        ({"scenario": user.levels, "detectors": {"d": lambda x, *, weights: x}}, "its parameter `weights`"),
        ({"scenario": user.levels, "detectors": {"d": lambda x: {"pd": x[:, 0]}}}, "`pd`, which the summary uses"),
        ({"scenario": user.levels, "detectors": {"d": lambda x: {"level": x}}}, "`true_level` has"),
        ({"scenario": user.levels, "detectors": {"d": lambda x: {"m": x.mean()}}}, r"`m` has shape \(\)"),
        ({"scenario": user.levels, "detectors": {"d": lambda x: {"m": 1j * x}}}, "`m` is complex"),
        ({"scenario": [functools.partial(user.white_array, K=K) for K in (8, 9)]}, "Two different scenarios"),
    ],
)
def test_a_fault_is_named_before_anything_is_written(run, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(QUICK, **keys)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (lambda rng, trials: {"primary": rng.random(trials)}, "same data with signal=False"),
        (lambda rng, trials, signal: {"primary": rng.random(trials)}, "same data with signal=False"),
        (lambda rng, trials, signal: {"primary": np.random.default_rng(0).random(trials) + signal}, "trials repeat"),
        (lambda rng, trials, signal: {"primary": np.random.rand(trials) + signal}, "global generator"),
        (
            lambda rng, trials, signal: {"primary": np.ones(trials) * signal, "h": rng.random(2)},
            "one `h` for each call",
        ),
    ],
)
def test_a_doubtful_scene_gets_a_warning(run, scene, message):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (there may be others)
        run(QUICK, scenario=scene, detectors={"d": lambda x: x})
    assert any(message in str(warning.message) for warning in caught)


def test_a_sound_scene_gets_none_and_an_unread_key_gets_one(run):
    with warnings.catch_warnings(action="error"):
        summary = run(QUICK, scenario=user.range_cells, detectors=CA, sinr_db=3)
    with pytest.warns(UserWarning, match="cnr_db=0,10 is set, but nothing reads it"):
        xr.testing.assert_equal(run(QUICK, scenario=user.range_cells, detectors=CA, sinr_db=3, cnr_db=[0, 10]), summary)


def test_a_detector_is_not_refused_over_a_max_order_that_it_never_reads(run):
    line = f"{QUICK} N=2 L=1 K=4 sinr_db=0 detector=d"
    assert run(line, detectors={"d": lambda z, r: abs(z[:, 0, 0])}).pd.notnull().all()
    with pytest.raises(InputError, match="max_order=4 does not fit N=2"):
        run(line, detectors={"d": lambda z, r, max_order: abs(z[:, 0, 0])})


def test_a_released_functions_second_parameter_gets_the_snapshots_whatever_its_default(run):
    line = f"{QUICK} sinr_db=0 N=3 L=1 K=4 detector=d"
    with pytest.warns(UserWarning, match="`r`, gets the secondary snapshots and not its default"):
        summary = run(line, detectors={"d": lambda z, r=0: abs(r[:, 0, 0])})
    assert summary.threshold.item() == run(line, detectors={"d": lambda z, r: abs(r[:, 0, 0])}).threshold.item()


@pytest.mark.parametrize("detector", [lambda x, K: x, lambda x, y, K=16: x])
def test_a_detectors_parameter_is_not_taken_for_the_key_of_its_name(run, detector):
    with pytest.warns(UserWarning, match="`K` of detectors.d does not get the sweep's key"):
        run(QUICK, scenario=user.range_cells, detectors={"d": detector}, sinr_db=0)


ODD_SCENE = """
import numpy as np

def odd(rng, trials, K=None, jnr_db=None, N=1000, method="a", jammers=2, sources=3, covariance="exp", w=np.ones(2)):
    seen = [K or -1, -1 if jnr_db is None else 1, N, len(method), len(range(jammers)), sources, len(covariance)]
    seen += list(2 * w)
    return {"primary": np.tile(seen, (trials, 1))}

def other(rng, trials, K=24):
    return {"primary": np.full((trials, 9), K)}

def seen(primary):
    return {"seen": primary}
"""


def test_parameters_that_are_named_like_keys_keep_their_own_meaning(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(ODD_SCENE)
    line = "scenario._target_=mine.odd +detectors.d._target_=mine.seen trials=1"
    assert run(line).seen.values.ravel().tolist() == [-1, -1, 1000, 1, 2, 3, 3, 2, 2]
    changed = run(f"{line} scenario.jammers=4 scenario.covariance=exp,white", scenario={"w": np.array([3.0, 1.0])})
    assert changed.seen.squeeze()[:, 4:].values.tolist() == [[4, 3, 3, 6, 2], [4, 3, 5, 6, 2]]


def test_a_printed_config_runs_the_same_scenes_and_can_be_overridden(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(ODD_SCENE)
    scenes = [{"_target_": "mine.odd"}, {"_target_": "mine.other"}, {"_target_": "mine.other", "K": 16, "name": "b"}]
    keys = {"scenario": scenes, "detectors": {"d": "mine.seen"}, "trials": 1}
    (tmp_path / "again.yaml").write_text(as_yaml([config(**keys).as_data()]))
    xr.testing.assert_equal(run("study=again.yaml").seen, run(**keys).seen)
    assert run("study=again.yaml K=48").seen.squeeze()[:, 0].values.tolist() == [48, 48, 48]


def test_an_option_can_be_null_for_the_thresholds_and_only_the_papers_sources_leave(run):
    def scene(rng, trials, signal, interferer=None, sources=3):
        return {"primary": rng.random(trials) + signal + sources + (interferer or 0)}

    keys = {"scenario": {"_target_": scene, "interferer": 10}, "detectors": {"d": lambda x: x}}
    summary = run(QUICK, calibration={"interferer": None}, **keys)
    assert 3.8 < summary.threshold.item() < 4
    assert summary.calibration_interferer == "null"


def test_nan_in_a_later_trial_is_laid_at_the_scenes_door():
    def scene(rng, trials):
        values = rng.random(trials)
        return {"primary": np.where(values > 0.999, np.nan, values)}

    with pytest.raises(InputError, match=r"The scene .* returned NaN or infinity in `primary`"):
        sweep.draw(20_000, scenario=scene)
