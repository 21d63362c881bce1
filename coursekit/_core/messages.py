"""Giving and collecting warnings, and the wording that messages share."""

from __future__ import annotations

import difflib
import os
import re
import reprlib
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import pandas as pd

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"

_USUAL_MOST = 100  # pandas' own default for display.max_seq_items


class CoursekitWarning(UserWarning):
    """The result stands, but something about it needs your attention.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
    ...     fit = ck.ols("sbp ~ age + one", ck.load("blood_pressure").assign(one=1))
    """


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    collector = _collector.get()
    # A filter that was set inside the collecting block, as by a user's experiment, comes first.
    if collector and _action(warnings.filters, message) == _action(collector.filters, message):
        collector.messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CoursekitWarning, stacklevel=level)


class _Collector(NamedTuple):
    messages: list[str]
    filters: list[Any]  # those that it overrules


_collector: ContextVar[_Collector | None] = ContextVar("collector", default=None)


def _action(filters: Iterable[Any], message: str) -> str:
    """What these filters do with one of our warnings."""
    for action, pattern, category, *_ in filters:
        if issubclass(CoursekitWarning, category) and (not pattern or re.match(pattern, message)):
            return action
    return "default"


@contextmanager
def collected_warnings(heed_filters: bool = False) -> Iterator[list[str]]:
    """Put this thread's warnings in a list, and do not show them.

    `warnings.catch_warnings` would swap the filters of the whole process, and two threads that
    do so can leave them wrong for good. So our own warnings go straight to the list, whatever the
    filters say unless `heed_filters`. Others' pass the filters, and are caught as they are shown.
    """
    collector = _Collector([], [] if heed_filters else list(warnings.filters))
    token = _collector.set(collector)
    try:
        with _DIVERSION:
            yield collector.messages
    finally:
        _collector.reset(token)


class _Diversion:
    """Stands in for `warnings.showwarning` for as long as any thread is collecting."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if getattr(warnings.showwarning, "func", None) is not _show:
                warnings.showwarning = partial(_show, warnings.showwarning)
        # Python shows a line's warning once. This makes it forget, as catch_warnings does.
        getattr(warnings, "_filters_mutated", lambda: None)()

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            current: Any = warnings.showwarning
            if not self._users and getattr(current, "func", None) is _show:
                warnings.showwarning = current.args[0]


def _show(usual: Callable[..., None], message: Warning | str, *place: Any, **more: Any) -> None:
    if collector := _collector.get():
        collector.messages.append(str(message))
    else:
        usual(message, *place, **more)


_DIVERSION = _Diversion()


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote a few items and count the rest."""
    shown = list(map(_quoted, items))
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def full_listing(items: Iterable[object], most: int = _USUAL_MOST) -> str:
    """For a note that is the only record of which terms or rows it concerns."""
    return joined(list(map(_quoted, items)), ", ", most)


def joined(parts: Sequence[str], separator: str = "; ", most: int = _USUAL_MOST) -> str:
    """The first parts, and how to see the rest. A limit that the user has given pandas wins."""
    if (limit := pd.get_option("display.max_seq_items")) != _USUAL_MOST:
        most = limit or len(parts)
    advice = 'to see them, run again after pd.set_option("display.max_seq_items", None)'
    rest = f" and {len(parts) - most:,} more ({advice})" if len(parts) > most else ""
    return separator.join(parts[:most]) + rest


def _quoted(item: object) -> str:
    return repr(item.item() if hasattr(item, "item") else item)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def counted_rows(kept: int, dropped: int) -> str:
    rows = counted(kept, "row")
    return f"{rows} ({dropped:,} with missing values dropped)" if dropped else rows


def as_names(names: str | Iterable[object] | None) -> list[str]:
    """Read an argument that takes one name, several, or none."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else [str(name) for name in names]


def suggestion(name: object, known: Collection[str]) -> str:
    """Offer the nearest known name or, when none is near, list them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from {listing(known, 15)}."


def _brief(value: object) -> str:
    """A whole array or table, passed by mistake, would bury the message."""
    return reprlib.repr(value)


def check_choice(argument: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{argument} must be one of {listing(choices, 15)}, not {_brief(value)}.")


def check_count(argument: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(
            f"{argument} must be a whole number, {least} or more, not {_brief(value)}."
        )


def check_between(argument: str, value: object, low: float, high: float = float("inf")) -> None:
    """Require a number strictly between the two ends."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == float("inf") else f"between {low:g} and {high:g}"
        raise ValueError(f"{argument} must be a number {span}, not {_brief(value)}.")
