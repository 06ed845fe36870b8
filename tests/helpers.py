import time
from pathlib import Path

import xarray as xr

from sweep.config._compose import compose
from sweep.plan._needs import needs_of
from sweep.plan._plan import Plan
from sweep.store._folder import open_folder
from sweep.store._store import Store, encode
from sweep.summary._summary import Summary

PROJECT = Path(__file__).parents[1]
SMALL = ["N=8", "L=8", "K=16", "max_order=2", "grid.step=2", "pfa=0.01", "calibration.trials=2000", "trials=500"]


def chunks(out):
    """Every stored batch, with what would show that it was written again."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(out).glob("trials.zarr/*/c.*.0")}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def finish(process, status=0):
    output, errors = process.communicate(timeout=240)
    assert process.returncode == status, errors
    return output + errors


def summary(out, name="sweep"):
    return xr.open_zarr(Path(out) / f"{name}.zarr").load()


def undisturbed(overrides, out, config_dir=None):
    """The summary with every batch computed here, one after another, without Ray."""
    plan, store = Plan.of(compose(overrides, config_dir)[0])[0], Store(open_folder(str(out)))
    result, needs = Summary(plan, store), needs_of(plan, 1 if plan.config.settings.precision else None)
    while needs:
        for series, count in needs.items():
            store.write([((series, n), encode(series.compute(n))) for n in store.missing(series, count)])
        needs = result.update()
    return result.dataset()


def assert_same(found, expected):
    """Every number equal to the last bit."""
    xr.testing.assert_equal(found, expected)
    assert found.pd.notnull().all()
