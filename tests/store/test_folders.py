"""Stores of every format, summaries that are replaced, and merging."""

import contextlib
import itertools
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from helpers import PROJECT, assert_same, chunks, needs, shards, summary, undisturbed

import sweep
from sweep.store._folder import open_folder
from sweep.store._shards import decode_chunk, encode
from sweep.store._store import Store
from sweep.store._writer import Writer
from sweep.summary import read_summary, write_summary

TINY = ["N=8", "L=8", "K=16", "pfa=0.05", "trials=500", "sinr_db=0", "detector=GAMF"]


@pytest.mark.parametrize("fixture", ["store-v1", "store-v1-own", "store-v2"])
def test_a_stored_folder_opens_whole_and_extends(cli, tmp_path, fixture):
    out = shutil.copytree(PROJECT / "tests" / fixture, tmp_path / "results")
    shutil.copy(PROJECT / "docs" / "examples" / "my_detector.py", tmp_path)
    old, before = summary(out), chunks(out)
    assert "sweep: finished" in cli("status", out)[1]
    assert cli("report", out)[0] == 0
    np.testing.assert_array_equal(
        sweep.trials(out / "sweep.zarr", scenario=old.scenario[-1].item()).detected.mean("trial"), old.pd[-1]
    )
    assert "Nothing to prune" in cli("prune", "--yes")[1]
    words = shlex.split(old.command)[1:]
    assert cli(*words)[2] == "Nothing to compute: every batch is stored already.\n"
    for name, variable in old.data_vars.items():
        assert summary(out)[name].dims == variable.dims
        np.testing.assert_allclose(summary(out)[name], variable, rtol=1e-9)
    errors = cli(*words, "trials=1500", "workers=0")[2]
    after = chunks(out)
    assert before.items() < after.items()
    assert f"Computed {len(after) - len(before)} batches" in errors
    for key, array in zarr.open_group(out / "trials.zarr", mode="r").arrays():
        stored = b"".join(decode_chunk(after[key, number]) for number in range(sum(each == key for each, _ in after)))
        assert array[:].tobytes() == stored
        assert len({path.name.startswith("c.") for path in (out / "trials.zarr" / key).glob("*.0")}) == 1


def test_many_batches_share_a_file_that_plain_zarr_reads(tmp_path):
    series, store = next(iter(needs(*TINY))), Store(open_folder(str(tmp_path)))
    records, numbers = series.compute(0), [number for number in range(2000) if number != 700]
    store.create()
    store.declare(series, 2000, True)
    with contextlib.closing(Writer(store, {series: numbers})) as writer:
        writer.add(
            (series.key, number, encode(records)) for number in np.random.default_rng(0).permutation(numbers).tolist()
        )
    assert len(shards(tmp_path)) == 16  # for a million trials
    array = zarr.open_array(tmp_path / "trials.zarr" / series.key, mode="r")
    assert array[-500:].tobytes() == records.tobytes()
    assert np.isnan(array[700 * 500 : 701 * 500]).all()
    assert Store(open_folder(str(tmp_path))).missing(series, 2000) == [700]


def test_an_open_summary_never_shows_another_runs_numbers(tmp_path):
    opened = []
    for seed in range(7):
        words = [*TINY, f"seed={seed}", f"cnr_db={seed}"]
        if seed == 4:
            shutil.rmtree(tmp_path / "sweep.zarr")
        opened.append(
            (
                undisturbed(words, tmp_path, name="sweep"),
                xr.open_dataset(tmp_path / "sweep.zarr", engine="zarr", cache=False),
            )
        )
        for age, (truth, lazy) in enumerate(reversed(opened)):
            for name in ("threshold", "cnr_db"):
                try:
                    found = lazy[name].values
                except Exception:
                    assert age
                else:
                    assert (found == truth[name].values).all() or (age and (np.isnan(found).all()))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("last_file", ["sweep.zarr/zarr.json", "sweep.zarr/trials/zarr.json"])
def test_an_interrupted_summary_is_completed_for_every_reader(tmp_path, monkeypatch, last_file):
    first, second = (undisturbed([*TINY, f"seed={seed}"], tmp_path).reset_coords(drop=True) for seed in (1, 2))
    store, replace_file = Store(open_folder(str(tmp_path))), os.replace
    write_summary(store, first[["trials", "threshold", "pcc"]])

    def dying(partial, path):
        replace_file(partial, path)
        if path.endswith(last_file):
            raise KeyboardInterrupt

    second = second[["trials", "threshold"]]
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            write_summary(store, second)
    write_summary(store, second)
    assert zarr.open_array(tmp_path / "sweep.zarr" / "threshold")[...] == second.threshold.values != first.threshold
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "sweep.zarr", consolidated=False), second)


