"""Progress bars, time limits and the stop button."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_PATIENCE = 0.7  # seconds of work before a bar appears
_inside_larger_job = ContextVar("inside_larger_job", default=False)
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def larger_job() -> Iterator[None]:
    """Mark work whose inner searches must show no bar and pass the stop button upwards."""
    token = _inside_larger_job.set(True)
    try:
        yield
    finally:
        _inside_larger_job.reset(token)


@contextmanager
def reported_to(listener: Callable[[float], None]) -> Iterator[None]:
    """Hand the share done to a widget, in whose callbacks Jupyter would show no bar."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Progress:
    """A bar that appears only once the work proves slow, and a clock for `time_limit`."""

    def __init__(self, label: str, time_limit: float | None = None) -> None:
        self._label = label
        self._limit = float("inf") if time_limit is None else float(time_limit)
        self._start = time.perf_counter()
        self._nested = _inside_larger_job.get()
        self._bar: Any = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.n = self._bar.total  # or Jupyter keeps the bar, in the red of a failure
            self._bar.close()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def expired(self, share: float = 1.0) -> bool:
        """Whether this share of the time limit is spent."""
        return self.seconds >= share * self._limit

    @property
    def may_absorb_stop(self) -> bool:
        """Whether the stop button should yield the best answer so far, and not an exception.

        A search that has only just begun is probably one turn of somebody's loop, and absorbing
        the interrupt there would leave the loop unstoppable.
        """
        return not self._nested and self.seconds >= _PATIENCE

    def show(self, share_done: float) -> None:
        share = min(1.0, max(share_done, self.seconds / self._limit))
        if (listener := _listener.get()) and not self._nested:
            listener(share)
            return
        if self._bar is None:
            hidden = self._nested or os.environ.get("COURSEKIT_PROGRESS") == "0"
            if hidden or self.seconds < _PATIENCE:
                return
            from tqdm.auto import tqdm  # in Jupyter this loads ipywidgets

            layout = "{l_bar}{bar}| {elapsed}"
            self._bar = tqdm(desc=self._label, total=1.0, leave=False, bar_format=layout)
        self._bar.update(max(0.0, share - self._bar.n))
