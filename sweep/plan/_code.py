"""The user's functions of a config, loaded and named."""

from typing import Any

from sweep.code import UserCode
from sweep.config import Config


def load_user_code(config: Config) -> UserCode:
    """Load each scene and detector, and read the files that any value of its options names."""
    requests: dict[str, tuple[Any, dict[str, Any]]] = {}
    for label, options in config.detectors.items():
        if "_target_" in options:
            swept = {option.name: config.axes[axis] for axis, option in config.swept.items() if option.label == label}
            requests[label] = config.functions.get(label, options["_target_"]), options | swept
    for name, function in config.scene_functions.items():
        label, axes = f"scenario.{name}", config.scenarios[name]
        options = {axis: axes[axis] for axis in axes if axis in config.scene_options or axis in function.reads}
        options |= {twin: config.axes[twin] for axis, twin in config.calibrated.items() if axis in options}
        requests[label] = config.functions.get(label, function.target), options
    return UserCode.of(requests, config.folders, live=config.settings.workers == 0)
