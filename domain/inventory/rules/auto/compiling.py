"""How the loops are compiled. Import them only where they are run: numba is slow to load."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

Function = Callable[..., Any]

_SOURCES = sorted([*Path(__file__).parent.glob("*_kernel.py"), Path(__file__).with_name("layout.py")])
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]


def inner(function: Function) -> Function:
    """For a function that only compiled code calls. Leaving out its Python entry saves compile time."""
    return njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def compiled(function: Function) -> Function:
    """numba's cache misses a change to a function in another file, so the cache is named after them all."""
    function.__qualname__ += f"_{_DIGEST}"
    return njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
