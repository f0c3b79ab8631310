"""Python's garbage collector, in the processes that are pastune's alone."""

import atexit
import gc


def collect_garbage_seldom() -> None:
    """numba, pandas and scipy make many objects that live until the end. Going through them again
    and again, and once more at the exit, takes a third of a short command's time."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def collect_garbage_at_exit() -> None:
    """For processes that run a user's code, whose open files are flushed by that collection."""
    atexit.unregister(gc.freeze)
