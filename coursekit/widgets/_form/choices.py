"""All that the reader has chosen. Everything on the screen is worked out from this."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from coursekit._core.files import file_name_for, write_beside

_UPLOADS = Path("uploads")


@dataclass(frozen=True, eq=False)
class Source:
    """Where a table comes from. No two are equal, so each new one is read afresh."""

    name: str
    path: str = ""
    is_upload: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)  # read_table's; None is its default
    expression: str = ""  # for a table that read_table does not read
    variables: Mapping[str, Any] = field(default_factory=dict)  # those that the expression names

    def code(self, **overruled: str) -> str:
        given = {name: repr(value) for name, value in self.options.items() if value is not None}
        arguments = "".join(f", {name}={value}" for name, value in (given | overruled).items())
        return self.expression or f"ck.read_table({self.path!r}{arguments})"


def plain_name(name: str) -> str:
    """One that every system allows. A browser's `data (1)` becomes `data 1`."""
    return file_name_for(" ".join(re.findall(r"[\w@+.-]+", name)))


def keep_copy(name: str, content: bytes) -> str:
    """Save an upload, so that the script can read it again, and give its path."""
    stem, dot, suffix = name.partition(".")
    name = plain_name(stem) + (dot + plain_name(suffix) if suffix else "")
    try:
        return write_beside(_UPLOADS / name, content).as_posix()
    except OSError:  # the notebook's folder may be read-only
        return write_beside(Path(tempfile.mkdtemp(), name), content).as_posix()


@dataclass(frozen=True)
class Choices:
    """None leaves a choice to the form."""

    source: Source
    missing: str = "drop"
    seed: int = 0
    response: str | None = None
    event: Any = None
    left_out: frozenset[str] | None = None
    groups: str | None = None
    is_compared: bool = False
    method: str | None = None
    new_rows: Source | None = None

    def changed(self, name: str, value: Any) -> Choices:
        """Make one choice, and forget those that depended on it."""
        forgotten: dict[str, Any] = {"new_rows": None}
        if name not in ("method", "new_rows"):
            forgotten |= {"is_compared": False, "method": None}
        if name in ("source", "response"):
            forgotten |= {"event": None}
        if name == "source":
            is_same_file = value.name == self.source.name
            response = self.response if is_same_file else None
            forgotten |= {"response": response, "left_out": None, "groups": None}
        return replace(self, **forgotten | {name: value})
