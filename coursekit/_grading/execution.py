"""Running a plan under nbval, in a scratch folder, within limits on time and memory."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from coursekit._grading.plan import Step

_HERE = Path(__file__).parent
_RUN_MARK = "COURSEKIT_RUN"
_KEPT_VARIABLES = ("PATH", "LANG", "SYSTEMROOT", "PYTHONPATH", "NUMBA_CACHE_DIR", "LD_LIBRARY_PATH")
_START_SECONDS = 180
_MOST_RESTARTS = 12


@dataclass(frozen=True)
class Limits:
    seconds: float = 60.0  # for one cell
    megabytes: int = 2_000
    stop: threading.Event = field(default_factory=threading.Event)


@dataclass
class Outcome:
    """`checks` maps each grade_id to "" for a pass, or to the reason for its failure."""

    checks: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def execute(steps: list[Step], answers: list[str] | None, files: Path, limits: Limits) -> Outcome:
    """A cell that hangs or kills the kernel is left out, and the others run again without it."""
    outcome, remaining = Outcome(), list(steps)
    for _ in range(_MOST_RESTARTS):
        fatal = _attempt(remaining, answers, files, limits, outcome)
        if fatal is None:
            break
        step, cause = remaining.pop(fatal[0]), fatal[1]
        outcome.problems.append(f"{step.label} {cause}")
        if step.kind == "check":
            outcome.checks[step.label] = f"The check {cause}."
    for step in steps:
        if step.kind == "check":
            outcome.checks.setdefault(step.label, "The check never ran.")
    outcome.problems = list(dict.fromkeys(outcome.problems))
    return outcome


def _attempt(
    steps: list[Step], answers: list[str] | None, files: Path, limits: Limits, outcome: Outcome
) -> tuple[int, str] | None:
    """One run in a fresh kernel. Returns the position of a fatal step, and what it did."""
    token = secrets.token_hex(16)
    success_lines = [f"passed {secrets.token_hex(16)}" for _ in steps]
    with tempfile.TemporaryDirectory(prefix="coursekit-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch) / "work"
        folder.mkdir()
        if files.is_dir():
            shutil.copytree(files, folder / files.name, copy_function=shutil.copyfile)
        (folder / "run.ipynb").write_text(
            _notebook(steps, answers, success_lines), encoding="utf-8"
        )
        with _Run(folder / "run.ipynb", token, limits) as run:
            for position, step in enumerate([None, *steps], -1):
                event = run.next_cell()
                if step is None:
                    if isinstance(event, str) or not event["passed"]:
                        raise OSError(f"A kernel could not be started for grading: {event}")
                elif isinstance(event, str):
                    return position, event
                elif step.kind == "check":
                    line = "".join(event["lines"])
                    is_passed = event["passed"] and line == success_lines[position]
                    outcome.checks[step.label] = (
                        "" if is_passed else line or "The check did not finish."
                    )
                elif event["errors"]:
                    outcome.problems.append(f"{step.label} {_error_words(event['errors'][0])}")
    return None


def _error_words(error: str) -> str:
    if error.startswith("StdinNotImplementedError"):
        return "asked for input()"
    return "printed a flood of output" if error.startswith("TooMuchOutput") else f"raised {error}"


def _notebook(steps: list[Step], answers: list[str] | None, success_lines: list[str]) -> str:
    name = f"_{secrets.token_hex(8)}"
    harness = f"__import__({name!r})"  # kept among the modules, which %reset leaves alone
    made = f"__import__('runpy').run_path({str(_HERE / 'harness.py')!r})['Harness']"
    sources = [f"__import__('sys').modules[{name!r}] = {made}(get_ipython(), {answers!r})"]
    for step, line in zip(steps, success_lines, strict=True):
        calls = {
            "given": f"{harness}.given({step.source!r})",
            "check": f"{harness}.check({step.source!r}, {line!r})",
        }
        sources.append(calls.get(step.kind, step.source))
    blank: dict[str, Any] = {
        "cell_type": "code",
        "metadata": {},
        "execution_count": None,
        "outputs": [],
    }
    cells = [{**blank, "id": f"c{i}", "source": source} for i, source in enumerate(sources)]
    return json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5})


class _Run:
    """The nbval process and all that it starts."""

    def __init__(self, notebook: Path, token: str, limits: Limits) -> None:
        home = str(notebook.parent.parent)
        environment = {name: os.environ[name] for name in _KEPT_VARIABLES if name in os.environ}
        environment |= dict.fromkeys(("HOME", "USERPROFILE", "APPDATA", "TMPDIR", "TEMP"), home)
        environment |= dict.fromkeys(
            ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTEST_DISABLE_PLUGIN_AUTOLOAD"), "1"
        )
        # Compiled kernels and fonts are cached here, and would otherwise be rebuilt for everyone.
        cache = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
        environment |= {_RUN_MARK: token, "XDG_CACHE_HOME": cache, "COURSEKIT_PROGRESS": "0"}
        self._token, self._limits = token, limits
        self._process = psutil.Popen(
            [sys.executable, "-P", str(_HERE / "nbval_child.py"), str(notebook)],
            cwd=notebook.parent,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._family = {self._process}
        self._kernel: int | None = None
        self._events: queue.Queue[bytes] = queue.Queue()
        threading.Thread(
            target=lambda: list(map(self._events.put, self._process.stdout)), daemon=True
        ).start()

    def __enter__(self) -> _Run:
        return self

    def __exit__(self, *exception: object) -> None:
        for _ in range(10):  # a process may start another while it is being stopped
            self._refresh_family()
            for other in psutil.process_iter():  # one that left the family still carries the mark
                with contextlib.suppress(psutil.Error):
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
        self._process.stdin.close()
        self._process.wait()

    def next_cell(self) -> dict[str, Any] | str:
        """The next cell's result, or the words for what went fatally wrong."""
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
                return event
            self._kernel = event["kernel"]
        raise KeyboardInterrupt

    def _refresh_family(self) -> None:
        with contextlib.suppress(psutil.Error):
            self._family.update(self._process.children(recursive=True))

    def _trouble(self) -> str:
        self._refresh_family()
        alive, used = {process.pid: process for process in self._family if _is_alive(process)}, 0
        if (
            self._process.pid not in alive or (self._kernel and self._kernel not in alive)
        ) and self._events.empty():
            return "killed the kernel"
        for process in alive.values():
            with contextlib.suppress(psutil.Error):
                used += process.memory_info().rss
        return f"used over the memory limit of {self._limits.megabytes:,} MB" * (
            used > self._limits.megabytes * 2**20
        )


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
