"""Finding, naming and shipping the code of users' detectors."""

from sweep.code._custom import fingerprint, inspect_detector, own_detector, own_source, source_name

__all__ = ["fingerprint", "inspect_detector", "own_detector", "own_source", "source_name"]
