"""What defines a series, as plain data to hash. Stores outlive releases, so this must never change for old series."""

import hashlib
import math
from dataclasses import fields, is_dataclass
from typing import Any

from detectors.catalogue import Detector, UserDetector
from detectors.search import Search

NUMERICS = 1  # raise it whenever a stored value would come out differently beyond rounding
FLAT = ("background", "measure", "array", "conditions")  # their fields count as their owner's
USUAL = {"estimator": "sample", "form": "plain", "swerling": 2, "texture_shape": math.inf, "texture_per": "snapshot"}


def definition(value: Any) -> Any:
    """Fields that are empty or `USUAL` are left out, so that new ones leave old names as they are."""
    if isinstance(value, UserDetector):  # its measure names it
        return None
    if not is_dataclass(value):
        return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) and value else value
    found = {"detector": value.label} if isinstance(value, Detector) else {}
    for name in (item.name for item in fields(value) if item.compare):
        part = definition(getattr(value, name))
        usual = part == USUAL[name] if name in USUAL else part in (None, (), b"", 0)
        found |= part if name in FLAT else {} if usual else {name: part}
    return {name: part for name, part in found.items() if name != "N" or not isinstance(value, Search)}
