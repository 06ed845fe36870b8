"""From a grid point to a user's scene with its arguments, and to what the detectors are told of it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from detectors.catalogue import Assumptions
from detectors.inputs import AXES, InputError, Point
from detectors.model import error_variance
from detectors.scenes import Purpose, UserScene, check_snapshots
from detectors.search import DictionarySearch
from sweep.config import SceneFunction
from sweep.plan._paper_scene import array_at, sector_at

LEVELS = ("sinr_db", "snr_db")  # a scene gets minus infinity for these where it has no signal


def scene_arguments(
    function: SceneFunction, point: Point, options: Mapping[str, Any], purpose: Purpose
) -> dict[str, Any]:
    """What a user's scene is called with, besides the generator and the trials."""
    arguments = {"_target_": function.target, **options}
    for name in function.reads:
        if name in AXES:
            arguments[name] = getattr(point, name)
        elif name == "grid":
            arguments[name] = sector_at(point).grid
        elif name == "positions":
            arguments[name] = array_at(point).places.tolist()
        elif name == "calibration":
            arguments[name] = purpose == Purpose.CALIBRATING
    if not point.signal:
        arguments |= {name: -math.inf for name in LEVELS if arguments.get(name) is not None}
    return arguments


def user_assumptions(point: Point, scene: UserScene) -> Assumptions:
    """The sizes are those of the scene's arrays. They are zero where it has no snapshots, as it need not."""
    shapes, name = scene.layout.shapes, scene.call.function
    if point.known in ("angles", "both"):
        raise InputError(
            f"known={point.known} has no meaning for the scene {name}. To tell the detectors the angles, return "
            "just those as its `candidates`."
        )
    if scene.knows_covariance and "true_covariance" not in shapes:
        raise InputError(
            f"known=covariance needs the scene {name} to return `true_covariance`. Add it, or use known=none."
        )
    N, L = shapes["primary"] if len(shapes.get("primary", ())) == 2 else (0, 0)
    K = None if scene.knows_covariance else _last_length(shapes.get("secondary", ()))
    rank = _last_length(shapes.get("steering", ())) or 1
    search = DictionarySearch(point.search, point.max_order, N, rank, _last_length(shapes.get("candidates", ())))
    if point.search == "cyclic":
        search = replace(search, cycles=point.cyclic_cycles, tolerance=point.cyclic_tolerance)
    tolerance = error_variance(point.tolerance_gain_db, point.tolerance_phase_deg)
    return Assumptions(search, sector_at(point), L, K, point.estimator, tolerance)


def _last_length(shape: tuple[int, ...]) -> int:
    """How many columns a matrix has; 0 for anything else."""
    return shape[1] if len(shape) == 2 else 0


def check_for_built_in(scene: UserScene, label: str) -> None:
    """Refuse a scene whose fields a built-in detector cannot use."""
    needed = ("primary", "true_covariance" if scene.knows_covariance else "secondary", "steering")
    try:
        check_snapshots(scene.layout.shapes, needed)
    except ValueError as error:
        raise InputError(f"The scene {scene.call.function} {error}, for the built-in detector {label}.") from None
