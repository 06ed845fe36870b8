"""Whole sweeps on a private Ray."""

import ipaddress
import json
import os
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import psutil
import pytest
import xarray as xr
import zarr
from helpers import SMALL, assert_same, chunks, finish, shards, summary, undisturbed, wait_for

import analysis
import detectors
import sweep
from analysis.labels._variables import _read_from_name

GRID = [
    *SMALL,
    "scenario=noise,target,two_echoes",
    "sinr_db=0,6,12",
    "rho=20,80",
    "delta_theta=0,0.5",
    "search=exhaustive,cyclic",
]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    out = tmp_path_factory.mktemp("out") / "mes résultats"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    environment = dict(os.environ)
    returned = sweep.run([*GRID, f"out={out}", "workers=2"])
    assert environment == os.environ
    assert_same(summary(out), returned)
    return out


@pytest.fixture
def out(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "results")


def test_the_summary_opens_in_plain_xarray_without_a_warning(stored):
    script = "import sys, xarray; xarray.open_zarr(sys.argv[1]).load(); assert 'sweep' not in sys.modules"
    subprocess.run(
        [
            sys.executable,
            "-W",
            "error::UserWarning",
            "-W",
            "error::RuntimeWarning",
            "-c",
            script,
            stored / "sweep.zarr",
        ],
        check=True,
    )
    ds = summary(stored)
    assert ds.pd.dims == ("scenario", "K", "delta_theta", "sinr_db", "search", "detector", "rho")
    assert ds.detector.values.tolist() == ["GAMF", "GASD", "AIC-D", "BIC-D", "GIC-D"]
    assert (ds.N.item(), ds.pfa.item(), ds.rmse.units, ds.format_version) == (8, 0.01, "degree", 2)
    # Any name gets some description, so a result or a symbol must have more than its own words.
    names = [*ds.data_vars, "N", "L", "K", "rho", "rho_c", "delta_theta", "pfa"]
    assert not [name for name in names if ds[name].long_name == _read_from_name(name).long_name]
    assert json.loads(ds.config)["trials"] == 500 == ds.trials.min()
    np.testing.assert_allclose(ds.p_class.sum("hypothesis"), 1)
    np.testing.assert_array_equal(
        ds.pcc.sel(scenario="two_echoes"), ds.p_class.sel(scenario="two_echoes", hypothesis="H1,2")
    )
    assert ((ds.pd_low <= ds.pd) & (ds.pd <= ds.pd_high)).all()
    assert ds.rmse.sel(scenario="target").isnull().all()
    assert (ds.pd.sel(detector="GAMF") == ds.pd.sel(detector="GAMF", rho=20, search="cyclic")).all()
    assert (stored / "figures" / "sweep-pd.png").read_bytes().startswith(b"\x89PNG")
    assert (stored / "notes.txt").read_text() == "mine"


def test_the_trial_store_is_zarr(stored):
    arrays = dict(zarr.open_group(stored / "trials.zarr", mode="r").arrays())
    assert {key for key, _ in chunks(stored)} == arrays.keys()
    assert xr.open_zarr(stored / "trials.zarr", consolidated=False).keys() == arrays.keys()
    for array in arrays.values():
        assert (np.diff(array[:, :3]) >= 0).mean() > 0.9  # λ of each order
        assert array.attrs["columns"][0] == ["eigenvalue", [3]]


def test_workers_and_the_rest_of_the_grid_change_nothing(stored, tmp_path):
    assert_same(summary(stored), undisturbed(GRID, tmp_path / "serial"))
    point = {"scenario": "two_echoes", "sinr_db": 6, "rho": 80, "delta_theta": 0.5, "search": "cyclic"}
    alone = sweep.run([*SMALL, *(f"{key}={value}" for key, value in point.items()), f"out={tmp_path}", "workers=1"])
    within = summary(stored).sel({key: [value] for key, value in point.items()})
    assert_same(alone.reset_coords(drop=True), within.reset_coords(drop=True))


def test_more_rho_needs_neither_trials_nor_ray(out, start):
    before = shards(out)
    script = "import sys, sweep; sweep.run(sys.argv[1:]); assert 'ray' not in sys.modules"
    assert "Nothing to compute" in finish(start(*GRID, "rho=range(10,100,10)", python=("-c", script)))
    assert shards(out) == before
    assert summary(out).sizes["rho"] == 9


def test_little_work_starts_no_ray_and_gives_the_same(stored, start, tmp_path):
    script = "import sys, sweep; sweep.run(sys.argv[1:]); assert 'ray' not in sys.modules"
    assert "without Ray" in finish(start(*GRID, "search=cyclic", python=("-c", script)))
    np.testing.assert_array_equal(summary(tmp_path / "results").pd, summary(stored).pd.sel(search=["cyclic"]))


def test_a_repeated_run_says_the_same_and_writes_nothing(out, cli):
    def written():
        return {path: path.stat().st_mtime_ns for path in out.rglob("*") if path.suffix in (".png", ".json")}

    first, before = cli(*GRID, "precision=0.001"), written()
    assert "Warning: Some points" in first[2]
    assert "which differs from it in precision. The old trials stay. To keep both summaries" in first[2]
    assert cli(*GRID, "precision=0.001", "workers=1") == (*first[:2], first[2].partition("\n")[2])
    assert written() == before


