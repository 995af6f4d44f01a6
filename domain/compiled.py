"""Decorators that compile loops with numba. Import kernels only where they run: numba is slow to load."""

import hashlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted, overload, register_jitable

from domain.arrays import JITABLE, where

Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_registered: set[Function] = set()
_compiling, _missing_the_cache = event.TimingListener(), event.TimingListener()
event.register("numba:compiler_lock", _compiling)
event.register("numba:compile", _missing_the_cache)


def seconds_compiling() -> float:
    """The time that this process has spent compiling kernels or loading them from the cache."""
    return _compiling.duration if _compiling.done else 0.0


def has_compiled() -> bool:
    """Whether this process has needed a kernel that was not in the cache."""
    return _missing_the_cache.done


@overload(where, jit_options=_OPTIONS)
def _where_of_numbers(condition, then, otherwise):  # type: ignore[no-untyped-def]
    return lambda condition, then, otherwise: then if condition else otherwise


def _register_jitable() -> None:
    for function in set(JITABLE) - _registered:
        _registered.add(register_jitable(**_OPTIONS, _nrt=False)(function))


def inner(function: Function | None = None, **options: Any) -> Any:
    """For a function that only compiled code calls. Having no Python entry, it compiles faster."""
    if function is None:
        return partial(inner, **options)
    _register_jitable()
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"_nrt": True} | options)(function)


def in_place(function: Function) -> Any:
    """An `inner` function that neither makes nor returns an array, and so counts no references to any."""
    return inner(function, _nrt=False)


def kernel(function: Function | None = None, **options: Any) -> Any:
    """For a function that Python calls. It releases the GIL, and its machine code is cached on disk.

    numba checks only the function's own file for changes, so the cache entry is also named after the
    kernels, named tuples and constants that this file imports. `options` go to `numba.njit`.
    """
    if function is None:
        return partial(kernel, **options)
    _register_jitable()
    # numba remarks on each `Record` that is passed where its base class is expected. The filter is set here,
    # since this module may first be imported inside `catch_warnings`, which would drop it.
    warnings.filterwarnings("ignore", r"Record\(.* has been considered a subtype", numba.NumbaWarning)
    sources = [Path(__file__).read_bytes(), *_compiled_in(sys.modules[function.__module__], set())]
    function.__qualname__ += "_" + hashlib.sha256(b"\0".join(sources)).hexdigest()[:8]
    compiler = partial(numba.njit, function, nogil=True, **_OPTIONS | options)
    try:
        return compiler(cache=True)
    except RuntimeError:
        # numba can write neither beside the code nor in the user's home.
        return compiler(cache=_use_temporary_cache())


def _compiled_in(module: ModuleType, seen: set[str]) -> Iterator[bytes]:
    """The module's source and constants, and those of the modules whose kernels and tuples it imports."""
    seen.add(module.__name__)
    yield Path(module.__file__ or "").read_bytes()
    package = module.__name__.partition(".")[0]
    for name, value in list(vars(module).items()):
        if isinstance(value, int | float | tuple) and not name.startswith("__"):
            yield f"{name}={value!r}".encode()
        elif isinstance(value, ModuleType) or _is_compiled_in(value):
            home = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if home not in seen and home.partition(".")[0] == package:
                yield from _compiled_in(sys.modules[home], seen)


def _is_compiled_in(value: Any) -> bool:
    if isinstance(value, type):
        return issubclass(value, tuple)
    return is_jitted(value) or any(value is function for function in JITABLE)


def _use_temporary_cache() -> bool:
    """Point numba at a temporary folder, if there is one that only this user can write to."""
    try:
        folder = Path(tempfile.gettempdir(), f"restock-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    if status.st_uid != os.getuid() or status.st_mode & 0o077 or not os.access(folder, os.W_OK):
        return False
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    numba.config.reload_config()
    return True
