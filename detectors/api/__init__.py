"""The detectors on arrays that the caller gives."""

from detectors.api._detect import detect
from detectors.api._detection import Detection
from detectors.api._fit import Fit, fit
from detectors.api._procedure import Procedure
from detectors.api._score import score

__all__ = ["Detection", "Fit", "Procedure", "detect", "fit", "score"]
