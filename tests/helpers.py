import contextlib
import time
from pathlib import Path

import xarray as xr

from sweep.commands._run import find_missing, prepare
from sweep.config._compose import compose
from sweep.plan._needs import needs_of
from sweep.plan._plan import Plan
from sweep.store._folder import open_folder
from sweep.store._shards import encode
from sweep.store._store import Store
from sweep.store._writer import Writer
from sweep.summary._files import write_summary
from sweep.summary._summary import Summary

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
    return needs_of(Plan.of(config(*overrides, **keys))[0])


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
    """The summary with every batch computed here, one after another, without Ray. With a `name`, it is written."""
    (plan,), (cautions,), _, store = prepare(compose([*overrides, f"out={out}"], config_dir, keys))
    result, wanted = Summary(plan, store, cautions), needs_of(plan, 1 if plan.config.settings.precision else None)
    store.record(plan.config.settings.name, plan.record)
    while wanted:
        missing = find_missing(store, wanted)
        with contextlib.closing(Writer(store, missing)) as writer:
            for series, numbers in missing.items():
                store.declare(series, wanted[series], True)
                writer.add((series.key, number, encode(series.compute(number))) for number in numbers)
        wanted = result.update()
    found = result.dataset()
    if "name" in keys:
        write_summary(store, found)
    return found


def assert_same(found, expected):
    """Every number equal to the last bit."""
    xr.testing.assert_equal(found, expected)
    assert found.pd.notnull().all()
