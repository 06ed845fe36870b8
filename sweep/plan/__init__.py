"""A config becomes grid points, and the batches that they need."""

from sweep.plan._plan import Effort, Job, Needs, Plan, merge, size_of
from sweep.plan._scene import angle_grid

__all__ = ["Effort", "Job", "Needs", "Plan", "angle_grid", "merge", "size_of"]
