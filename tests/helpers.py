import contextlib
import io
import time
from pathlib import Path

import xarray as xr

from sweep.commands._records import record_end
from sweep.commands._run import execute
from sweep.config._compose import compose
from sweep.plan._needs import needs_of
from sweep.plan._plan import Plan
from sweep.store._folder import open_folder
from sweep.store._store import Store
from sweep.summary._files import write_summary

PROJECT = Path(__file__).parents[1]
SMALL = ["N=8", "L=8", "K=16", "max_order=2", "grid.step=2", "pfa=0.01", "calibration.trials=2000", "trials=500"]


def chunks(out):
    """Every stored batch that verifies."""
    store = Store(open_folder(str(out)))
    places = [(key, shard) for key, shards in store.files.items() for shard in shards]
    return {(key, number): chunk for key, shard in places for number, chunk in store.chunks(key, shard).items()}


def shards(out):
    """Every file of batches, with what would show that it was written again."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(out).glob("trials.zarr/*/*.0")}


def config(*overrides, folder=None, **keys):
    return compose(overrides, folder, keys)[0]


def needs(*overrides, **keys):
    return needs_of(Plan.of(config(*overrides, **keys)))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def finish(process, status=0):
    output, errors = process.communicate(timeout=240)
    assert process.returncode == status, errors
    return output + errors


def summary(out, name="sweep"):
    return xr.open_zarr(Path(out) / f"{name}.zarr").load()


def undisturbed(overrides, out, config_dir=None, **keys):
    """The summary of a silent run with `workers=0`, which draws no figure. With a `name`, the summary is written."""

    def write(run, summaries):
        for plan, result in zip(run.plans, summaries.values(), strict=True):
            if "name" in keys:
                write_summary(run.store, result)
            record_end(run.store, plan)

    with contextlib.redirect_stderr(io.StringIO()):
        (result,) = execute(compose([*overrides, f"out={out}"], config_dir, keys | {"workers": 0}), write).values()
    return result


def assert_same(found, expected):
    """Every number equal to the last bit."""
    xr.testing.assert_equal(found, expected)
    assert found.pd.notnull().all()
