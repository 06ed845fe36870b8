"""A scene's own fields at one point, for `sweep.draw` and `sweep simulate`."""

import warnings
from dataclasses import replace

import numpy as np
import psutil

from detectors.inputs import Array, InputError, UserCodeError, whole_number
from detectors.scenes import Purpose, Scene, UserScene
from sweep._progress import bytes_text
from sweep.config import DATA_KEYS, Config
from sweep.plan import Grid, Plan, scene_keys_read, unread_warnings


def scene_of(config: Config, signal: bool | None, purpose: Purpose) -> Scene:
    """The one scene that a config describes. With `signal`, its target is there or not whatever the scenario says."""
    plan = Plan.of(config)
    grid = Grid(config, ())
    point = replace(grid.point({}), known="none")
    if signal is not None:
        point = replace(point, signal=signal)
    scene = plan.stages_on(grid).at({}, point, purpose).scene

    read = scene_keys_read(Grid(config), 0, scene) | {"seed"}
    grid = Grid(config, read)
    if swept := [config.dotted(name) for name, values in grid.physical.items() if len(values) > 1]:
        raise InputError(
            f"These keys make {grid.points} points, and a draw has one. Use one value for each of {', '.join(swept)}."
        )
    others = set(config.names) - set(DATA_KEYS)
    for warning in unread_warnings(config, grid, read | others | {"sinr_db"}):
        warnings.warn(warning, stacklevel=1)
    if purpose == Purpose.DRAWING and isinstance(scene, UserScene) and scene.call.reads_by_number:
        message = (
            f"The scene {scene.call.function} reads its trials by number, so these are a sweep's own first trials."
        )
        warnings.warn(f"{message} To train a detector, draw from other data.", stacklevel=1)
    return scene


def fields_of(scene: Scene, trials: int) -> dict[str, Array]:
    """The first trials of a scene. A field that all trials share has no axis for them."""
    trials = whole_number(1, 1e10)("trials", trials)
    if trials > (scene.trials_available or trials):
        raise InputError(
            f"trials={trials} is more than the {scene.trials_available:,} that the scene holds. Use fewer."
        )
    fields: dict[str, Array] = {}
    for first in range(0, trials, scene.block_size):
        count = min(scene.block_size, trials - first)
        try:
            block = scene.draw(first, count)
        except UserCodeError as error:
            raise InputError(f"{error}{error.where_raised()}") from error.__cause__
        drawn = {name: block.field(name) for name in block.names if not block.is_shared(name)}
        if not fields:
            _check_memory(trials, sum(values[0].nbytes for values in drawn.values()))
            fields = {name: block.field(name).copy() for name in block.names}
            fields |= {name: np.empty((trials, *values.shape[1:]), values.dtype) for name, values in drawn.items()}
        for name, values in drawn.items():
            fields[name][first : first + count] = values
    return fields


def _check_memory(trials: int, trial_bytes: int) -> None:
    if trials * trial_bytes > psutil.virtual_memory().available / 2:
        raise InputError(
            f"{trials:,} trials need {bytes_text(trials * trial_bytes)}, over half the free memory. "
            "Draw fewer at a time, each with another seed."
        )
