"""Figures, the report, exports and notebooks, on a small store of every study."""

import csv
import doctest
import hashlib
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import scipy.io
import xarray as xr
from helpers import PROJECT, SMALL, needs, summary, undisturbed
from nbclient import NotebookClient
from scipy import stats

import analysis
import detectors
import sweep
from analysis.figures import STUDIES, study_drawings
from analysis.figures._field_studies import FIELD_STUDIES
from analysis.report._claims import CLAIMS
from analysis.report._report import report_page
from analysis.report._results import Estimate
from analysis.report._verdicts import Check, Claim, _verdict, judge

NOTEBOOKS = sorted((PROJECT / "analysis" / "notebooks").glob("*.ipynb"))
pytestmark = pytest.mark.filterwarnings("ignore:.* is set, but nothing reads it")  # the studies share their overrides
HOSTILE = '=1+1<script>"$\\x{$'


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    (folder / "study").mkdir()
    (folder / "study" / "low_pfa.yaml").write_text("scenario: [target, one_echo]\npfa: [1e-2, 1e-3]")
    (folder / "study" / "selectivity.yaml").write_text(
        "scenario: target\nscenario.target_offset: range(0,9,2)\npfa: 0.01\ndetector: [Kelly, GASD]"
    )
    small = ["N=8", "L=8", "grid.step=5", "max_order=2", "trials=50", "calibration.trials=1000"]
    small += ["sinr_db=-10,0,2,10,20", "workers=0"]
    studies = "study=paper,low_pfa,off_grid,beyond,selectivity,benchmark"
    with pytest.warns(UserWarning, match="TEXTURE-D estimates the covariance in its own way"):
        tree = sweep.run([studies, *small, f"out={folder}"], config_dir=folder)
    assert set(tree.children) == set(STUDIES) - set(FIELD_STUDIES)
    return folder


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    overrides = [*SMALL, f"scenario.name={HOSTILE}", "sinr_db=-5,0,5", "rho=20,80", "search=exhaustive,cyclic"]
    return undisturbed(overrides, tmp_path_factory.mktemp("named"))


def test_the_report_has_every_figure_and_judges_nothing_on_few_trials(out):
    page = (out / "report.html").read_text()
    studies = STUDIES.keys() - FIELD_STUDIES.keys()
    names = [drawing.name for study in studies for drawing in study_drawings(study, summary(out, study))]
    for name in names:
        assert (out / "figures" / f"{name}.png").stat().st_size > 5000
        assert (out / "figures" / f"{name}.pdf").stat().st_size > 5000
    assert {int(name[:2]) for name in names if name[0].isdigit()} == set(range(1, 19))
    assert page.count('src="data:image/png') == page.count("src=") == len(names)
    assert page.count(">not enough trials</td>") == len(CLAIMS)
    assert "study=one_echo N=8" in page


def test_the_report_opens_with_findings_and_links_each_claim_to_its_figure(out):
    page = (out / "report.html").read_text()
    marks = ["<img", "detects 90% of targets", "<h2>Contents", 'id="claims"', "share\ntheir draws"]
    assert sorted(marks, key=page.index) == marks
    names = dict(re.findall(r'(?s)<figure id="(\w+)".*?figures/(\S+)\.pdf', page))
    links = re.findall(r'<a href="#(f\d+)">(\d+)</a>', page)
    assert len(links) == len(CLAIMS) + 1  # one claim has two figures
    assert all(int(names[anchor][:2]) == int(number) for anchor, number in links)


def test_a_report_draws_again_only_what_has_changed(out, cli):
    before = {path: path.stat().st_mtime_ns for path in out.glob("figures/*")}
    (damaged := out / "figures" / "01-convergence.pdf").write_bytes(damaged.read_bytes()[:-40])
    assert cli("report", out)[0] == 0
    assert {path for path in before if path.stat().st_mtime_ns != before[path]} == {damaged}


