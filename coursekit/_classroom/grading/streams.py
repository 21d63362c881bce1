"""Runs inside the student's kernel, and keeps their random draws out of the provided data.

Like the harness, it is loaded by its path and imports nothing from coursekit.
"""

from __future__ import annotations

import contextlib
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

_GLOBAL = ("numpy.random", "random")
_KINDS = ("numpy.random._generator.Generator", "numpy.random.mtrand.RandomState", "random.Random")
_SEEDING = re.compile(r"\w*seed\w*|set_?state")


def is_generator(value: object) -> bool:
    """A real one, and no subclass that could hand out whatever numbers it likes."""
    return f"{type(value).__module__}.{type(value).__name__}" in _KINDS


def states(values: Iterable[Any] = ()) -> dict[Any, bytes]:
    """Of the global generators, and of any among `values`."""
    streams: list[Any] = [sys.modules[name] for name in _GLOBAL if sys.modules.get(name)]
    found = {}
    for stream in [*streams, *filter(is_generator, values)]:
        read = getattr(stream, "get_state", None) or getattr(stream, "getstate", None)
        with contextlib.suppress(AttributeError):  # a student's own random.py
            found[stream] = pickle.dumps(read() if read else stream.bit_generator.state)
    return found


def restore(saved: dict[Any, bytes]) -> None:
    for stream, state in saved.items():
        if write := getattr(stream, "set_state", None) or getattr(stream, "setstate", None):
            write(pickle.loads(state))
        else:
            stream.bit_generator.state = pickle.loads(state)


class Streams:
    """The global generators as the provided cells alone would have left them."""

    def __init__(self) -> None:
        self._ours: dict[Any, bytes] = {}
        self.has_strayed = False  # whether the last cell drew other numbers than in Jupyter

    @contextlib.contextmanager
    def lent(self, source: str, functions: Iterable[Any]) -> Iterator[None]:
        """For one provided cell, which may call `functions`."""
        called = re.findall(r"(\w+)\(", source)
        called += [name for function in functions for name in function.__code__.co_names]
        theirs = states()
        restore(self._ours)
        before = theirs | self._ours
        try:
            yield
        finally:
            self._ours, self.has_strayed = states(), False
            if not any(map(_SEEDING.fullmatch, called)):
                drawn = [each for each in before if self._ours.get(each) != before[each]]
                self.has_strayed = any(theirs.get(each) != before[each] for each in drawn)
                restore({each: state for each, state in theirs.items() if each not in drawn})
