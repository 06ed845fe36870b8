"""What is drawn: the array, the interference and the signal."""

from detectors.model._model import Interference, Signal, adjoint, steering
from detectors.model._noise import Noise

__all__ = ["Interference", "Noise", "Signal", "adjoint", "steering"]
