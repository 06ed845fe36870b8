"""What is drawn: the array, the interference and the signal."""

from detectors.model._array import Geometry, adjoint, steering
from detectors.model._bound import angle_bound
from detectors.model._conditions import Conditions, error_variance
from detectors.model._model import Interference, Signal, Sources
from detectors.model._noise import FullNoise, Law, LongNoise, Noise, Training

__all__ = [
    "Conditions",
    "FullNoise",
    "Geometry",
    "Interference",
    "Law",
    "LongNoise",
    "Noise",
    "Signal",
    "Sources",
    "Training",
    "adjoint",
    "angle_bound",
    "error_variance",
    "steering",
]
