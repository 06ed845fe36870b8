"""Files become arrays, and arrays become snapshots."""

from sweep.recordings._arrays import read_covariance
from sweep.recordings._recording import Layout, Recording, load

__all__ = ["Layout", "Recording", "load", "read_covariance"]
