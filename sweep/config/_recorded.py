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


def parse_recorded(data: Mapping[str, Any], **origin: Any) -> Config:
    """Parse a recorded config. The keys of later releases, which it lacks, get their defaults."""
    defaults = json.loads(json.dumps(packaged_keys()))  # a copy, of plain types only
    scenarios = [packaged_scene() | scenario for scenario in data["scenario"]]
    detectors = dict(data["detectors"])
    # The release that began to record infinity as a number also added `calibration.threshold`.
    records_infinity_as_text = "threshold" not in data["calibration"]
    if records_infinity_as_text:
        for label, options in detectors.items():
            detectors[label] = {name: _with_infinity(value) for name, value in options.items()}
    complete = laid_over(defaults, dict(data)) | {"scenario": scenarios, "detectors": detectors}
    return parse(complete, **origin)


def _with_infinity(option: Any) -> Any:
    """Turn the text "inf" among a swept option's numbers back into infinity, which earlier releases recorded so."""
    values = option.get(CHOICE) if isinstance(option, dict) else None
    if not values or not all(value == "inf" or isinstance(value, int | float) for value in values):
        return option
    return {CHOICE: [math.inf if value == "inf" else value for value in values]}
