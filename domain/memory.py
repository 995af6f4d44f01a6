"""Gives the memory of freed arrays back to the system."""

import ctypes

MANY_CELLS = 300_000
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_free_memory(cells: int) -> None:
    """glibc keeps it for later arrays, and Python cannot use it for objects. Memory that has been given back
    is slow to get again, so this acts only for a job with many `cells`, which are product-periods."""
    if _malloc_trim and cells > MANY_CELLS:
        _malloc_trim(0)
