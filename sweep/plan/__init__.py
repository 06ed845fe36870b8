"""A config becomes grid points, and the batches that they need."""

from sweep.plan._checks import check
from sweep.plan._efforts import BySplitting, Effort
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._labels import names_of_output
from sweep.plan._needs import SEARCH_EXTRAS, Needs, merge, needs_of, size_of
from sweep.plan._paper_scene import angle_grid
from sweep.plan._plan import Plan, record_key
from sweep.plan._reads import scene_keys_read, unread_warnings

__all__ = [
    "SEARCH_EXTRAS",
    "At",
    "BySplitting",
    "DetectorGroup",
    "Effort",
    "Grid",
    "Job",
    "Needs",
    "Plan",
    "angle_grid",
    "check",
    "merge",
    "names_of_output",
    "needs_of",
    "record_key",
    "scene_keys_read",
    "size_of",
    "unread_warnings",
]