def test_the_scorecard_comes_in_every_form_and_marks_a_broken_rate(out):
    ds, card = summary(out, "benchmark"), xr.load_dataset(out / "benchmark-scorecard.nc")
    assert card.benchmark.startswith("version 1, with another")
    assert card.sizes == {"detector": 10, "condition": 9}
    row, curves = card.sel(detector="GIC-D(80)"), ds.sel(detector="GIC-D").squeeze()
    np.testing.assert_array_equal(row.sinr_pd, analysis.required_sinr(curves))
    np.testing.assert_array_equal(row.pfa_ratio, curves.pfa_true.sel(sinr_db=0) / 0.01)
    assert row.condition[row.pfa_broken].values.tolist() == ["strong_cell", "spiky_clutter"]
    assert not card.pfa_broken.sel(detector="TEXTURE-D").any()
    assert (card.cost.sel(detector="GAMF") > 0).all()
    table = (out / "benchmark-scorecard.tex").read_text()
    assert table.count(r"\begin{tabular}") == table.count("{TEXTURE-D} &") == 6
    assert r"$^\dagger$ &" in table


def test_the_benchmark_is_fixed_and_ones_own_detector_adds_only_its_row():
    standard = needs("study=benchmark")
    digest = hashlib.sha256(repr(sorted((series.key, count) for series, count in standard.items())).encode())
    assert digest.hexdigest()[:12] == "51923cfbba89", "other trials make another version of the benchmark"
    more = needs("study=benchmark", "+detectors.mine._target_=detectors.smoothed_music")
    assert standard.items() < more.items()
    assert all("custom" in series.definition["experiment"] for series in more.keys() - standard.keys())


@pytest.mark.parametrize(
    "plot",
    [
        "plot_pd",
        "plot_pcc",
        "plot_rmse",
        "plot_classes",
        "plot_roc",
        "plot_convergence",
        "plot_scorecard",
        "plot_selectivity",
        "required_sinr",
        "required_sinr_interval",
    ],
)
def test_a_single_variable_is_plotted_or_what_is_needed_is_named(named, plot):
    own = {"plot_pd": "pd", "plot_pcc": "pcc", "plot_rmse": "rmse", "plot_classes": "p_class", "required_sinr": "pd"}
    if plot in own:
        assert getattr(analysis, plot)(named[own[plot]]) is not None
    for wrong in (named.trials, named.pd.values, xr.DataTree.from_dict({"a": named})):
        with pytest.raises(detectors.InputError, match="Use"):
            getattr(analysis, plot)(wrong)


