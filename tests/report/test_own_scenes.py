"""Summaries of a user's scene, with a detector's own outputs, in tables, figures, exports and the report."""

import csv
import re

import numpy as np
import pytest
import scipy.io
import xarray as xr
from helpers import undisturbed

import analysis
import detectors
from analysis.figures import general_drawings, run_drawings
from analysis.report import report_page
from analysis.tables import summary_tables


def tone(rng, trials, signal, level_db=0.0):
    amplitude = np.full(trials, signal * 10 ** (level_db / 20))
    return {"primary": amplitude[:, None] + rng.standard_normal((trials, 4)), "true_amplitude": amplitude}


def average(primary):
    mean = primary.mean(axis=1)
    return {"score": mean, "amplitude": mean, "ends": np.sort(primary, axis=1)[:, [0, -1]]}


def first(primary):
    return {"amplitude": np.where(primary[:, 1] > -1, primary[:, 0], np.nan)}


def run(folder, level_db="-6,0,6", **keys):
    keys = {"detectors": {"average": average, "first": first}, "pfa": 0.1, "trials": 200} | keys
    return undisturbed([], folder, scenario={"_target_": tone, "level_db": level_db}, **keys)


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    return run(tmp_path_factory.mktemp("tone"), extras=["pfa_true"])


def rows_under(text, title):
    (table,) = (block for block in text.split("\n\n") if block.startswith(title))
    return [re.split(r"\s{2,}", line) for line in table.splitlines()[1:]]


def test_the_tables_give_pd_and_each_output_along_the_swept_axis(ds):
    text = summary_tables(ds)
    head, *rows = rows_under(text, "Pd")
    assert head == ["scenario", "level_db", "average"]
    assert [float(row[2]) for row in rows] == ds.pd.sel(detector="average").values.ravel().tolist()
    for title, name in (
        ("Mean amp", "amplitude"),
        ("Bias of amp", "amplitude_bias"),
        ("RMSE of amp", "amplitude_rmse"),
    ):
        head, *rows = rows_under(text, title)
        assert head[-2:] == ["average", "first"]
        printed = [[float(number) for number in re.findall(r"-?[\d.]+", row[-1])] for row in rows]
        stored = ds[[name, f"{name}_low", f"{name}_high"]].sel(detector="first").squeeze().to_dataarray()
        np.testing.assert_allclose(printed, stored.T, atol=0.005)  # the intervals are printed to two decimals or more
    assert f"Up to {ds.amplitude_missing.sel(detector='first').max().item():.0f} trials" in text


def test_the_automatic_figures_show_pd_and_each_output_with_its_interval(ds):
    figures = {drawing.name: drawing.draw() for drawing in run_drawings("tone", ds)}
    names = ["pd", "amplitude", "amplitude_bias", "amplitude_rmse", "ends"]
    assert list(figures) == [f"tone-{name}" for name in names]
    assert len(figures["tone-ends"].axes) == 2
    (axes,) = figures["tone-amplitude_rmse"].axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Level (dB)", "RMSE of amplitude")
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], ds.amplitude_rmse.squeeze().T)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == ds.amplitude_rmse_high.sel(detector="average").max()


def test_each_function_works_or_says_what_it_needs(ds):
    assert analysis.plot_pd(ds).axes[0].get_xlabel() == "Level (dB)"
    assert analysis.plot_pfa(ds).axes[0].get_ylabel() == "True false-alarm rate"
    assert analysis.plot_map(ds.ends.sel(detector="average"), "level_db", "ends_index").axes
    needed = analysis.required_sinr_interval(ds, x="level_db").sel(detector="average").squeeze()
    exact = 20 * np.log10(1.2816)  # the mean of four has a deviation of 1/2, and must be twice 1.2816 of those
    assert needed.required_level_db_low < exact < needed.required_level_db_high

    without_meaning = ["pcc", "rmse", "classes", "roc", "convergence", "selectivity", "scorecard"]
    for function in [getattr(analysis, f"plot_{name}") for name in without_meaning] + [analysis.scorecard]:
        with pytest.raises(detectors.InputError, match="Use"):
            function(ds)
    with pytest.raises(detectors.InputError, match="give x= one of level_db"):
        analysis.required_sinr(ds)


def test_the_needed_sinr_is_read_from_a_scene_that_works_it_out():
    snr_db, gain_db = np.arange(0.0, 21, 2), xr.DataArray([-3.0, 4.0], dims="doppler")
    ds = xr.Dataset({"pd": ("snr_db", np.where(snr_db == 10, 0.9, snr_db / 20))}, {"snr_db": snr_db})
    ds = ds.assign(pd=ds.pd + 0 * gain_db, sinr_db=ds.snr_db + gain_db)
    np.testing.assert_allclose(analysis.required_sinr(ds), [7, 14])
    np.testing.assert_allclose(analysis.required_sinr(ds, x="snr_db"), [10, 10])


@pytest.mark.filterwarnings("ignore:pfa=0.1 is set")
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"detectors": {"first": first}, "level_db": 0},
        {"calibration": {"threshold": [0.5, 1]}},
        {"pfa": [0.1, 0.2]},
    ],
    ids=["scores", "no score and no axis", "given thresholds", "several rates"],
)
def test_exports_and_the_report_hold_the_outputs_and_nothing_of_the_papers_scene(tmp_path, keys):
    ds = run(tmp_path, **keys)
    for suffix in ("csv", "nc", "mat"):
        analysis.export(ds, tmp_path / f"a.{suffix}")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "a.nc"), ds)
    np.testing.assert_array_equal(
        scipy.io.loadmat(tmp_path / "a.mat")["amplitude_bias"].ravel(), ds.amplitude_bias.values.ravel()
    )
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["amplitude_rmse_high"]) for row in rows] == ds.amplitude_rmse_high.values.ravel().tolist()
    assert "ends" not in ds or {"ends_index0", "ends_high_index1"} <= rows[0].keys()

    drawings = general_drawings("tone", ds)
    assert all(drawing.draw().axes for drawing in drawings)
    page = report_page({"tone": ds}, [(drawing, ds, bytes(24)) for drawing in drawings], "results")
    assert "The RMS error of amplitude" in page
    assert page.count("<h2") == 2
    for word in ("delta_theta", "search", "echo", "SINR"):
        assert word not in page + " ".join(rows[0])
    assert len(rows_under(summary_tables(ds), "Mean amplitude")) == 1 + ds["level_db"].size


def test_names_that_matlab_would_confuse_stay_apart(tmp_path):
    analysis.export(xr.Dataset({"a-b": 1.0, "a_b": 2.0, "dimensions": 3.0}), tmp_path / "a.mat")
    content = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (content["a_b"], content["a_b_"], content["dimensions_"]) == (1, 2, 3)
