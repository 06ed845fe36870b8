"""A config becomes grid points, and the batches that they need."""

from sweep.plan._checks import check
from sweep.plan._efforts import BySplitting
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import DetectorGroup, Job
from sweep.plan._needs import Needs, merge, needs_of, size_of
from sweep.plan._plan import Plan, record_key
from sweep.plan._scene import angle_grid

__all__ = [
    "At",
    "BySplitting",
    "DetectorGroup",
    "Grid",
    "Job",
    "Needs",
    "Plan",
    "angle_grid",
    "check",
    "merge",
    "needs_of",
    "record_key",
    "size_of",
]
