"""A private Ray or the user's, the pool and the actor."""

from sweep.cluster._joining import cluster_address
from sweep.cluster._local import LocalPool
from sweep.cluster._open import open_pool
from sweep.cluster._pool import Pool
from sweep.cluster._queue import BatchError
from sweep.cluster._worker import Briefing

__all__ = ["BatchError", "Briefing", "LocalPool", "Pool", "cluster_address", "open_pool"]
