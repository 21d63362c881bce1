"""A script: run one notebook under nbval, and print a line of JSON as each cell starts and ends.

It waits for a byte on standard input before each cell, and before it ends the kernel.
It does not import coursekit, which would add a second to every submission.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

import psutil
import pytest

_MOST_FILE_BYTES = 200_000_000
_UNLIMITED_SECONDS = 1_000_000  # the grader keeps the time


class Reporter:
    def __init__(self, notebook: Path, turns: threading.Semaphore) -> None:
        self._notebook, self._turns, self._item = notebook, turns, None
        self._channel = os.fdopen(os.dup(1), "w")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the kernel inherits this one

    def _say(self, **event: Any) -> None:
        print(json.dumps(event), file=self._channel, flush=True)

    def pytest_collection_finish(self) -> None:
        self._notebook.unlink()  # it holds the hidden checks
        self._turns.acquire()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item: Any) -> None:
        self._item, item.output_timeout = item, _UNLIMITED_SECONDS
        self._say(cell=item.cell_num, kernel=item.parent.kernel.km.provisioner.pid)

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.when == "call" and self._item is not None:
            outputs = self._item.test_outputs or []
            lines = [
                o["data"].get("text/plain", "")[:600]
                for o in outputs
                if o["output_type"] == "display_data"
            ]
            errors = [
                f"{o['ename']}: {o['evalue'][:200]}" for o in outputs if o["output_type"] == "error"
            ]
            passed = report.passed and not hasattr(report, "wasxfail")
            self._say(cell=self._item.cell_num, passed=passed, lines=lines[-1:], errors=errors[:1])
            self._turns.acquire()


def _follow_the_grader(pipe: int, turns: threading.Semaphore) -> None:
    """The pipe closes when the grader ends, however it ends."""
    while os.read(pipe, 1):
        turns.release()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError):  # a hub may have set a lower limit already
            resource.setrlimit(resource.RLIMIT_FSIZE, (_MOST_FILE_BYTES, _MOST_FILE_BYTES))
    turns = threading.Semaphore(0)
    pipe = os.dup(0)
    # On Windows a waiting read would hold up whatever else touches standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_follow_the_grader, args=(pipe, turns), daemon=True).start()
    # jsonschema can do without this parser of web addresses, which takes a second to import.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    path = Path(sys.argv[1])
    settings = path.parent.with_name("pytest.ini")
    settings.write_text("[pytest]")
    words = [
        "-p",
        "nbval.plugin",
        "--nbval",
        "--nbval-current-env",
        f"--nbval-cell-timeout={_UNLIMITED_SECONDS}",
        "-s",
        "-c",
        str(settings),
    ]
    words += [
        "-p",
        "no:cacheprovider",
        "--tb=no",
        "--assert=plain",
        "--noconftest",
        f"--rootdir={path.parent}",
        str(path),
    ]
    sys.exit(pytest.main(words, [Reporter(path, turns)]))
