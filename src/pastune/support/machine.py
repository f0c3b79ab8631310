"""What this process asks of the machine: its cores, and how often garbage is collected."""

import atexit
import gc
import os


def collect_garbage_seldom() -> None:
    """numba, pandas and scipy make many objects that live until the end. Going through them again
    and again, and once more at the exit, takes a third of a short command's time."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def collect_garbage_at_exit() -> None:
    """For processes that run a user's code, whose open files are flushed by that collection."""
    atexit.unregister(gc.freeze)


def reuse_freed_arrays() -> None:
    """Spares a loop that makes large temporary arrays a third of its time.

    glibc gives each such array back to the system, and then pays for its pages again. Once it has
    seen a larger block freed, it keeps them for reuse. Other allocators are not affected.
    """
    bytes(2**24)


def available_cores() -> int:
    # The affinity is what a batch system has granted; the count is the whole machine.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
