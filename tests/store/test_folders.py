"""Stores of every format, summaries that are replaced, and tidying up."""

import contextlib
import errno
import fcntl
import io
import itertools
import os
import shlex
import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from helpers import PROJECT, SMALL, assert_same, chunks, config, needs, shards, summary, undisturbed

import sweep
from sweep._errors import RunError
from sweep.commands._records import record_start
from sweep.plan._plan import Plan
from sweep.store._folder import open_folder
from sweep.store._lock import locked
from sweep.store._shards import decode_chunk, encode
from sweep.store._store import Store
from sweep.store._writer import Writer

TINY = [*SMALL, "sinr_db=0", "detector=GAMF"]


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
    errors = cli(*words, "trials=1500")[2]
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


def test_prune_lists_asks_and_keeps_what_is_in_use(cli, tmp_path, monkeypatch):
    out = tmp_path / "results"
    for seed, name in ((1, "sweep"), (2, "sweep"), (3, "deleted"), (4, "kept")):
        undisturbed([*TINY, f"seed={seed}"], out, name=name)
    shutil.rmtree(out / "deleted.zarr")
    undisturbed([*TINY, "seed=5", "name=killed"], out)
    store = Store(open_folder(str(out)))
    store.record("killed", store.runs()["killed"] | {"running": True})
    before = chunks(out)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert "No summary uses these 4 series" in cli("prune")[1]
    assert "Nothing was deleted" in cli("prune")[1]  # nobody answers
    assert chunks(out) == before
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert "Freed" in cli("prune", out)[1]
    assert {key for key, _ in chunks(out)} == {
        series.key for seed in (2, 4, 5) for series in needs(*TINY, f"seed={seed}")
    }
    assert len(list(out.glob("trials.zarr/????????????????????????"))) == 6


def test_a_summary_keeps_its_trials_while_a_run_of_its_name_is_unfinished(cli, tmp_path):
    own = {"detectors": {"mine": lambda primary, secondary: abs(primary[:, 0, 0])}, "detector": "mine"}
    first = undisturbed(TINY, tmp_path, name="sweep", **own)
    record_start(Store(open_folder(str(tmp_path))), Plan.of(config(*TINY, "seed=9"))[0])
    assert "Nothing to prune" in cli("prune", tmp_path, "-y")[1]
    assert sweep.trials(tmp_path / "sweep.zarr").detected.mean() == first.pd.item()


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


def test_without_flock_a_live_run_holds_the_folder_and_a_dead_one_does_not(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr("sweep.store._lock.BEAT", 0.1)
    monkeypatch.setattr("sweep.store._lock.SILENCE", 1)
    with locked(tmp_path), pytest.raises(RunError, match=f"process {os.getpid()}"), locked(tmp_path):
        pass
    for host in (socket.gethostname(), "another-host"):
        (tmp_path / ".sweep-holder").write_text(f"process {2**22 + 1} of user me on {host}")
        with locked(tmp_path):
            (claim,) = tmp_path.glob(".sweep-holder*")
            assert str(os.getpid()) in claim.read_text()
