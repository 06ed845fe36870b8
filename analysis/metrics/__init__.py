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
from analysis.metrics._required import required_sinr, required_sinr_interval

__all__ = [
    "Tally",
    "Verdicts",
    "convergence",
    "false_alarms",
    "required_sinr",
    "required_sinr_interval",
    "share_at_maximum",
    "squared_error",
    "with_limits",
]
