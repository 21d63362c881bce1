"""What the user settled about a file, what had to be guessed, and what every reader shares."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from coursekit._core.messages import listing

MOST_BYTES = 1_000_000_000
SAMPLE_ROWS = 200  # these show the delimiter and the header; a column is judged by all its rows


@dataclass
class Options:
    """`text=True` takes every cell as written. The last three fields are filled in by reading."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    text: list[str] | bool = False
    guesses: list[str] = field(default_factory=list)
    found_decimal: str | None = None  # the mark that the file shows, if `decimal` was not given
    is_workbook: bool = False

    def keeps_text(self, name: str) -> bool:
        return self.text is True or name in (self.text or ())


def named(noun: str, places: list[int]) -> str:
    """Such as "line 4", or "lines 4, 9, 12 and 30 more"."""
    return f"{noun}{'s' if places[1:] else ''} {listing(places, 3)}"


@contextmanager
def ignoring(category: type[Warning], module: str = "") -> Iterator[None]:
    """Hide a library's warning that does not concern the user.

    `warnings.catch_warnings` swaps the whole list of filters, and two threads can leave the wrong
    list in place. This adds one entry, and takes the same one away.
    """
    filters: Any = warnings.filters
    entry = ("ignore", None, category, re.compile(module), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the user may have reset the filters meanwhile
            filters.remove(entry)
