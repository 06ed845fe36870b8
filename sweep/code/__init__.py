"""Finding, naming and shipping the code of users' detectors."""

from sweep.code._custom import Custom, DetectorError, fingerprint, inspect_detector, own_source

__all__ = ["Custom", "DetectorError", "fingerprint", "inspect_detector", "own_source"]
