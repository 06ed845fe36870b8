"""A config becomes grid points, and the batches that they need."""

from sweep.plan._efforts import Split
from sweep.plan._grid import At
from sweep.plan._jobs import Job, Team
from sweep.plan._needs import Needs, check_size, merge, needs_of, size_of
from sweep.plan._plan import Plan
from sweep.plan._scene import angle_grid

__all__ = ["At", "Job", "Needs", "Plan", "Split", "Team", "angle_grid", "check_size", "merge", "needs_of", "size_of"]
