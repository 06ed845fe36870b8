"""Figures of merit that are read off a summary."""

from analysis.metrics._required import crossing, required_sinr, required_sinr_interval
from analysis.metrics._scorecard import LEGEND, Z, card_entries, card_title, is_benchmark, scorecard

__all__ = [
    "LEGEND",
    "Z",
    "card_entries",
    "card_title",
    "crossing",
    "is_benchmark",
    "required_sinr",
    "required_sinr_interval",
    "scorecard",
]
