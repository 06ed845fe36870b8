"""What a summary's names mean, and cutting it into curves and panels."""

from analysis.labels._slices import combinations, members, value_at, varying
from analysis.labels._variables import attributes, axis_label, value_label

__all__ = ["attributes", "axis_label", "combinations", "members", "value_at", "value_label", "varying"]
