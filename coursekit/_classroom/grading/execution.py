"""Running a plan under nbval, in a scratch folder, and again without any cell that is fatal."""

from __future__ import annotations

import contextlib
import json
import secrets
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.grading.plan import Step
from coursekit._classroom.grading.supervision import KERNEL_DIED, Limits, Run

_HARNESS = Path(__file__).with_name("harness.py")
_MOST_RESTARTS = 12
_MOST_STARTS = 3


@dataclass
class Outcome:
    """`checks` maps each grade_id to "" for a pass, or to the reason for its failure."""

    checks: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class _Fatal(NamedTuple):
    position: int
    cause: str


class _NoKernel(OSError):
    pass


def execute(steps: list[Step], answers: list[str] | None, files: Path, limits: Limits) -> Outcome:
    """A cell that hangs or kills the kernel is left out, and the others run again without it."""
    outcome, remaining = Outcome(), list(steps)
    has_died = False

    def attempt() -> _Fatal | None:
        for _ in range(_MOST_STARTS - 1):  # another program can take the port chosen for a kernel
            with contextlib.suppress(_NoKernel):
                return _attempt(remaining, answers, files, limits, outcome)
        return _attempt(remaining, answers, files, limits, outcome)

    for _ in range(_MOST_RESTARTS):
        fatal = attempt()
        if fatal and fatal.cause == KERNEL_DIED and not has_died:
            has_died, fatal = True, attempt()  # the system may have killed it to free memory
        if fatal is None:
            break
        step = remaining.pop(fatal.position)
        outcome.problems.append(f"{step.label} {fatal.cause}")
        if step.kind == "check":
            outcome.checks[step.label] = f"The check {fatal.cause}."
    for step in steps:
        if step.kind == "check":
            outcome.checks.setdefault(step.label, "The check never ran.")
    outcome.problems = list(dict.fromkeys(outcome.problems))
    return outcome


def _attempt(
    steps: list[Step], answers: list[str] | None, files: Path, limits: Limits, outcome: Outcome
) -> _Fatal | None:
    """One run in a fresh kernel."""
    success_lines = [f"passed {secrets.token_hex(16)}" for _ in steps]
    with tempfile.TemporaryDirectory(prefix="coursekit-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch) / "work"
        folder.mkdir()
        if files.is_dir():
            shutil.copytree(files, folder / files.name, copy_function=shutil.copyfile)
        (folder / "run.ipynb").write_text(
            _notebook(steps, answers, success_lines), encoding="utf-8"
        )
        with Run(folder / "run.ipynb", limits) as run:
            _start(run)
            for position, step in enumerate(steps):
                event = run.next_cell()
                if isinstance(event, str):
                    return _Fatal(position, event)
                if step.kind == "check":
                    line = "".join(event["lines"])
                    is_passed = event["passed"] and line == success_lines[position]
                    outcome.checks[step.label] = (
                        "" if is_passed else line or "The check did not finish."
                    )
                elif event["errors"]:
                    outcome.problems.append(f"{step.label} {_error_words(event['errors'][0])}")
    return None


def _start(run: Run) -> None:
    """The first cell sets the harness up."""
    event = run.next_cell()
    if isinstance(event, str):
        cause = "ended at once" if event == KERNEL_DIED else event
    elif not event["passed"]:
        cause = " ".join(["failed.", *event["errors"]])
    else:
        return
    raise _NoKernel(f"A kernel could not be started for grading: it {cause}")


def _error_words(error: str) -> str:
    if error.startswith("StdinNotImplementedError"):
        return "asked for input()"
    return "printed a flood of output" if error.startswith("TooMuchOutput") else f"raised {error}"


def _notebook(steps: list[Step], answers: list[str] | None, success_lines: list[str]) -> str:
    name = f"_{secrets.token_hex(8)}"
    harness = f"__import__({name!r})"  # kept among the modules, which %reset leaves alone
    made = f"__import__('runpy').run_path({str(_HARNESS)!r})['Harness']"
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
