"""From decided trials to figures of merit with intervals."""

from analysis.metrics._metrics import (
    Tally,
    Verdicts,
    convergence,
    false_alarms,
    share_at_maximum,
    squared_error,
    with_limits,
)
from analysis.metrics._required import crossing, required_sinr, required_sinr_interval
from analysis.metrics._scorecard import LEGEND, card_entries, card_title, is_benchmark, scorecard

__all__ = [
    "LEGEND",
    "Tally",
    "Verdicts",
    "card_entries",
    "card_title",
    "convergence",
    "crossing",
    "false_alarms",
    "is_benchmark",
    "required_sinr",
    "required_sinr_interval",
    "scorecard",
    "share_at_maximum",
    "squared_error",
    "with_limits",
]
