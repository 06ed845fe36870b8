"""The detectors on arrays that the caller gives."""

from detectors.given._detect import detect
from detectors.given._detection import Detection
from detectors.given._fit import Fit, fit
from detectors.given._score import score

__all__ = ["Detection", "Fit", "detect", "fit", "score"]
