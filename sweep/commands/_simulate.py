"""`sweep simulate`: one simulated cell as a file, drawn from the same model as the sweeps."""

import shlex
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from detectors.inputs import InputError, show
from sweep.config import compose, split_override
from sweep.plan import Plan


def simulate(file: str, overrides: Sequence[str], config_dir: str | None) -> str:
    path = Path(file).expanduser()
    if path.suffix != ".npz" or path.exists() or not path.parent.is_dir():
        raise InputError(f"{file} cannot be written. Use a .npz file that does not exist, in a folder that does.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is labelled")  # a recording has no label
        plan = Plan.of(compose(["scenario=two_echoes", "sinr_db=10", *overrides], config_dir)[0])[0]
    if plan.grid.points > 1:
        raise InputError(f"These keys make {plan.grid.points} points, and a recording has one. Use one value for each.")
    scene, point = plan.jobs[0][1].trials.experiment.scene, plan.grid.point({})
    block = replace(scene, background=replace(scene.background, K=point.K)).draw(0, 1)
    primary, secondary, angles = (block.field(name) for name in ("primary", "secondary", "true_angles"))
    np.savez(path, primary=primary[0], secondary=secondary[0], true_angles=angles[0])
    echoes = f"a target with echoes at {show(angles[0].round(3).tolist())} degrees" if angles.size else "a target alone"
    told = [item for item in overrides if split_override(item)[0] in ("array.positions", "spacing", "target")]
    return (
        f"Wrote {file}: {echoes if scene.has_signal else 'interference alone'}. Try: "
        f"{shlex.join(['sweep', 'detect', file, *told])}"
    )
