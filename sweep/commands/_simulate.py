"""`sweep simulate`: simulated cells as a file, drawn from the same scenes as the sweeps."""

import shlex
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError, show
from detectors.scenes import Purpose
from sweep.commands._draw import fields_of, scene_of
from sweep.config import compose, split_override

_FOR_DETECT = ("array.positions", "spacing", "target")  # the keys that `sweep detect` must be told too


def simulate(file: str, overrides: Sequence[str], config_dir: str | None) -> str:
    """Write one cell, or `trials` of them where that key is typed, and return what to tell the user."""
    path = Path(file).expanduser()
    if path.suffix != ".npz" or path.exists() or not path.parent.is_dir():
        raise InputError(f"{file} cannot be written. Use a .npz file that does not exist, in a folder that does.")
    keys = {split_override(override)[0] for override in overrides}
    usual = ["sinr_db=10"] if "scenario._target_" in keys else ["scenario=two_echoes", "sinr_db=10"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is labelled")  # a recording has no label
        config = compose([*usual, *overrides], config_dir)[0]
    scene = scene_of(config, None, Purpose.MEASURING)
    cells = config.settings.trials if "trials" in keys else 1
    fields: dict[str, Any] = fields_of(scene, cells)
    if config.scene_functions:
        np.savez(path, **fields)
        return f"Wrote {file}: {', '.join(fields)}, for {cells:,} of the scene's trials."

    fields = {name: fields[name] if cells > 1 else fields[name][0] for name in ("primary", "secondary", "true_angles")}
    np.savez(path, **fields)
    contents = _contents(fields["true_angles"]) if scene.has_signal else "interference alone"
    if cells > 1:
        contents = f"{cells:,} cells, each {contents}" if scene.has_signal else f"{cells:,} cells of {contents}"
    needed = [override for override in overrides if split_override(override)[0] in _FOR_DETECT]
    return f"Wrote {file}: {contents}. Try: {shlex.join(['sweep', 'detect', file, *needed])}"


def _contents(angles: Array) -> str:
    if not angles.size:
        return "a target alone"
    if angles.ndim > 1:
        return "a target with echoes at its true_angles"
    return f"a target with echoes at {show(angles.round(3).tolist())} degrees"
