"""What a summary's names mean, and cutting it into curves and panels."""

from analysis.labels._slices import (
    along,
    as_dataset,
    choices,
    combinations,
    members,
    option_axes,
    value_at,
    varying,
    with_followers,
)
from analysis.labels._variables import attributes, axis_label, value_label, verdict

__all__ = [
    "along",
    "as_dataset",
    "attributes",
    "axis_label",
    "choices",
    "combinations",
    "members",
    "option_axes",
    "value_at",
    "value_label",
    "varying",
    "verdict",
    "with_followers",
]
