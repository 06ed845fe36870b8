"""Axes that move together, chosen detectors and their options, through to the summary and its trials."""

import csv
import types
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from helpers import SMALL, assert_same, config, needs, undisturbed

import analysis
import sweep
from analysis.labels._slices import members
from detectors import InputError
from sweep._forks import on_every_cpu
from sweep.commands._run import prepare
from sweep.plan._grid import Grid
from sweep.summary import Summary, update_summaries

BASE = [*SMALL, "sinr_db=0,6"]


def plain(ds):
    return ds.squeeze(drop=True).reset_coords(drop=True)


@pytest.mark.parametrize("words", [["N=6,8", "K=2*N"], ["N=8,6", "K=16,12", "zip=N,K"]])
def test_a_follower_is_a_coordinate_that_everything_handles(cli, tmp_path, words):
    ds = undisturbed([*BASE, *words, "L=${K}", "rho=5*K"], tmp_path / "results", name="sweep")
    assert (ds.K.dims, ds.L.sel(N=6), ds.rho.sel(N=8), "K" in ds.dims) == (("N",), 12, 80, False)
    assert_same(plain(ds.sel(N=6)), plain(undisturbed([*BASE, "N=6", "K=12", "L=12", "rho=60"], tmp_path / "alone")))
    assert "N = 6, K = 12, L = 12, ρ = 60" in [axes.get_title() for axes in analysis.plot_pd(ds).axes]
    assert analysis.plot_pd(ds.sel(sinr_db=0), "K").axes[0].lines[0].get_xdata().tolist() == [12, 16]
    assert "sweep: finished; 4 points" in cli("status")[1]
    assert cli("report")[0] == cli("export", "results/sweep.zarr", "a.csv")[0] == 0
    assert {(row["N"], row["K"]) for row in csv.DictReader(Path("a.csv").read_text().splitlines())} == {
        ("6", "12"),
        ("8", "16"),
    }
    trials = sweep.trials("results/sweep.zarr", K=12)
    xr.testing.assert_equal(trials.detected.mean("trial").rename(nominal_angles="angles"), ds.pd.sel(N=6))


def test_a_key_may_follow_two_axes_or_the_scene():
    grid = Grid(config("N=6,8", "L=1,2", "K=N*L+20", "scenario=one_echo,two_echoes", "max_order=len(scenario.angles)"))
    assert (grid.along("K"), grid.values("K")) == (("N", "L"), [26, 32, 28, 36])
    assert (grid.along("max_order"), grid.values("max_order")) == (("scenario",), [1, 2])


def test_only_what_the_chosen_detectors_need_is_computed(tmp_path):
    assert {series.experiment.measure.search.max_order for series in needs("detector=GAMF,GASD", "N=3")} == {0}
    assert needs("detector=GIC-D,GAMF,SCALE-D") == needs()
    assert needs("detector=GLRT-D", "+detectors.GLRT-D.penalty=range(5,20)") == needs("detector=GLRT-D,Kelly")
    alone, among = (undisturbed([*BASE, *words], tmp_path) for words in (["detector=gamf"], []))
    assert_same(alone, among.sel(detector=["GAMF"]))
    with pytest.warns(UserWarning, match="GLRT-D is not run"):
        assert config("detector=GAMF", "+detectors.GLRT-D.penalty=3").labels == ("GAMF",)


def test_a_users_detector_keeps_a_label_that_later_became_a_built_in_one():
    assert all(
        "custom" in series.definition["experiment"]
        for series in needs("detector=Kelly", "detectors.Kelly=detectors.smoothed_music")
    )


def weighted(primary, secondary, weight=1.0):
    scores = (abs(primary[:, 0]) ** 2 + weight * abs(primary[:, 1] - primary[:, 2]) ** 2).sum(axis=1)
    return scores, np.ones(len(scores)), np.full((len(scores), 1), 7.0)


def test_any_option_is_an_axis(tmp_path):
    words = [*BASE, "detector=GLRT-D,mine", "+detectors.GLRT-D.penalty=2,12", "+detectors.mine.weight=0,10,100"]
    ds = undisturbed(words, tmp_path, detectors={"mine": weighted})
    assert ds.pd.dims[-4:] == ("detector", "rho", "GLRT-D_penalty", "mine_weight")
    one = undisturbed(
        [*words, "+detectors.GLRT-D.penalty=2", "+detectors.mine.weight=10"], tmp_path, detectors={"mine": weighted}
    )
    assert_same(plain(ds.sel({"GLRT-D_penalty": 2, "mine_weight": 10})), plain(one))
    assert len(np.unique(ds.threshold)) == 5
    labels = ["GLRT-D(2)", "GLRT-D(12)", *(f"mine(weight={weight})" for weight in (0, 10, 100))]
    assert [text.get_text() for text in analysis.plot_pd(ds).legends[0].get_texts()] == labels
    assert [each.label for each in members(analysis.required_sinr(ds))] == labels
    assert len({line.get_color() + line.get_marker() for line in analysis.plot_pd(ds).axes[0].lines}) == 5


