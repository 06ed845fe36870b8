"""The detectors, a family a file, behind one interface."""

from detectors.catalogue._built_in import BuiltIn, log_likelihood_ratio
from detectors.catalogue._catalogue import CATALOGUE, USUAL_DETECTORS, built_in, options_of
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._estimators import estimate
from detectors.catalogue._interface import Assumptions, Detector, Measure, Records
from detectors.catalogue._mixed import Groups
from detectors.catalogue._music import smoothed_music
from detectors.catalogue._user import UserDetector, UserMeasure
from detectors.catalogue._weak_snapshots import check_weak_snapshots
from detectors.catalogue._whitening import check_steering

__all__ = [
    "CATALOGUE",
    "USUAL_DETECTORS",
    "Assumptions",
    "BuiltIn",
    "Detector",
    "Eigenvalues",
    "Groups",
    "Measure",
    "Records",
    "UserDetector",
    "UserMeasure",
    "built_in",
    "check_steering",
    "check_weak_snapshots",
    "estimate",
    "log_likelihood_ratio",
    "options_of",
    "smoothed_music",
]
