"""Files become arrays, and arrays become snapshots."""

from sweep.recordings._array import files_of, read_array
from sweep.recordings._recording import Layout, Recording, load
from sweep.recordings._source import read_covariance, read_positions

__all__ = ["Layout", "Recording", "files_of", "load", "read_array", "read_covariance", "read_positions"]
