"""Figures of merit that are read off a summary."""

from analysis.metrics._entries import INTERVAL_KEY, MARKS_KEY, Entry, card_entries, card_title
from analysis.metrics._required import crossing, required_sinr, required_sinr_interval
from analysis.metrics._scorecard import BROKEN_PFA_RATIO, Z_95, is_benchmark, scorecard

__all__ = [
    "BROKEN_PFA_RATIO",
    "INTERVAL_KEY",
    "MARKS_KEY",
    "Z_95",
    "Entry",
    "card_entries",
    "card_title",
    "crossing",
    "is_benchmark",
    "required_sinr",
    "required_sinr_interval",
    "scorecard",
]
