"""A config becomes grid points, and the batches that they need."""

from sweep.plan._checks import check
from sweep.plan._efforts import Split
from sweep.plan._grid import At, Grid
from sweep.plan._jobs import Job, Team
from sweep.plan._needs import Needs, merge, needs_of, size_of
from sweep.plan._plan import Plan, record_key
from sweep.plan._scene import angle_grid

__all__ = [
    "At",
    "Grid",
    "Job",
    "Needs",
    "Plan",
    "Split",
    "Team",
    "angle_grid",
    "check",
    "merge",
    "needs_of",
    "record_key",
    "size_of",
]
