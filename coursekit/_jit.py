"""How kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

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
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only install and a read-only home, as on some shared hubs
        return cast(Function, numba.njit(**_OPTIONS)(function))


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
