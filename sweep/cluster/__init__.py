"""A private Ray or the user's, the pool and the actor."""

from sweep.cluster._pool import BatchError, Pool
from sweep.cluster._ray import caller_started_ray, cluster, split_address

__all__ = ["BatchError", "Pool", "caller_started_ray", "cluster", "split_address"]
