"""What is drawn: the array, the interference and the signal."""

from detectors.model._array import Geometry, adjoint, steering
from detectors.model._bound import angle_bound
from detectors.model._conditions import Conditions, error_variance
from detectors.model._model import DrawnSignal, Interference, Signal, Sources
from detectors.model._noise import Factor, FullNoise, LongNoise, Noise, NoiseLaw, Training, White
from detectors.model._quantiles import by_tails, to_exponential, to_gamma, to_uniform

__all__ = [
    "Conditions",
    "DrawnSignal",
    "Factor",
    "FullNoise",
    "Geometry",
    "Interference",
    "LongNoise",
    "Noise",
    "NoiseLaw",
    "Signal",
    "Sources",
    "Training",
    "White",
    "adjoint",
    "angle_bound",
    "by_tails",
    "error_variance",
    "steering",
    "to_exponential",
    "to_gamma",
    "to_uniform",
]