def test_a_summary_is_written_again_only_if_it_differs_or_is_damaged(tmp_path):
    first = undisturbed(TINY, tmp_path).reset_coords(drop=True)[["trials", "pd"]]
    store = Store(open_folder(str(tmp_path)))

    def generation_after_writing(dataset):
        write_summary(store, dataset)
        xr.testing.assert_identical(read_summary(store.folder, "sweep"), dataset)
        return summary(tmp_path).generation

    assert [generation_after_writing(first), generation_after_writing(first)] == [1, 1]
    next((tmp_path / "sweep.zarr" / "pd").glob("c.*")).write_bytes(b"damage")
    assert generation_after_writing(first) == 2
    assert generation_after_writing(first.assign(pd=first.pd + 1e-15)) == 3


def test_a_durable_write_syncs_the_file_and_each_directory_that_gained_an_entry(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    open_folder(str(tmp_path)).put("group/zarr.json", b"{}", durable=True)
    paths = (tmp_path, tmp_path / "group" / "zarr.json", tmp_path / "group")
    assert synced == [path.stat().st_ino for path in paths]


def test_merge_refuses_a_series_that_a_users_function_filled_differently(cli, tmp_path, monkeypatch):
    def scaled(primary, secondary):
        return float(os.environ["GAIN"]) * abs(primary[:, 0, 0])

    for out, gain in (("a", 1), ("rounded", 1 + 1e-7), ("other", 1.01)):
        monkeypatch.setenv("GAIN", str(gain))
        undisturbed(TINY, out, name=out, detectors={"mine": scaled}, detector="mine")
    before = shards("a")
    assert "hold different numbers" in cli("merge", "a", "other")[2]
    assert (shards("a"), Path("a/other.zarr").exists()) == (before, False)
    Store(open_folder("rounded")).write_note("a-function", {"seen": 1})
    assert "Summary: rounded" in cli("merge", "a", "rounded")[1]
    assert Store(open_folder("a")).note("a-function") == {"seen": 1}


def test_merged_trials_of_a_retrained_detector_are_found_again(cli, monkeypatch):
    def run(out, gain):
        monkeypatch.setenv("GAIN", str(gain))
        detector = {"mine": lambda primary: float(os.environ["GAIN"]) * abs(primary[:, 0, 0])}
        return undisturbed(TINY, out, name="sweep", detectors=detector, detector="mine")

    for out, gain in (("a", 1), ("b", 1), ("a", 2)):
        run(out, gain)
    retrained = run("b", 3)
    assert cli("merge", "a", "b")[0] == 0
    merged = shards("a")
    assert_same(run("a", 3), retrained)
    run("a", 2)
    assert shards("a") == merged


def test_merge_brings_everything_and_may_be_killed_at_any_write(cli, tmp_path, monkeypatch):
    ours = undisturbed([*TINY, "trials=1000"], tmp_path / "a", name="sweep")
    theirs = undisturbed([*TINY, "sinr_db=0,5", "trials=1500"], tmp_path / "b", name="sweep")
    before, replace_file, writes = (chunks("a"), shards("b")), os.replace, itertools.count()

    def dying(*paths):
        if next(writes) == limit:
            raise KeyboardInterrupt
        replace_file(*paths)

    monkeypatch.setattr(os, "replace", dying)
    for limit in (0, 1, 1, 1, 1, 1, 1, 1, 30, 100):  # noqa: B007
        writes = itertools.count()
        assert cli("merge", "a", "b")[0] == 130
        assert before[0].items() <= chunks("a").items()
    limit = -1
    assert "sweep-2, which was sweep" in cli("merge", "a", "b")[1]
    assert "Copied 0 batches" in cli("merge", "a", "b")[1]
    assert (chunks("a"), shards("b")) == (before[0] | chunks("b"), before[1])
    assert sorted(path.name for path in Path("a").glob("*.zarr")) == ["sweep-2.zarr", "sweep.zarr", "trials.zarr"]
    assert_same(summary("a"), ours)
    assert_same(summary("a", "sweep-2"), theirs)
    assert cli("status", "a")[1].count(": finished") == 2
    assert "Nothing to prune" in cli("prune", "a")[1]
