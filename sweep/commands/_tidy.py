"""The command line's way to `prune` and `merge`."""

from sweep.commands._merge import merge_folders
from sweep.commands._prune import prune

__all__ = ["merge_folders", "prune"]
