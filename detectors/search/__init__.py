"""The four searches for the echo angles, and their compiled kernels."""

from detectors.search._cpus import usable_cpus
from detectors.search._kernels.folders import cache_home, compiled_before
from detectors.search._search import Search, compiled

__all__ = ["Search", "cache_home", "compiled", "compiled_before", "usable_cpus"]
