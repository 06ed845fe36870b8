"""The detectors, a family a file, behind one interface."""

from detectors.catalogue._music import smoothed_music
from detectors.catalogue._rules import CLASSICAL, DETECTORS, Rule, decide, log_likelihood_ratio

__all__ = ["CLASSICAL", "DETECTORS", "Rule", "decide", "log_likelihood_ratio", "smoothed_music"]
