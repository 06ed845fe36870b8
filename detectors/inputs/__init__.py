"""What comes from outside, and its checks."""

from detectors.inputs._checks import (
    MAX_CONDITION,
    Array,
    covariance_root,
    finite,
    matrices,
    secondary_snapshots,
    singular,
)
from detectors.inputs._errors import InputError

__all__ = [
    "MAX_CONDITION",
    "Array",
    "InputError",
    "covariance_root",
    "finite",
    "matrices",
    "secondary_snapshots",
    "singular",
]
