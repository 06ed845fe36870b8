"""What is drawn: the array, the interference and the signal."""

from detectors.model._array import Geometry, adjoint, steering
from detectors.model._conditions import Conditions, error_variance
from detectors.model._model import Interference, Signal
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
    "Training",
    "adjoint",
    "error_variance",
    "steering",
]
