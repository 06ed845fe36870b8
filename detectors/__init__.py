"""Detection and classification of a radar target with coherent echoes, on NumPy arrays."""

from detectors.api import Detection, Fit, detect, fit, score
from detectors.catalogue import smoothed_music
from detectors.inputs import InputError
from detectors.model import steering
from detectors.thresholds import gamf_pd, gamf_threshold

__all__ = [
    "Detection",
    "Fit",
    "InputError",
    "detect",
    "fit",
    "gamf_pd",
    "gamf_threshold",
    "score",
    "smoothed_music",
    "steering",
]
