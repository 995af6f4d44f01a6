"""Gives the memory of freed arrays back to the system."""

import ctypes

_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_free_memory() -> None:
    """glibc keeps it for later arrays, and Python cannot use it for objects. Call this seldom: memory that
    has been given back is slow to get again."""
    if _malloc_trim:
        _malloc_trim(0)
