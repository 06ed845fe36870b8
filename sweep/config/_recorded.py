"""A config as a store holds it, which may come from an earlier release."""

import json
import math
from collections.abc import Mapping
from typing import Any

from sweep.config._axes import CHOICE
from sweep.config._config import Config
from sweep.config._files import packaged_keys, packaged_scene
from sweep.config._layers import laid_over
from sweep.config._parse import parse


def recorded(data: Mapping[str, Any], **origin: Any) -> Config:
    """Parse a recorded config. The keys of later releases, which it lacks, get their defaults."""
    defaults = json.loads(json.dumps(packaged_keys()))
    scenarios = [packaged_scene() | scenario for scenario in data["scenario"]]
    detectors = dict(data["detectors"])
    if "threshold" not in data["calibration"]:  # a key that came with the true record of infinity
        for label, options in detectors.items():
            detectors[label] = {name: _with_infinity(value) for name, value in options.items()}
    return parse(laid_over(defaults, dict(data)) | {"scenario": scenarios, "detectors": detectors}, **origin)


def _with_infinity(option: Any) -> Any:
    """Earlier releases recorded infinity among an option's numbers as the text "inf"."""
    values = option.get(CHOICE) if isinstance(option, dict) else None
    if not values or not all(value == "inf" or isinstance(value, int | float) for value in values):
        return option
    return {CHOICE: [math.inf if value == "inf" else value for value in values]}