def test_a_repeated_run_restores_what_was_damaged(out, stored, cli):
    first, figure = cli(*GRID), out / "figures" / "sweep-pd.png"
    image = figure.read_bytes()
    shutil.rmtree(figure.parent)
    figure.parent.write_text("mine")
    assert "not ours is in the way" in cli(*GRID)[2]
    figure.parent.unlink()
    assert cli(*GRID) == first
    assert figure.read_bytes() == image

    for pattern in ("sweep.zarr/pd/*0", "trials.zarr/????????????????????????/zarr.json"):
        assert [path.write_text("[") for path in out.glob(pattern)]
        assert cli(*GRID) == first
    assert_same(summary(out), summary(stored))
    assert {path.read_text()[0] for path in out.glob("trials.zarr/*/zarr.json")} == {"{"}
    min(shards(out), key=lambda path: path.stat().st_size).unlink()
    assert "Computed 1 batch" in cli(*GRID)[2]


def test_a_refused_report_still_gives_its_warnings(out, cli):
    for name in ("figures/sweep-pd.pdf", "report.html"):
        (out / name).write_text("mine")
    status, _, errors = cli("report", out)
    assert status
    assert "sweep-pd.pdf was not written" in errors
    assert "report.html is not ours" in errors


def test_an_extended_grid_computes_only_what_is_new(out, cli, tmp_path):
    before, larger = chunks(out), [*GRID, "sinr_db=0,3,6,12", "trials=900"]
    assert "Already stored: nothing" not in (plan := cli(*larger, "--dry-run")[1])
    assert chunks(out) == before
    errors = cli(*larger)[2]
    assert f"Computed {len(chunks(out)) - len(before)} batches" in errors
    assert before.items() < chunks(out).items()
    assert f"To compute:     {len(chunks(out)) - len(before)} batches" in plan
    assert_same(summary(out), undisturbed(larger, tmp_path / "serial"))


def test_damaged_batches_are_computed_again(out, stored, cli):
    before, counts = shards(out), Counter(key for key, _ in chunks(out))
    truncated, deleted, zeroed, *_ = sorted(path for path in before if counts[path.parent.name] == 1)
    flipped = min(path for path in before if counts[path.parent.name] == 4)  # its other batches must survive
    truncated.write_bytes(truncated.read_bytes()[:100])
    deleted.unlink()
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    flipped.write_bytes(bytes([flipped.read_bytes()[0] ^ 1]) + flipped.read_bytes()[1:])
    (flipped.parent / "zarr.json").write_text("{")
    assert "missing: 4 batches" in cli("status", out)[1]
    assert "Computed 4 batches" in cli(*GRID)[2]
    assert len(before.items() - shards(out).items()) == 4
    assert_same(summary(out), summary(stored))
    assert "sweep: finished" in cli("status", out)[1]


def test_other_peoples_files_are_never_overwritten(out, cli):
    for name in ("mine.zarr/data", "figures/other-pd.png", "report.html"):
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text("precious")
    assert cli(*GRID, "name=mine")[0] == cli("report", out)[0] == 2
    assert "not ours" in cli(*GRID, "name=other")[2]
    assert {(out / name).read_text() for name in ("mine.zarr/data", "figures/other-pd.png", "report.html")} == {
        "precious"
    }


def test_a_newer_format_is_refused_by_name(out, cli):
    root = out / "trials.zarr" / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 7'))
    for status, _, errors in (cli(*GRID), cli("status", out), cli("report", out)):
        assert (status, "format version 7" in errors) == (2, True)


def test_a_local_run_stays_on_loopback_even_if_ray_was_imported_first(start, tmp_path):
    deep = tmp_path / ("long" * 30)
    deep.mkdir()
    script = "import sys, ray, sweep; sweep.run(sys.argv[1:])"
    process, listening, peers = (
        start(*GRID, "workers=2", python=("-c", script), env={"TMPDIR": str(deep)}),
        set(),
        set(),
    )

    def watch():
        try:
            for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]:
                for socket in each.net_connections("inet"):
                    if socket.status == psutil.CONN_LISTEN:
                        listening.add(socket.laddr)
                    if socket.raddr:
                        peers.add(socket.raddr)
        except psutil.Error:
            pass
        return process.poll() is not None

    wait_for(watch)
    finish(process)
    assert len(listening) >= 4  # the head, the node, the driver and an actor
    assert all(ipaddress.ip_address(address.ip.removeprefix("::ffff:")).is_loopback for address in listening | peers)


