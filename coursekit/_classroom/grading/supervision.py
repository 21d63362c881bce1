"""Watching one nbval process, within limits on time and memory, and stopping all that it starts.

nbval waits after each cell until it is told to go on. So whatever is found wrong belongs to the
cell in hand, however late a busy machine lets us look.
"""

from __future__ import annotations

import contextlib
import json
import os
import queue
import secrets
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from coursekit._classroom.grading.environment import clean_environment, throwaway_python

KERNEL_DIED = "killed the kernel"
_CHILD = Path(__file__).with_name("nbval_child.py")
_RUN_MARK = "COURSEKIT_RUN"
_START_SECONDS = 180
_MOST_PAUSE = 1.0  # seconds


@dataclass(frozen=True)
class Limits:
    seconds: float = 60.0  # for one cell
    megabytes: int = 2_000
    stop: threading.Event = field(default_factory=threading.Event)


class Run:
    """The nbval process and all that it starts."""

    def __init__(self, notebook: Path, limits: Limits, may_install: bool) -> None:
        token, home = secrets.token_hex(16), notebook.parent.parent
        python, environment = sys.executable, clean_environment(home) | {_RUN_MARK: token}
        if may_install:
            python = throwaway_python(home / "env", environment)
        self._token, self._limits = token, limits
        self._process = psutil.Popen(
            [python, "-P", str(_CHILD), str(notebook)],
            cwd=notebook.parent,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Each keeps Ctrl-C from the kernel, whose death would be blamed on the student.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._family = {self._process}
        self._kernel: int | None = None
        self._next_count = 0.0  # the time before which shared memory is not counted again
        self._events: queue.Queue[bytes] = queue.Queue()
        threading.Thread(
            target=lambda: list(map(self._events.put, self._process.stdout)), daemon=True
        ).start()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *exception: object) -> None:
        for _ in range(10):  # a process may start another while it is being stopped
            self._refresh_family()
            for other in psutil.process_iter():  # one that left the family still carries the mark
                with contextlib.suppress(psutil.Error, OSError):
                    if (
                        other.create_time() >= self._process.create_time()
                        and other.environ().get(_RUN_MARK) == self._token
                    ):
                        self._family.add(other)
            if not (alive := [process for process in self._family if _is_alive(process)]):
                break
            for process in alive:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            time.sleep(0.02)
        with contextlib.suppress(OSError):  # Windows objects to a pipe whose reader has gone
            self._process.stdin.close()
        self._process.wait()

    def next_cell(self) -> dict[str, Any] | str:
        """Run the next cell, for its result or the words for what went fatally wrong."""
        with contextlib.suppress(OSError):  # a process that has ended is found below
            os.write(self._process.stdin.fileno(), b".")
        allowed = _START_SECONDS if self._kernel is None else self._limits.seconds
        deadline = time.monotonic() + allowed
        while not self._limits.stop.is_set():
            try:
                event = json.loads(self._events.get(timeout=0.1))
            except queue.Empty:
                if trouble := self._trouble():
                    return trouble
                if time.monotonic() > deadline:
                    return f"ran past the time limit of {allowed:g} s"
                continue
            if "passed" in event:
                return self._trouble(is_last_look=True) or event
            self._kernel = event["kernel"]
        raise KeyboardInterrupt

    def _refresh_family(self) -> None:
        with contextlib.suppress(psutil.Error):
            self._family.update(self._process.children(recursive=True))

    def _trouble(self, is_last_look: bool = False) -> str:
        self._refresh_family()
        alive = {process.pid: process for process in self._family if _is_alive(process)}
        if self._process.pid not in alive or (self._kernel and self._kernel not in alive):
            return KERNEL_DIED
        family, most = list(alive.values()), self._limits.megabytes * 2**20
        if _resident(family) <= most or (time.monotonic() < self._next_count and not is_last_look):
            return ""
        started = time.monotonic()
        # Twice, since a worker that ends during the count hands its share to the others.
        if _counted_once(family) > most and _counted_once(family) > most:
            return f"used over the memory limit of {self._limits.megabytes:,} MB"
        self._next_count = started + min(10 * (time.monotonic() - started), _MOST_PAUSE)
        return ""


def _resident(family: list[psutil.Process]) -> int:
    """Quick, but it counts a shared page once for each process."""
    used = 0
    for process in family:
        with contextlib.suppress(psutil.Error):
            used += process.memory_info().rss
    return used


def _counted_once(family: list[psutil.Process]) -> int:
    """Slow, since the system goes through every page."""
    used = shared = 0
    for process in family:
        try:
            memory = process.memory_full_info()
        except psutil.Error:  # macOS may tell only an administrator
            used += _resident([process])
            continue
        if hasattr(memory, "pss"):  # Linux divides each page among those that share it
            used += memory.pss
        else:
            used, shared = used + memory.uss, max(shared, memory.rss - memory.uss)
    return used + shared


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
