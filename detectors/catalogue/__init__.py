"""The detectors, a family a file, behind one interface."""

from detectors.catalogue._catalogue import CATALOGUE, built_in
from detectors.catalogue._eigenvalues import BuiltIn, Eigenvalues, log_likelihood_ratio
from detectors.catalogue._interface import Detector, Measure, Records, Setting
from detectors.catalogue._music import smoothed_music
from detectors.catalogue._own import DetectorError, Function, Own

__all__ = [
    "CATALOGUE",
    "BuiltIn",
    "Detector",
    "DetectorError",
    "Eigenvalues",
    "Function",
    "Measure",
    "Own",
    "Records",
    "Setting",
    "built_in",
    "log_likelihood_ratio",
    "smoothed_music",
]
