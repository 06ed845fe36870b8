"""What each command does."""

from sweep.commands._api import run, trials
from sweep.commands._cli import main

__all__ = ["main", "run", "trials"]