@pytest.mark.parametrize("precision", [None, 0.035])
def test_single_trials_give_the_summary_exactly(tmp_path, precision):
    words = [
        *BASE,
        "scenario=noise,two_echoes",
        "trials=1700",
        "pfa=0.01,0.1",
        "rho=5,80",
        "delta_theta=0.5",
        "calibration.trials=2e4",
    ]
    ds = undisturbed(words, tmp_path, detectors={"mine": weighted}, precision=precision, name="sweep")
    trials = sweep.trials(tmp_path / "sweep.zarr")
    xr.testing.assert_equal(trials.detected.mean("trial").rename(nominal_angles="angles"), ds.pd)
    xr.testing.assert_equal(trials.score.count("trial").rename(nominal_angles="angles"), ds.trials)
    assert len(np.unique(ds.trials)) > 1 if precision else trials.detected.dtype == bool
    errors = ((trials.angles - trials.true_angles) ** 2).min("echo").mean("true_echo")
    xr.testing.assert_allclose(np.sqrt(errors.mean("trial")).rename(nominal_angles="angles"), ds.rmse)
    cell = {"scenario": "two_echoes", "sinr_db": 6, "detector": "mine", "pfa": 0.1, "rho": [80]}
    few = sweep.trials(tmp_path / "sweep", **cell)
    xr.testing.assert_equal(few.score, trials.score.sel(cell).dropna("trial"))


def test_a_selection_that_cannot_be_served_says_what_to_change(tmp_path, monkeypatch):
    undisturbed([*BASE, "detector=GAMF"], tmp_path, name="sweep")
    for selection, message in (({"sinr_db": 1}, r"sinr_db=1.*\[0,6\]"), ({"sinr": 0}, "sinr_db")):
        with pytest.raises(InputError, match=message):
            sweep.trials(tmp_path / "sweep.zarr", **selection)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(available=10**5))
    with pytest.raises(InputError, match=r"memory. Select values of sinr_db \(2\)"):
        sweep.trials(tmp_path / "sweep.zarr")
    assert sweep.trials(tmp_path / "sweep.zarr", sinr_db=0).sizes["trial"] == 500


def test_positions_give_n_and_may_come_from_a_file_or_be_an_axis(tmp_path):
    words = [word for word in BASE if not word.startswith("N=")]
    (tmp_path / "array.csv").write_text("x,y\n0,0\n0.5,0.1\n1.5,0\n2,0.3\n")
    assert needs(*words, f"array.positions={tmp_path}/array.csv") == needs(
        *words, array={"positions": np.array([[0, 0], [0.5, 0.1], [1.5, 0], [2, 0.3]])}
    )
    assert needs(*words, array={"positions": np.arange(8) / 2}) == needs(*words, "N=8")
    with pytest.warns(UserWarning, match="cannot tell"):
        ds = undisturbed([*words, "array.positions=[0,0.5,2,3.5,4],[0,2,6,8]", "K=3*N"], tmp_path)
    assert (ds.N.values.tolist(), ds.K.values.tolist(), ds.N.dims) == ([5, 4], [15, 12], ("array_positions",))


def test_a_summary_made_on_several_cpus_is_the_same_with_its_warnings(tmp_path, monkeypatch):
    words = [*SMALL, "sinr_db=range(-6,12,2)", "detector=GIC-D,GLRT-D", "precision=0.001"]
    expected = undisturbed(words, tmp_path)
    monkeypatch.setattr("sweep.summary._summary.JOBS_IN_A_CALL", 3)  # which parts some points' groups
    monkeypatch.setattr("sweep._forks.usable_cpus", lambda: 2)
    run = prepare([config(*words, f"out={tmp_path}")])
    summary = Summary(run.plans[0], run.store, run.cautions[0])
    assert not update_summaries([summary], on_every_cpu)
    assert not summary.metrics.calibration._calibrated.cache_info().misses  # the forks did the work
    assert "before precision" in expected.warnings
    xr.testing.assert_identical(summary.dataset(), expected)
