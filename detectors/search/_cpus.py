"""How many searches can run at once."""

import contextlib
import math
import os
from pathlib import Path


def _quota(folder: Path) -> float:
    """The CPUs that one cgroup allows, of version 2 or 1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
            return quota / period if quota > 0 else math.inf
    return math.inf


def usable_cpus(root: Path = Path("/")) -> int:
    """The CPUs that this process may use, which Slurm, taskset and a container's quota can limit."""
    count: float = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))  # a container may see its own group as the root, which is among these
                mounts = [root / "sys/fs/cgroup" / name for name in {controllers, controllers and "cpu"}]
                count = min(count, *(_quota(mount / part) for mount in mounts for part in (own, *own.parents)))
    return max(1, math.ceil(count))
