"""How many threads a search may use. Kernels release the GIL, so plain Python threads work."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from pathlib import Path
from typing import TypeVar

import joblib

from coursekit._core.progress import _inside_larger_job, larger_job

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CAPS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
_LOAD = Path("/proc/loadavg")


def thread_count() -> int:
    """The cores that are ours and idle just now. It is cheap, so a long search should ask again.

    No result may depend on the answer.
    """
    if _inside_larger_job.get():
        return 1
    allowed = min([_own_cores(), *_caps()])
    return allowed if allowed == 1 else max(1, min(allowed, _idle_cores()))


def in_threads(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Do short pieces of work side by side, and return their outcomes in order.

    An error, or the stop button, cancels the pieces that have not begun and waits for the others.
    """
    pieces = list(items)
    count = min(len(pieces), thread_count()) if len(pieces) > 1 else 1
    if count == 1:
        return [work(piece) for piece in pieces]
    pool = ThreadPoolExecutor(count)
    try:
        with larger_job():  # so that no piece starts threads of its own
            futures = [pool.submit(copy_context().run, work, piece) for piece in pieces]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _own_cores() -> int:
    """joblib heeds the process's affinity and its container's quota."""
    return int(joblib.cpu_count())


def _caps() -> list[int]:
    values = (os.environ.get(name, "").split(",")[0].strip() for name in _CAPS)  # "4,2" is valid
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]


def _idle_cores() -> int:
    """The machine's cores, less those that others are using, where the system tells."""
    cores = os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError, IndexError):
        fields = _LOAD.read_text().split()
        # A busy machine is busy both now and over the last minute. Either figure alone would
        # count our own threads: those that have just ended, or BLAS's, which spin for a moment.
        others = min(int(fields[3].split("/")[0]) - 1, round(float(fields[0])))
        return cores - others
    return cores
