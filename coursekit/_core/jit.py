"""How kernels are compiled."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from coursekit._core.files import write_whole

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a folder is writable."""
    function.__qualname__ += _imported_kernels_digest(function)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only install and a read-only home, as on some shared hubs
        return cast(Function, numba.njit(**_OPTIONS)(function))
    if is_jitted(compiled) and compiled.stats.cache_path:  # not so under NUMBA_DISABLE_JIT
        with contextlib.suppress(OSError):
            _copy_owners_cache(function, Path(compiled.stats.cache_path))
    return cast(Function, compiled)


def _copy_owners_cache(function: Any, own_cache: Path) -> None:
    """numba ignores a cache that it cannot write to, so each user of a hub would compile afresh."""
    source = Path(function.__code__.co_filename)
    shared_cache = source.with_name("__pycache__")
    if own_cache == shared_cache:
        return
    for index in shared_cache.glob(f"{source.stem}.{function.__qualname__}-*.nbi"):
        own_index = own_cache / index.name
        if own_index.exists() and own_index.stat().st_mtime >= source.stat().st_mtime:
            continue
        # The index goes last, so that it never names code that has not arrived.
        for file in [*shared_cache.glob(f"{index.stem}.*.nbc"), index]:
            write_whole(own_cache / file.name, file.read_bytes())


def _imported_kernels_digest(function: Any) -> str:
    """numba's cache notices changes only in a kernel's own file, and is named after the kernel.

    A name that changes with the kernels imported from other files keeps stale code out.
    """
    digest = hashlib.sha256()
    imported = [
        value.py_func
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    ]
    for other in imported:
        digest.update(other.__qualname__.encode() + Path(other.__code__.co_filename).read_bytes())
    return f"_{digest.hexdigest()[:8]}" if imported else ""
