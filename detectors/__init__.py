"""Detection and classification of a radar target with coherent echoes, on NumPy arrays."""

from detectors.api import Detection, Fit, detect, fit, score
from detectors.catalogue import smoothed_music
from detectors.inputs import InputError
from detectors.model import steering
from detectors.scenes import sinr_loss, space_time
from detectors.thresholds import exact_pd, exact_threshold, gamf_pd, gamf_threshold

__all__ = [
    "Detection",
    "Fit",
    "InputError",
    "detect",
    "exact_pd",
    "exact_threshold",
    "fit",
    "gamf_pd",
    "gamf_threshold",
    "score",
    "sinr_loss",
    "smoothed_music",
    "space_time",
    "steering",
]
