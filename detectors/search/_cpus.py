"""How many searches can run at once."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def _quota(folder: Path) -> float:
    """Return the CPUs that one cgroup allows, of version 2 or 1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
            return quota / period if quota > 0 else math.inf
    return math.inf


def _cgroups(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's cgroups that may limit its CPUs, and of all their parents."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:  # version 2
            mounts = {""}
        elif "cpu" in controllers.split(","):
            mounts = {controllers, "cpu"}
        else:
            continue
        group = Path(path.lstrip("/"))  # a container may see its group as the root, which is among the parents
        for mount in mounts:
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / mount / folder


def usable_cpus(root: Path = Path("/")) -> int:
    """Return the CPUs that this process may use, which Slurm, taskset and a container's quota can limit."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits: list[float] = [count or 1]
    with contextlib.suppress(OSError):
        limits += map(_quota, _cgroups(root))
    return max(1, math.ceil(min(limits)))