def test_gamf_follows_its_law_and_noise_gives_the_rate_asked_for(tmp_path):
    overrides = ["scenario=noise,target", "sinr_db=0,5", "known=none,covariance,angles,both", "search=cyclic,gridless"]
    ds = undisturbed([*SMALL, *overrides, "calibration.trials=1e4", "trials=1e4"], tmp_path).squeeze()
    for known, K in (("none", 16), ("both", None)):
        gamf = ds.sel(detector="GAMF", scenario="target", known=known, search="cyclic")
        rate = detectors.gamf_pd(gamf.threshold[0].item(), N=8, L=8, K=K)
        assert rate == pytest.approx(0.01, abs=4 * (0.01 / 1e4) ** 0.5)
        exact = detectors.gamf_pd(gamf.threshold.values, gamf.sinr_db.values, N=8, L=8, K=K)
        assert (abs(gamf.pd - exact) < 4 * np.sqrt(exact * (1 - exact) / 1e4)).all()
    np.testing.assert_allclose(ds.pd.sel(scenario="noise"), 0.01, atol=4 * (2 * 0.01 / 1e4) ** 0.5)


def test_known_angles_are_each_trials_own(tmp_path):
    ds = undisturbed([*SMALL, "scenario=two_echoes", "sinr_db=30", "delta_theta=1", "known=angles,both"], tmp_path)
    assert (ds.rmse.sel(detector="AIC-D") == 0).all()


def test_searches_off_the_grid_count_two_echoes(tmp_path):
    overrides = ["scenario=two_echoes", "delta_theta=0.5", "sinr_db=20", "search=exhaustive,refined,gridless"]
    ds = (
        undisturbed([*overrides, "trials=500", "pfa=0.01", "calibration.trials=500"], tmp_path)
        .sel(detector="GIC-D")
        .squeeze()
    )
    assert (ds.pcc.sel(search=["refined", "gridless"]) > 0.98).all()
    assert ds.pcc.sel(search="exhaustive") < 0.3
    assert 1 < (ds.rmse / ds.crb).sel(search="gridless") < 1.5


def test_low_rates_are_calibrated_and_measured_by_splitting(tmp_path):
    overrides = [
        "N=4",
        "L=4",
        "K=12",
        "max_order=1",
        "grid.step=10",
        "scenario=noise,target",
        "sinr_db=10",
        "trials=500",
    ]
    ds = sweep.run([*overrides, "pfa=1e-2,1e-4,1e-5", f"out={tmp_path}"]).squeeze()
    assert ds.calibration_method.values.tolist() == ["splitting", "splitting", "counting"]
    noise = ds.sel(scenario="noise")
    assert (abs(noise.pd - ds.pfa) < noise.pd_high - noise.pd_low).all()
    assert (noise.pd_high < 2 * ds.pfa).isel(pfa=[0, 1]).all()
    np.testing.assert_allclose(noise.p_class.sum("hypothesis"), 1)
    gamf, exact = noise.sel(detector="GAMF"), [detectors.gamf_threshold(pfa, N=4, L=4, K=12) for pfa in ds.pfa.values]
    assert (abs(gamf.threshold - exact) < gamf.threshold_high - gamf.threshold_low).all()
    alone = undisturbed([*overrides, "pfa=1e-4", "scenario=target"], tmp_path / "serial").squeeze()
    assert_same(alone.reset_coords(drop=True), ds.sel(pfa=1e-4, scenario="target").reset_coords(drop=True))
    assert len(analysis.plot_roc(ds).axes) == 2


def test_precision_stops_each_curve_at_a_point_of_its_own(tmp_path, cli):
    overrides = [
        *SMALL,
        "sinr_db=-20,3,30",
        "precision=0.03",
        "trials=20000",
        "calibration.trials=4e4",
        "search=cyclic",
    ]
    assert cli(*overrides, "rho=20,80")[0] == 0
    ds = summary("results")
    assert ((ds.pd_high - ds.pd_low) / 2 < 0.03).all()
    assert (ds.trials.min(), 1000 < ds.trials.max() < 20000) == (500, True)
    assert_same(ds.sel(rho=[80]), undisturbed(overrides, tmp_path / "serial"))
    assert "sweep: finished" in cli("status")[1]


def test_scenes_are_axes_and_a_covariance_can_come_from_a_file(tmp_path):
    lags = abs(np.subtract.outer(range(8), range(8)))
    np.savetxt(tmp_path / "clutter.csv", np.eye(8) + 100 * 0.9**lags, delimiter=",")
    overrides = [
        *SMALL,
        "sinr_db=3",
        "scenario.gains_db=-30,0",
        "scenario.phases_deg=0,random",
        "scenario.jammers=[],[10]",
    ]
    model = undisturbed(overrides, tmp_path / "model")
    from_file = undisturbed([*overrides, f"scenario.covariance={tmp_path}/clutter.csv", "cnr_db=0"], tmp_path / "file")
    np.testing.assert_allclose(from_file.threshold, model.threshold)
    np.testing.assert_array_equal(from_file.pd, model.pd)
    assert model.phases_deg.values.tolist() == ["0", "random"]
    bound = model.crb.sel(phases_deg="0").squeeze()
    assert (bound.sel(gains_db=0) < bound.sel(gains_db=-30)).all()
    assert (bound.isel(jammers=0) < bound.isel(jammers=1)).all()
