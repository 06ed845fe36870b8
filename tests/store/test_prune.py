"""`prune` deletes what nothing uses, and nothing else."""

import io
import json
import os
import random
import shutil

import pytest
import xarray as xr
from helpers import chunks, config, needs, summary, undisturbed

import sweep
from sweep.commands._records import listed_series, record_start
from sweep.plan import Plan, needs_of
from sweep.store import Store, open_folder

TINY = ["N=8", "L=8", "K=16", "pfa=0.05", "trials=500", "sinr_db=0", "detector=GAMF", "workers=0"]

# Its score depends on each option's type and value, so that a series of other options has other numbers.
DETECTOR = """
import zlib

def score(primary, secondary, x=0, y=0, clip=0):
    return abs(primary[:, 0, 0]) + zlib.crc32(repr((x, y, clip)).encode()) / 2**32 * abs(primary[:, 1, 0])
"""
ODD_VALUES = [
    *("10,inf", "inf", "-inf,0", "1,2", "1.0,2.5", "0,1e-300", "1e30,3", "range(0,0.3,0.1)", "-0.0", "0,1"),
    *("true,false", "null", "null,1", "a,b", "'inf'", "'inf',inf", "'1','2'", "''", "'a b','ü'", "[]", "[1,inf]"),
    *("[1,2],[3]", "[[1],[2,3]]", "{b:1,a:inf}", "nan", "1,1.5", "9007199254740993"),
]  # fmt: skip
OTHER_KEYS = [
    *("K=8,12", "N=4,6", "sinr_db=-3,0.1", "texture_shape=2,inf", "scenario=noise,target", "rho=3,9", "seed=1,2"),
    *("pfa=0.1,0.2", "precision=0.2", "extras=pfa_true", "L=N-2", "known=none,covariance", "scenario.gains_db=0,-3"),
]  # fmt: skip
SCENE = """
def burst(rng, trials, signal, gain=1.0):
    return {"primary": (1 + signal * min(gain, 9)) * rng.exponential(size=(trials, 2, 1))}

def first(primary):
    return primary[:, 0, 0]
"""


def stored_series(out):
    return {key for key, _ in chunks(out)}


