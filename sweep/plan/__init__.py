"""A config becomes grid points, and the batches that they need."""

from sweep.plan._checks import check
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._labels import names_of_output
from sweep.plan._needs import SEARCH_EXTRAS, Needs, combine_needs, needs_of, size_of
from sweep.plan._paper_scene import angle_grid
from sweep.plan._plan import Plan, record_key
from sweep.plan._reads import scene_keys_read, unread_warnings
from sweep.plan._recipes import BySplitting, ThresholdRecipe

__all__ = [
    "SEARCH_EXTRAS",
    "At",
    "BySplitting",
    "DetectorGroup",
    "Grid",
    "Job",
    "Needs",
    "Plan",
    "ThresholdRecipe",
    "angle_grid",
    "check",
    "combine_needs",
    "names_of_output",
    "needs_of",
    "record_key",
    "scene_keys_read",
    "size_of",
    "unread_warnings",
]
