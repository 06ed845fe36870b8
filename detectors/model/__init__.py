"""What is drawn: the array, the interference and the signal."""

from detectors.model._array import Geometry, steering
from detectors.model._model import Interference, Signal, adjoint
from detectors.model._noise import Noise, Training

__all__ = ["Geometry", "Interference", "Noise", "Signal", "Training", "adjoint", "steering"]
