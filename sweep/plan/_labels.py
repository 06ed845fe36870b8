"""The names that a plan's axes and outputs have in its summary."""

from collections.abc import Collection

from detectors.inputs import AXES
from sweep.config import Config

_METRICS = ("pd", "pcc", "p_class", "rmse", "rmse_detected", "threshold", "pfa_true", "convergence", "p_maximum")
# The names that a summary or `sweep.trials` may use, whatever the config.
RESERVED = frozenset(
    {f"{metric}{end}" for metric in _METRICS for end in ("", "_low", "_high")}
    | {"trials", "crb", "cost", "detector_cost", "cos2_mismatch", "calibration_trials", "calibration_method"}
    | {"scenario", "detector", "hypothesis", "order", "cycle", "trial", "echo", "true_echo"}
    | {"score", "detected", "angles", "truth", "group", "history"}
)
_OUTPUT_ENDS = (
    "_low",
    "_high",
    "_missing",
    "_index",
    "_bias",
    "_bias_low",
    "_bias_high",
    "_rmse",
    "_rmse_low",
    "_rmse_high",
)


def names_of_output(name: str) -> set[str]:
    """The names that a detector's own value takes besides its own."""
    return {f"true_{name}", *(name + end for end in _OUTPUT_ENDS)}


def public_names(config: Config, outputs: Collection[str]) -> dict[str, str]:
    """For each option of a scene, its name in the summary: its own, or `scenario_NAME` where that is taken."""
    taken = {*RESERVED, *AXES, *config.swept, *config.calibrated.values(), *outputs}
    taken = taken.union(*map(names_of_output, outputs))
    return {axis: axis if name in taken else name for axis, name in config.scene_options.items()}
