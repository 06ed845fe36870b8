"""Files become arrays, and arrays become snapshots."""

from sweep.recordings._recording import Layout, Recording, load
from sweep.recordings._source import read_covariance, read_positions

__all__ = ["Layout", "Recording", "load", "read_covariance", "read_positions"]
