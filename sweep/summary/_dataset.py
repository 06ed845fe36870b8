"""A summary's coordinates and attributes."""

import importlib.metadata
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import attributes
from detectors.inputs import Array, show
from sweep._catalogue import CONF
from sweep.config import PLACEMENT, Config, compose
from sweep.plan import Grid, Plan, record_key
from sweep.store import FORMAT, VERSION

BENCHMARK_VERSION = 1
LIBRARIES = ("coherent-sweep", "numpy", "scipy", "numba", "xarray", "zarr", "ray", "hydra-core")


def _labels(values: Any) -> Array:
    """Numbers where every value is one, and else variable-length text."""
    plain = [value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values]
    if all(isinstance(value, int | float) for value in plain):
        return np.array(plain)
    return np.array([show(value) for value in plain], object)


def _benchmark_version(config: Config) -> str:
    """Scorecards can be compared only where nothing but the detectors differs."""
    free = {"detector", "detectors", "rho", "estimator", "name", *PLACEMENT}
    ours, standard = config.as_data(), compose([f"study={CONF / 'study' / 'benchmark.yaml'}"])[0].as_data()
    changed = [name for name in standard if name not in free and ours[name] != standard[name]]
    return f"version {BENCHMARK_VERSION}" + f", with another {', '.join(changed)}" * bool(changed)


def labelled(summary: xr.Dataset, plan: Plan, warnings: Iterable[str]) -> xr.Dataset:
    config, counters = plan.config, {"order": 0, "cycle": 1}
    labels: dict[str, Any] = {
        name: first + np.arange(summary.sizes[name]) for name, first in counters.items() if name in summary.dims
    }
    labels["hypothesis"] = _labels(["H0", *(f"H1,{order}" for order in range(summary.sizes["hypothesis"] - 1))])
    labels |= {name: _labels(values) for name, values in plan.grid.dimensions.items()}
    labels |= dict(_followers(plan.grid))
    labels["signal"] = ("scenario", [own["signal"][0] for own in plan.grid.scenes])
    labels["calibration_trials"] = ("pfa", [effort.trials for effort in plan.efforts])
    labels["calibration_method"] = ("pfa", _labels([effort.method for effort in plan.efforts]))
    summary = summary.assign_coords(labels).transpose(*plan.grid.dimensions, ...)
    summary = summary.squeeze("pfa") if summary.sizes["pfa"] == 1 else summary
    for key, variable in summary.variables.items():
        variable.attrs = attributes(str(key))
    for name, option in config.swept.items():
        summary[name].attrs = {"long_name": f"option {option.name} of {option.label}", "detector": option.label}
    return summary.assign_attrs(
        format=FORMAT,
        format_version=VERSION,
        name=config.settings.name,
        study=config.study or "",
        command=config.command,
        plan=record_key(plan.record),
        config=json.dumps({name: value for name, value in config.as_data().items() if name not in PLACEMENT}),
        versions=json.dumps({name: importlib.metadata.version(name) for name in LIBRARIES}),
        warnings="\n".join(warnings),
        **({"benchmark": _benchmark_version(config)} if config.study == "benchmark" else {}),
    )


def _followers(grid: Grid) -> Iterator[tuple[str, Any]]:
    """Each key that is no dimension, along the dimensions that it follows. A scene's angles are always there."""
    for name in grid.names.values():
        along, values = grid.along(name), grid.values(name)
        if (name in grid.dimensions and along in ((), (name,))) or not (
            along or name == "angles" or values[0] not in (None, ())
        ):
            continue
        shape = [len(grid.dimensions[each]) for each in along]
        yield f"scene_{name}" if name in grid.dimensions else name, (along, _labels(values).reshape(shape))
