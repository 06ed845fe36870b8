"""Tables, figures and captions on the paper's scene: nothing is dropped unsaid, and nothing is mislabelled."""

import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import xarray as xr
from helpers import undisturbed

import analysis
from analysis.figures import general_drawings, run_drawings, study_drawings
from analysis.figures._files import render
from analysis.figures._style import colour_bar, looks, panels
from analysis.labels import attributes
from analysis.report._findings import findings
from analysis.tables import scorecard_latex, summary_tables
from detectors.catalogue import CATALOGUE

TINY = ["N=4", "L=4", "grid.step=5", "max_order=1", "pfa=0.1", "calibration.trials=1000", "trials=100"]
RHOS = list(range(10, 110, 10))
pytestmark = pytest.mark.filterwarnings("ignore:.* is set, but nothing reads it")  # the runs share their overrides


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Small runs that share one folder, and so their trials."""
    folder = tmp_path_factory.mktemp("labels")
    return lambda words: undisturbed([*TINY, *words.split()], folder)


@pytest.fixture(scope="module")
def penalties(run):
    return run("rho=range(10,110,10) sinr_db=-10,-5,0,5,10 detector=GAMF,GIC-D")


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def table_cells(text):
    """The one row of a table that may be printed in several blocks, by heading."""
    lines = [line.split() for line in text.splitlines()[1:] if line]
    return {
        name: cell
        for head, row in zip(lines[::2], lines[1::2], strict=True)
        for name, cell in zip(head, row, strict=True)
    }


def test_the_table_has_every_variant_within_a_terminals_width(penalties):
    text = summary_tables(penalties)
    needed = analysis.required_sinr(penalties).sel(detector="GIC-D").squeeze()
    assert [table_cells(text)[f"GIC-D({rho})"] for rho in RHOS] == [f"{value:.1f}" for value in needed.values]
    assert max(map(len, text.splitlines())) <= 120


def test_the_findings_rank_every_variant(penalties):
    pd = penalties.pd.copy()
    pd.loc[{"detector": "GIC-D", "rho": 20, "sinr_db": -5}] = 0.99  # which six evenly spaced variants pass over
    assert "GIC-D(20) detects 90% of targets" in " ".join(findings(penalties.assign(pd=pd)))


@pytest.mark.parametrize("plot", [analysis.plot_pd, lambda ds: analysis.plot_classes(ds.sel(sinr_db=0))])
def test_a_figure_names_the_variants_that_it_leaves_out(penalties, plot):
    figure = plot(penalties)
    shown = {rho for rho in RHOS if f"GIC-D({rho})" in legend_of(figure)}
    named = {rho for rho in RHOS if f"GIC-D({rho})" in figure.get_suptitle()}
    assert (len(shown), named) == (6, set(RHOS) - shown)


def test_a_renamed_detector_keeps_its_variants(penalties):
    renamed = penalties.sel(rho=[10, 100]).assign_coords(detector=["AMF", "proposed"])
    assert legend_of(analysis.plot_pd(renamed)) == ["AMF", "proposed(rho=10)", "proposed(rho=100)"]
    assert legend_of(analysis.plot_pd(penalties.sel(detector="GAMF"))) == ["GAMF"]


def test_every_label_has_a_colour_and_a_marker_of_its_own():
    names = [*CATALOGUE, "mine", "ANMF", "proposed", "network", "OS", "CA", "GIC-D(30)", "GLRT-D(8)", "GLRT-D(12)"]
    for labels in [*itertools.combinations(names, 2), names[:10], names[-10:]]:
        styles = looks(labels).values()
        assert len({style["color"] for style in styles}) == len({style["marker"] for style in styles}) == len(labels)
    assert len({style["color"] for style in looks(names).values()}) == len(names)
    assert all(looks(names)[label]["color"] == looks([label])[label]["color"] for label in CATALOGUE)


def legend_rows(figure):
    figure.draw_without_rendering()
    (legend,) = figure.legends
    rows = {}
    for text in legend.get_texts():
        if text.get_text():
            rows.setdefault(round(text.get_window_extent().y0 / 5), []).append(text.get_text())
    return [rows[height] for height in sorted(rows, reverse=True)]


@pytest.fixture
def estimates():
    coords = {"detector": ["AMF", "ACE", "mine"], "estimator": ["sample", "tyler"], "sinr_db": [0, 1, 2]}
    pd = xr.DataArray(np.linspace(0.1, 0.9, 18).reshape(3, 2, 3), coords)
    return xr.Dataset({"pd": pd, "pd_low": pd - 0.05, "pd_high": pd + 0.05})


def test_detectors_line_styles_and_added_curves_each_get_a_row_of_one_legend(estimates):
    figure = analysis.plot_pd(estimates, dashes="estimator")
    rows = [["AMF", "ACE", "mine"], ["sample covariance", "Tyler's estimate"]]
    assert legend_rows(figure) == rows
    figure.axes[0].plot([0, 2], [0, 1], label="theory")
    figure.legend()
    assert legend_rows(figure) == [*rows, ["theory"]]


def test_a_lone_detector_is_named_in_the_keys_of_its_line_styles(estimates):
    figure = analysis.plot_pd(estimates.sel(detector="ACE"), dashes="estimator")
    assert legend_of(figure) == ["ACE, sample covariance", "ACE, Tyler's estimate"]


def test_error_bars_stand_on_their_markers(estimates):
    for x, data in (("sinr_db", estimates.sel(estimator="tyler")), ("estimator", estimates.sel(sinr_db=0))):
        (axes,) = analysis.plot_pfa(data, x).axes
        assert len(axes.lines) == 3
        for line, bars in zip(axes.lines, axes.collections, strict=True):
            markers = line.get_transform().transform(line.get_xydata())
            feet = bars.get_transform().transform([segment[0] for segment in bars.get_segments()])
            assert feet[:, 0] == pytest.approx(markers[:, 0])


def test_an_axis_shows_a_stated_unit_unless_its_name_implies_one(estimates):
    ds = estimates.rename(pd="position")
    ds.position.attrs["units"] = ds.sinr_db.attrs["units"] = "cells"
    (axes,) = analysis.plot_curves(ds, "position", dashes="estimator").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("SINR (dB)", "Position (cells)")


def test_the_scorecard_has_a_row_for_every_combination(run):
    ds = run("study=benchmark N=4,6 L=2*N estimator=sample,persymmetric detector=GAMF,Kelly sinr_db=0,10,20")
    card = analysis.scorecard(ds)
    assert card.sizes["detector"] == 8
    for detector, N, estimator in itertools.product(["GAMF", "Kelly"], [4, 6], ["sample", "persymmetric"]):
        row = card.sel(detector=f"{detector}, N = {N}, L = {2 * N}, estimator = {estimator}")
        curves = ds.sel(detector=detector, N=N, estimator=estimator).squeeze()
        np.testing.assert_array_equal(row.sinr_pd, analysis.required_sinr(curves))
        np.testing.assert_array_equal(row.pfa_ratio, curves.pfa_true.sel(sinr_db=20) / 0.1)

    many = ds.sel(N=4, estimator="sample").isel(rho=[0] * 10).assign_coords(rho=RHOS, detector=["GIC-D", "Kelly"])
    assert analysis.scorecard(many).detector.values.tolist() == [*(f"GIC-D({rho})" for rho in RHOS), "Kelly"]
    assert "Gaussian, calibrated" in card.rmse_ratio.long_name
    assert "Gaussian, calibrated" in scorecard_latex(card)


def test_captions_and_file_names_follow_what_ran(run):
    drawings = study_drawings("one_echo", run("study=one_echo K=20 known=none sinr_db=0,10 rho=80"))
    assert all("one echo at 10°, with K = 20 " in drawing.caption for drawing in drawings)

    words = "study=target K=20 known=covariance sinr_db=0,10 rho=80 scenario=one_echo scenario.angles=[15]"
    _, second, classes = study_drawings("target", run(words))
    assert second.name == "04-target-pd-K20"
    assert "one echo at 15°, with K = 20 secondary snapshots, a known covariance" in second.caption
    assert "the correct decision is H1,1." in classes.caption

    first, *_ = study_drawings("mismatch", run("study=mismatch delta_theta=0,0.2 sinr_db=0,10 scenario=one_echo"))
    assert (first.name, "up to 0.2°" in first.caption) == ("15-mismatch-0.2-pd", True)


def test_the_bound_is_named_as_a_reference_and_drawn_for_each_line_style(run):
    ds = run("cnr_db=0,30 sinr_db=0,10 detector=GIC-D")
    assert "Gaussian interference and a calibrated array" in ds.crb.long_name
    figure = analysis.plot_rmse(ds, dashes="cnr_db")
    assert "Gaussian, calibrated Cramér–Rao bound" in legend_of(figure)
    bounds = [line.get_ydata() for line in figure.axes[0].lines[-2:]]
    np.testing.assert_array_equal(bounds, ds.crb.squeeze().transpose("cnr_db", "sinr_db"))


@pytest.mark.parametrize(
    ("words", "x_label", "positions"),
    [
        ("sinr_db=0 K=32,8,16", "K", [8, 16, 32]),
        ("sinr_db=0 rho=10,20,40", "ρ", [10, 20, 40]),
        ("sinr_db=0,10 cnr_db=range(0,35,5)", "CNR (dB)", list(range(0, 35, 5))),
        ("sinr_db=0 known=none,covariance", "Known", ["none", "covariance"]),
        ("sinr_db=0", "Detector", ["GIC-D(80)"]),
    ],
)
def test_the_automatic_figure_runs_along_the_swept_axis(run, words, x_label, positions):
    (drawing,) = run_drawings("sweep", run(f"{words} detector=GIC-D"))
    axes = drawing.draw().axes[0]
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == (x_label, positions)


def test_an_automatic_figure_of_too_many_panels_says_which_it_keeps(penalties):
    ds = penalties.sel(rho=[80]).isel(K=[0] * 13).assign_coords(K=range(20, 33))
    figure = general_drawings("sweep", ds)[0].draw()
    assert (len(figure.axes), figure.get_suptitle().partition(".")[0]) == (1, "Only K = 20")


def test_the_table_points_classical_detectors_to_the_scene_without_an_echo(run):
    def advice(words):
        return "scenario=target" in summary_tables(run(f"N=16 L=32 pfa=0.01 sinr_db=0,10,20 {words}"))

    assert advice("detector=Kelly,ACE")
    assert not advice("detector=AMF")  # it gets there
    assert not advice("detector=Kelly,GIC-D")
    assert not advice("detector=Kelly,ACE scenario=target sinr_db=-20,-10")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("step_db", {"long_name": "step", "units": "dB"}),
        ("band_low", {"long_name": "band low"}),
        ("db", {"long_name": "db"}),
        ("pd_low", {"long_name": "lower 95% limit of probability of detection"}),
        ("bearing_deg_rmse_high", {"long_name": "upper 95% limit of RMS error of bearing", "units": "degree"}),
        ("bearing_deg_missing", {"long_name": "trials without a value of bearing"}),
    ],
)
def test_any_name_gets_a_long_name_and_its_unit(name, expected):
    assert attributes(name, ["bearing_deg"]) == expected


def test_dashes_along_what_is_shown_already_add_no_curve(penalties):
    for dashes in ("rho", "sinr_db"):
        with pytest.warns(UserWarning, match=f"dashes={dashes} is shown already"):
            figure = analysis.plot_pd(penalties.isel(rho=[0, 1], sinr_db=[0, 1]), "sinr_db", dashes=dashes)
        plain = analysis.plot_pd(penalties.isel(rho=[0, 1], sinr_db=[0, 1]), "sinr_db")
        assert len(figure.axes[0].lines) == len(plain.axes[0].lines)


def test_a_finished_run_saves_both_formats_and_does_not_import_matplotlib_again(cli, tmp_path):
    words = [*TINY, "sinr_db=0,10", "detector=GAMF", "workers=0"]
    assert cli(*words)[0] == 0
    assert (tmp_path / "results/figures/sweep-pd.pdf").read_bytes().startswith(b"%PDF")
    script = f"import sys, sweep; sweep.run({words}); assert 'matplotlib' not in sys.modules"
    again = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True)
    assert "sweep-pd.png" in again.stdout


@pytest.mark.parametrize("setting", ["figure.autolayout", "figure.constrained_layout.use"])
def test_a_layout_in_the_users_matplotlibrc_changes_no_saved_figure(setting):
    def saved():
        figure, grid = panels(["one", "two"], "x", "y")
        colour_bar(figure, grid[0].imshow(np.eye(3)), grid, "z")
        return render(figure, "stamp")

    usual = saved()
    with matplotlib.rc_context({setting: True}):
        assert saved() == usual
