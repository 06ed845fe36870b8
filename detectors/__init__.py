"""Detection and classification of a radar target with coherent echoes, on NumPy arrays."""

from detectors._detect import Detection, detect
from detectors._errors import InputError
from detectors._fit import Fit, fit
from detectors._laws import gamf_pd, gamf_threshold
from detectors._model import steering
from detectors._music import smoothed_music

__all__ = ["Detection", "Fit", "InputError", "detect", "fit", "gamf_pd", "gamf_threshold", "smoothed_music", "steering"]
