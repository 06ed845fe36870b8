"""What each command does."""

from sweep.commands._api import draw, run, trials
from sweep.commands._cli import main

__all__ = ["draw", "main", "run", "trials"]