@pytest.mark.parametrize("name", analysis.__all__)
def test_each_public_function_has_an_example_that_runs(out, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").symlink_to(out)
    (test,) = doctest.DocTestFinder().find(getattr(analysis, name), globs={})
    assert {"Args:", "Example:"} <= set(test.docstring.split())
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 0 == failed


def test_the_code_on_the_page_about_figures_runs(out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").symlink_to(out)
    blocks = re.findall(r"(?s)```python\n(.*?)```", (PROJECT / "docs" / "figures.md").read_text())
    exec("\n".join(blocks), {})
    assert Path("pd.pdf").read_bytes().startswith(b"%PDF")


def test_a_single_variable_is_exported(named, tmp_path):
    for suffix in ("csv", "nc", "mat"):
        analysis.export(named.pcc, tmp_path / f"a.{suffix}")
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [float(row["pcc"]) for row in rows] == named.pcc.values.ravel().tolist()
    xr.testing.assert_equal(xr.load_dataarray(tmp_path / "a.nc"), named.pcc)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_are_committed_without_outputs(out, path, monkeypatch):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("SWEEP_RESULTS", str(out))
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": path.parent}}).execute()
    running = [cell for cell in notebook.cells if cell.cell_type == "code" and "sweep.run(" in cell.source]
    assert all("100%|" in str(cell.outputs) or "jupyter.widget" in str(cell.outputs) for cell in running)
    plotting = [cell for cell in notebook.cells if cell.cell_type == "code" and "analysis.plot_" in cell.source]
    assert plotting
    assert all("image/png" in cell.outputs[-1].data for cell in plotting)


def test_exports_hold_the_same_numbers(out, cli):
    ds = summary(out, "search")
    for name in ("a.csv", "a.nc", "a.mat"):
        assert cli("export", out / "search.zarr", name)[0] == 0
    xr.testing.assert_equal(xr.load_dataset("a.nc"), ds)
    matlab = scipy.io.loadmat("a.mat", simplify_cells=True)
    np.testing.assert_array_equal(matlab["pd"], ds.pd.squeeze())
    assert (tuple(matlab["dimensions"]["pd"]), matlab["detector"][-1]) == (ds.pd.dims, "GIC-D")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [float(row["pd"]) for row in rows] == ds.pd.values.ravel().tolist()
    assert [float(row["p_class_H1_2"]) for row in rows] == ds.p_class.sel(hypothesis="H1,2").values.ravel().tolist()
    assert cli("export", out / "search.zarr", "a.xlsx")[0] == cli("export", out, "a.csv")[0] == 2


def test_a_users_text_stays_text(named, tmp_path):
    analysis.export(named, tmp_path / "a.csv")
    assert {row["scenario"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())} == {"'" + HOSTILE}
    page = report_page({HOSTILE: named}, [], "results")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "sweep study=one_echo" in page  # how to run what is missing
    both = xr.concat([named, named.assign_coords(scenario=["other"])], "scenario", data_vars="all", coords="minimal")
    analysis.plot_pd(both).savefig(tmp_path / "a.png")  # as mathematics, the name would not parse


def test_a_detector_looks_the_same_everywhere_and_no_legend_covers_data(named):
    def looks(figure):
        figure.draw_without_rendering()
        (legend,) = figure.legends
        assert not any(legend.get_window_extent().overlaps(axes.get_tightbbox()) for axes in figure.axes)
        pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
        return {text.get_text(): (line.get_color(), line.get_marker()) for text, line in pairs}

    full, single = looks(analysis.plot_pd(named)), looks(analysis.plot_pcc(named.sel(detector="GIC-D", rho=80)))
    assert single.items() < full.items()
    assert len({marker for _, marker in full.values()}) == 6


def test_required_sinr_finds_the_crossing_and_is_nan_without_one():
    sinr = np.arange(-10.0, 11, 2)
    curves = [stats.norm.cdf(sinr, 1, 2), 0.5 * stats.norm.cdf(sinr), np.ones(11), np.full(11, np.nan)]
    ds = xr.Dataset({"pd": (("curve", "sinr_db"), curves)}, {"sinr_db": sinr})
    np.testing.assert_allclose(analysis.required_sinr(ds), [stats.norm.ppf(0.9, 1, 2), np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ((0.5, 0.5), "holds"),
        ((0.5, 0.95), "too close to call"),
        ((0.5, 2), "holds only at low SINR"),
        ((2, 0.5), "holds only in part"),
        ((2, 0.95), "does not hold"),
    ],
)
def test_verdicts_follow_the_stated_rule(values, verdict):
    checks = [Check("", Estimate(x, x - 0.1, x + 0.1), 0, 1, sinr_db) for sinr_db, x in enumerate(values)]
    assert _verdict(checks) == verdict


def test_a_claim_is_judged_only_at_the_papers_settings(out):
    def checks(results):
        return [Check("", results.value("rmse", detector="AIC-D", sinr_db=20), high=5)]

    def verdict(ds):
        return judge(Claim("", "one_echo", "", checks, 50), {"one_echo": ds}).verdict

    small = summary(out, "one_echo").assign_coords(calibration_trials=100_000)
    ds = small.assign_coords(N=16, L=32, grid_step=1, max_order=4)
    assert verdict(ds) == "holds"
    changes = [
        {"K": [20, 64]},
        {"search": ["gridless"]},
        {"scenario": ["two_echoes"], "angles": "[10,18]"},
        {"angles": 15.0},
        {"sources": 10.3},
        {"calibration_cnr_db": 0.0},
    ]
    for other in (small, *(ds.assign_coords(change) for change in changes)):
        assert verdict(other) == "not run at the paper's settings"
    assert judge(CLAIMS[0], {}).verdict == "not run"


def test_imports_run_one_way():
    script = (
        "import sys, detectors; assert not {'analysis', 'sweep', 'ray', 'hydra', 'zarr'} & set(sys.modules)\n"
        "import analysis; assert not {'sweep', 'ray', 'hydra'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
