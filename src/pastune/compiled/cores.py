"""How many kernels can run at a time."""

import os


def available_cores() -> int:
    # The affinity is what a batch system has granted; the count is the whole machine.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