def random_overrides(seed):
    """Each nine seeds in a row go through all the odd values, three at a time, in an order of their own."""
    round_, place = divmod(seed, 9)
    values = random.Random(round_).sample(ODD_VALUES, len(ODD_VALUES))[3 * place : 3 * place + 3]
    rng = random.Random(seed)
    words = ["N=4", "L=2", "K=8", "max_order=1", "grid.step=10", "pfa=0.1", "trials=100", "sinr_db=0"]
    words += ["detector=m,GIC-D", "+detectors.m._target_=odd.score", *rng.sample(OTHER_KEYS, 2)]
    names = rng.sample(["x", "y", "clip"], 3)
    return words + [f"+detectors.m.{name}={value}" for name, value in zip(names, values, strict=True)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SWEEP_SEEDS", 9))))
def test_any_config_survives_prune_and_reads_back_the_same(cli, tmp_path, seed):
    (tmp_path / "odd.py").write_text(DETECTOR)
    out = tmp_path / "results"
    written = undisturbed(random_overrides(seed), out, name="sweep")
    before = chunks(out)
    assert "sweep: finished" in cli("status")[1]
    assert "Nothing to prune" in cli("prune", "--yes")[1]
    assert chunks(out) == before

    record = Store(open_folder(str(out))).runs()["sweep"]
    assert {series.key for series in listed_series(record)} == stored_series(out)
    dimensions = {dimension["name"]: dimension["size"] for dimension in record["dimensions"]}
    assert [item for item in dimensions.items() if item != ("pfa", 1)] == list(written.pd.sizes.items())
    read_back = Plan.from_record(record)
    assert {series.key for series in needs_of(read_back)} == stored_series(out)
    assert list(read_back.grid.dimensions) == list(dimensions)
    assert (sweep.trials(out / "sweep.zarr").detected.mean("trial").values == written.pd.values).all()


def test_prune_lists_asks_and_keeps_what_is_in_use(cli, tmp_path, monkeypatch):
    out = tmp_path / "results"
    for seed, name in ((1, "sweep"), (2, "sweep"), (3, "deleted"), (4, "killed")):
        undisturbed([*TINY, f"seed={seed}"], out, name=name)
    for name in ("deleted", "killed"):
        shutil.rmtree(out / f"{name}.zarr")
    store = Store(open_folder(str(out)))
    store.record("killed", store.runs()["killed"] | {"running": True})
    store.write_note("a-function", {"seen": 1})
    for folder in (out, *out.glob("trials.zarr/**/")):
        (folder / ".DS_Store").write_bytes(b"\0")
    before = chunks(out)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    listing = cli("prune")[1]
    assert "No summary uses these 4 series" in listing
    assert "N=8 L=8 K=16, thresholds" in listing
    assert "N=8 L=8 K=16, with a target" in listing
    assert "Nothing was deleted" in cli("prune")[1]  # nobody answers
    assert chunks(out) == before
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert "Freed" in cli("prune", out)[1]
    assert stored_series(out) == {series.key for seed in (2, 4) for series in needs(*TINY, f"seed={seed}")}
    assert len(list(out.glob(f"trials.zarr/{'?' * 24}/zarr.json"))) == 4
    assert "Nothing to prune" in cli("prune")[1]
    assert store.note("a-function") == {"seen": 1}


@pytest.mark.parametrize(("scenario", "words"), [("target", "with a target"), ("noise", "noise")])
def test_prune_tells_a_target_at_0_db_from_noise(cli, tmp_path, scenario, words):
    undisturbed([*TINY, f"scenario={scenario}"], tmp_path / "results")
    assert f"K=16, {words}" in cli("prune")[1]


def test_a_users_scene_survives_prune_and_is_described_once_unused(cli, tmp_path):
    (tmp_path / "mine.py").write_text(SCENE)
    out, words = tmp_path / "results", ["scenario._target_=mine.burst", "+detectors.m._target_=mine.first", "pfa=0.1"]
    undisturbed([*words, "scenario.gain=2,inf"], out, name="sweep")
    assert "sweep: finished; 2 points" in cli("status")[1]
    assert "Nothing to prune" in cli("prune", "--yes")[1]
    shutil.rmtree(out / "sweep.zarr")
    listing = cli("prune", "--yes")[1]
    assert "mine.first, scene mine.burst, with a target" in listing
    assert "mine.first, scene mine.burst, thresholds" in listing
    assert not chunks(out)


def test_a_summary_keeps_its_trials_while_a_run_of_its_name_is_unfinished(cli, tmp_path):
    detectors = {"mine": lambda primary, secondary: abs(primary[:, 0, 0])}
    first = undisturbed(TINY, tmp_path, name="sweep", detectors=detectors, detector="mine")
    record_start(Store(open_folder(str(tmp_path))), Plan.of(config(*TINY, "seed=9")))
    assert "Nothing to prune" in cli("prune", tmp_path, "-y")[1]
    assert sweep.trials(tmp_path / "sweep.zarr").detected.mean() == first.pd.item()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_summary_keeps_its_trials_when_the_user_has_added_to_it(cli, tmp_path):
    out = tmp_path / "results"
    undisturbed(TINY, out, name="sweep")
    before = chunks(out)
    xr.Dataset({"margin": ("mine", [1.0, 2.0])}).to_zarr(out / "sweep.zarr", mode="a")
    assert "plan" not in summary(out).attrs
    assert "sweep: finished" in cli("status")[1]
    assert "Nothing to prune" in cli("prune", "--yes")[1]
    record_start(Store(open_folder(str(out))), Plan.of(config(*TINY, "seed=9")))
    assert "Nothing to prune" in cli("prune", "--yes")[1]
    (out / "sweep.zarr").rename(out / "renamed.zarr")
    assert "renamed.zarr uses cannot be told" in cli("prune", "--yes")[2]
    assert chunks(out) == before
    (out / "renamed.zarr").rename(out / "sweep.zarr")
    with pytest.warns(UserWarning, match="without what was added to it: margin"):
        undisturbed([*TINY, "seed=9"], out, name="sweep")
    assert not (out / "sweep.zarr" / "margin").exists()  # it belonged to the numbers that are replaced


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_summary_that_the_user_has_added_to_is_read_merged_and_kept(cli, tmp_path):
    out, merged = tmp_path / "results", tmp_path / "merged"
    written = undisturbed(TINY, out, name="sweep")
    xr.Dataset({"twice": 2 * summary(out).pd}).to_zarr(out / "sweep.zarr", mode="a")
    assert sweep.trials(out / "sweep.zarr").detected.mean() == written.pd.item()
    assert cli("export", out / "sweep.zarr", tmp_path / "all.csv")[0] == 0
    assert "twice" in (tmp_path / "all.csv").read_text()
    assert "Summary: sweep" in cli("merge", merged, out)[1]
    for folder in (out, merged):
        undisturbed(TINY, folder, name="sweep")
        assert summary(folder).twice.values.item() == 2 * written.pd.item()
        assert summary(folder).attrs["plan"] == written.attrs["plan"]


@pytest.mark.parametrize("fault", ["damaged", "of an earlier release, and plans otherwise"])
def test_a_doubtful_record_stops_prune_until_its_command_is_run_again(cli, tmp_path, fault):
    out = tmp_path / "results"
    undisturbed(TINY, out, name="sweep")
    before, file = chunks(out), out / "trials.zarr" / "runs" / "sweep" / "zarr.json"
    metadata = json.loads(file.read_text())
    del metadata["attributes"]["series"], metadata["attributes"]["dimensions"]
    file.write_text("{" if fault == "damaged" else json.dumps(metadata))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.batches._series.NUMERICS", 99)
        assert "cannot be told, so nothing was deleted" in cli("prune", "--yes")[2]
    assert chunks(out) == before
    assert "Nothing to compute" in cli(*TINY)[2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.batches._series.NUMERICS", 99)
        assert "Nothing to prune" in cli("prune", "--yes")[1]
        assert "sweep: finished" in cli("status")[1]
