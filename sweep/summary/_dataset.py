"""A summary's coordinates and attributes."""

import importlib.metadata
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import attributes
from detectors.inputs import Array, show
from sweep.config import PLACEMENT
from sweep.plan import Plan
from sweep.store import FORMAT, VERSION

LIBRARIES = ("coherent-sweep", "numpy", "scipy", "numba", "xarray", "zarr", "ray", "hydra-core")


def _labels(values: Any) -> Array:
    """Numbers where every value is one, and else variable-length text."""
    plain = [value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values]
    if all(isinstance(value, int | float) for value in plain):
        return np.array(plain)
    return np.array([show(value) for value in plain], object)


def labelled(summary: xr.Dataset, plan: Plan, warnings: Iterable[str]) -> xr.Dataset:
    config, counters = plan.config, {"order": 0, "cycle": 1}
    labels: dict[str, Any] = {
        name: first + np.arange(summary.sizes[name]) for name, first in counters.items() if name in summary.dims
    }
    labels["hypothesis"] = _labels(["H0", *(f"H1,{order}" for order in range(summary.sizes["hypothesis"] - 1))])
    labels |= {name: _labels(values) for name, values in plan.grid.dimensions.items()}
    first, *others = plan.grid.scenes
    shared = {name: values for name, values in first.items() if all(own[name] == values for own in others)}
    for name, values in (config.axes | shared).items():
        if name not in labels and values[0] not in (None, ()):
            labels[name] = ((), _labels(values).reshape(()))
    labels["signal"] = ("scenario", [own["signal"][0] for own in plan.grid.scenes])
    labels["calibration_trials"] = ("pfa", [effort.trials for effort in plan.efforts])
    labels["calibration_method"] = ("pfa", _labels([effort.method for effort in plan.efforts]))
    summary = summary.assign_coords(labels).transpose(*plan.grid.dimensions, ...)
    summary = summary.squeeze("pfa") if summary.sizes["pfa"] == 1 else summary
    for key, variable in summary.variables.items():
        variable.attrs = attributes(str(key))
    return summary.assign_attrs(
        format=FORMAT,
        format_version=VERSION,
        name=config.settings.name,
        study=config.study or "",
        command=config.command,
        plan=plan.key,
        config=json.dumps({name: value for name, value in config.as_data().items() if name not in PLACEMENT}),
        versions=json.dumps({name: importlib.metadata.version(name) for name in LIBRARIES}),
        warnings="\n".join(warnings),
    )
