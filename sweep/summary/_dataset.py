"""A summary's coordinates and attributes."""

import functools
import importlib.metadata
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import attributes
from detectors.inputs import AXES, Array, show
from sweep._catalogue import CONF
from sweep.config import PLACEMENT, Config, compose
from sweep.plan import Grid, Plan, record_key
from sweep.store import FORMAT, VERSION
from sweep.summary._metrics import LIMITS

BENCHMARK_VERSION = 1
LIBRARIES = ("coherent-sweep", "numpy", "scipy", "numba", "xarray", "zarr", "ray", "hydra-core")


def labelled(summary: xr.Dataset, plan: Plan, warnings: Iterable[str]) -> xr.Dataset:
    """The measured variables with their coordinates and attributes, and without those that mean nothing here."""
    config = plan.config
    idle = [metric + end for metric in _idle_metrics(plan) for end in LIMITS]
    summary = summary.drop_vars(idle, errors="ignore")
    summary = summary.assign_coords(_coordinates(summary, plan)).transpose(*plan.grid.dimensions, ...)
    if "pfa" not in plan.grid.read:
        summary = summary.squeeze("pfa").drop_vars(["pfa", "calibration_trials", "calibration_method"])
    elif summary.sizes["pfa"] == 1:
        summary = summary.squeeze("pfa")
    names = {name: public for name, public in plan.public_names.items() if name in summary.variables}
    if "sinr_db" not in summary.variables and "scene_sinr_db" in summary.variables:
        names["scene_sinr_db"] = "sinr_db"
    summary = summary.rename({name: public for name, public in names.items() if name != public})

    for name, variable in summary.variables.items():
        variable.attrs = attributes(str(name), plan.outputs)
    for name, option in config.swept.items():
        summary[name].attrs = {"long_name": f"option {option.name} of {option.label}", "detector": option.label}
    summary = summary.assign_attrs(
        format=FORMAT,
        format_version=VERSION,
        name=config.settings.name,
        study=config.study or "",
        command=config.command,
        plan=record_key(plan.record),
        config=json.dumps({name: value for name, value in config.as_data().items() if name not in PLACEMENT}),
        versions=_library_versions(),
        warnings="\n".join(warnings),
    )
    if config.study == "benchmark":
        summary.attrs["benchmark"] = _benchmark_version(config)
    if plan.outputs:
        summary.attrs["outputs"] = " ".join(plan.outputs)
    return summary


@functools.cache
def _library_versions() -> str:
    return json.dumps({name: importlib.metadata.version(name) for name in LIBRARIES})


def _idle_metrics(plan: Plan) -> Iterator[str]:
    """The metrics that no cell could have a value for."""
    if not any(measure.has_score for measure in plan.measures):
        yield from ("pd", "threshold", "pcc", "p_class", "rmse_detected")
    if plan.config.has_paper_scene:
        return
    counts_echoes = "max_order" in plan.grid.read
    if not counts_echoes:
        yield "p_class"
    if not counts_echoes or not any("true_angles" in job.trials.experiment.scene.truths() for _, job in plan.jobs):
        yield from ("pcc", "rmse", "rmse_detected")


def _coordinates(summary: xr.Dataset, plan: Plan) -> dict[str, Any]:
    firsts = {"order": 0, "cycle": 1} | {f"{name}_index": 0 for name in plan.outputs}
    coordinates: dict[str, Any] = {
        name: first + np.arange(summary.sizes[name]) for name, first in firsts.items() if name in summary.dims
    }
    if "hypothesis" in summary.dims:
        coordinates["hypothesis"] = _labels(
            ["H0", *(f"H1,{order}" for order in range(summary.sizes["hypothesis"] - 1))]
        )
    coordinates |= {name: _labels(values) for name, values in plan.grid.dimensions.items()}
    for name, follower in _followers(plan.grid):
        if name not in summary:  # a scene may have worked its SINR out
            coordinates[name] = follower
    coordinates["signal"] = ("scenario", [scene["signal"][0] for scene in plan.grid.scenes])
    recipes = plan.thresholds.recipes
    coordinates["calibration_trials"] = ("pfa", [recipe.trials for recipe in recipes])
    coordinates["calibration_method"] = ("pfa", _labels([recipe.method for recipe in recipes]))
    return coordinates


def _labels(values: Sequence[Any]) -> Array:
    """Numbers where every value is one, and else variable-length text."""
    plain = [value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values]
    if all(isinstance(value, int | float) for value in plain):
        return np.array(plain)
    return np.array([show(value) for value in plain], object)


def _followers(grid: Grid) -> Iterator[tuple[str, Any]]:
    """Each key that is read and is no dimension, along the dimensions that it follows."""
    for name in grid.names.values():
        if name not in grid.read or name == "pfa":
            continue
        along, values = grid.along(name), grid.values(name)
        if name in grid.dimensions and along in ((), (name,)):
            continue
        is_unset = not along and values[0] in (None, ()) and (name in AXES or name in grid.config.scene_options)
        if is_unset and name != "angles":  # no angles is a fact about the scene
            continue
        shape = [len(grid.dimensions[dimension]) for dimension in along]
        yield f"scene_{name}" if name in grid.dimensions else name, (along, _labels(values).reshape(shape))


def _benchmark_version(config: Config) -> str:
    """Scorecards can be compared only where nothing but the detectors differs."""
    free = {"detector", "detectors", "rho", "estimator", "name", *PLACEMENT}
    ours = config.as_data()
    standard = compose([f"study={CONF / 'study' / 'benchmark.yaml'}"])[0].as_data()
    changed = [name for name in standard if name not in free and ours[name] != standard[name]]
    if changed:
        return f"version {BENCHMARK_VERSION}, with another {', '.join(changed)}"
    return f"version {BENCHMARK_VERSION}"
