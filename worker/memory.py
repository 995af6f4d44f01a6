"""Keeps a worker process small and quick while it builds a large result."""

import ctypes
import gc

# Objects made between two collections. Python's default of 700 has a result with 300,000 orders walked often.
YOUNG_OBJECTS = 100_000
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def tune_collector() -> None:
    """Call it once all is loaded. That stays, so collections need not walk it in the middle of a job."""
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


def release_free_memory() -> None:
    """glibc keeps the memory of freed arrays, and Python cannot use it for objects."""
    if _malloc_trim:
        _malloc_trim(0)
