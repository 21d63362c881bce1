"""Runs inside the student's kernel, and notes the libraries that could not be imported.

Like the harness, it is loaded by its path and imports nothing from coursekit.
"""

from __future__ import annotations

import contextlib
import os
import re
import sys
from pathlib import Path
from types import FrameType
from typing import Any

MISSING_FILE = "missing.txt"  # beside the notebook's folder


class Imports:
    """As the last of Python's finders it hears of every failure, even one that is then caught."""

    def __init__(self, shell: Any) -> None:
        self._folder, self._file = str(Path.cwd()), Path.cwd().with_name(MISSING_FILE)
        self._failed: set[str] = set()
        shell.events.register("pre_run_cell", lambda info: sys.meta_path.append(self))
        shell.events.register("post_run_cell", self._after_cell)

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        frame: FrameType | None = sys._getframe(1)
        while frame and re.fullmatch(r"importlib(\._\w+)?", str(frame.f_globals.get("__name__"))):
            frame = frame.f_back
        if frame and (  # and not a library, trying for an optional one
            frame.f_globals.get("__name__") == "__main__"
            or frame.f_code.co_filename.startswith(self._folder + os.sep)
        ):
            self._failed.add(name)

    def hear(self, error: BaseException | None) -> None:
        """A library may report in its own words that it needs another."""
        for _ in range(10):  # a chain of errors can be a circle
            if isinstance(error, ModuleNotFoundError) and error.name:
                self._failed.add(error.name)
                return
            if error is None or not isinstance(error, ImportError):
                return
            error = error.__cause__ or error.__context__

    def missing(self) -> list[str]:
        tops = {name.partition(".")[0] for name in self._failed}
        return sorted(name for name in tops if sys.modules.get(name) is None)

    def _after_cell(self, result: Any) -> None:
        with contextlib.suppress(ValueError):
            sys.meta_path.remove(self)
        self.hear(getattr(result, "error_in_exec", None))
        if self._failed:
            self._file.write_text("\n".join(self.missing()), encoding="utf-8")
