"""Where batches are computed: in this process, on a private Ray or on the user's."""

from sweep.cluster._joining import cluster_address
from sweep.cluster._local import LocalPool
from sweep.cluster._open import has_cluster, open_pool
from sweep.cluster._pool import Pool
from sweep.cluster._queue import BatchError, Chunk
from sweep.cluster._samples import LOOSE, Sample, agree, describe_code, labels_of, records_of, values_agree
from sweep.cluster._worker import ActorSetup

__all__ = [
    "LOOSE",
    "ActorSetup",
    "BatchError",
    "Chunk",
    "LocalPool",
    "Pool",
    "Sample",
    "agree",
    "cluster_address",
    "describe_code",
    "has_cluster",
    "labels_of",
    "open_pool",
    "records_of",
    "values_agree",
]
