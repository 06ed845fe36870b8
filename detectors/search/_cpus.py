"""How many searches can run at once."""

import os


def usable_cpus() -> int:
    """The CPUs that this process may run on, which Slurm and taskset make fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
