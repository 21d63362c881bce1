"""Running a plan under nbval, in a scratch folder, and again without any cell that is fatal."""

from __future__ import annotations

import contextlib
import re
import secrets
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.grading.harness import HIDDEN_FAILED, STRAYED
from coursekit._classroom.grading.markers import CODE_STUBS
from coursekit._classroom.grading.missing import MISSING_FILE
from coursekit._classroom.grading.notebook import notebook_bytes
from coursekit._classroom.grading.plan import Step
from coursekit._classroom.grading.supervision import KERNEL_DIED, Limits, Run

_HARNESS = Path(__file__).with_name("harness.py")
_INSTALLER = re.compile(r"\b(pip3?|conda|mamba|uv)\b")
_MOST_RESTARTS = 12
_MOST_STARTS = 3

Files = Mapping[str, Path]  # by their names in the scratch folder


@dataclass
class Outcome:
    """`checks` maps each grade_id to "" for a pass, or to the reason for its failure.

    `missing` has the top-level names of the modules that could not be imported, and
    `failed_hidden` the checks that passed their visible tests and failed hidden ones. `strayed`
    has the provided cells whose random numbers were not those that the student saw.
    """

    checks: dict[str, str] = field(default_factory=dict)
    earned: dict[str, float] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    failed_hidden: list[str] = field(default_factory=list)
    strayed: list[str] = field(default_factory=list)

    @property
    def failed(self) -> set[str]:
        return {grade_id for grade_id, reason in self.checks.items() if reason}

    def note(self, check: Step, points: float, reason: str, is_hidden: bool = False) -> None:
        """A check that runs twice keeps its better result."""
        if (points, not reason) >= (
            self.earned.get(check.label, 0),
            self.checks.get(check.label) == "",
        ):
            self.checks[check.label], self.earned[check.label] = reason, points
            others = [name for name in self.failed_hidden if name != check.label]
            self.failed_hidden = [*others, check.label] if is_hidden and reason else others

    def improve(self, other: Outcome, steps: list[Step]) -> None:
        """Take each check's better result, and the problems of the run that did better."""
        if sum(other.earned.values()) >= sum(self.earned.values()):
            self.problems = other.problems
        self.missing = sorted({*self.missing, *other.missing})
        for check in (step for step in steps if step.kind == "check"):
            name = check.label
            self.note(check, other.earned[name], other.checks[name], name in other.failed_hidden)


class Trust(NamedTuple):
    """Which of the provided names a check takes from the student, and not from the master."""

    answers: list[str]
    all_data: bool = False
    their_draws: bool = False


class _Fatal(NamedTuple):
    position: int
    cause: str


class _NoKernel(OSError):
    pass


def execute(steps: list[Step], trust: Trust, files: Files, limits: Limits) -> Outcome:
    """A cell that hangs or kills the kernel is left out, and the others run again without it."""
    outcome, remaining = Outcome(), list(steps)
    has_died = False
    causes: dict[str, str] = {}

    def attempt() -> _Fatal | None:
        for _ in range(_MOST_STARTS - 1):  # another program can take the port chosen for a kernel
            with contextlib.suppress(_NoKernel):
                return _attempt(remaining, trust, files, limits, outcome)
        return _attempt(remaining, trust, files, limits, outcome)

    for _ in range(_MOST_RESTARTS):
        fatal = attempt()
        if fatal and fatal.cause == KERNEL_DIED and not has_died:
            has_died, fatal = True, attempt()  # the system may have killed it to free memory
        if fatal is None:
            break
        step = remaining[fatal.position]
        remaining = [other for other in remaining if other != step]
        outcome.problems.append(f"{step.label} {fatal.cause}")
        causes[step.label] = fatal.cause
    for step in steps:
        if step.kind == "check" and step.label not in outcome.checks:
            outcome.note(step, 0, f"The check {causes.get(step.label, 'never ran')}.")
    outcome.problems = list(dict.fromkeys(outcome.problems))
    return outcome


def _attempt(
    steps: list[Step], trust: Trust, files: Files, limits: Limits, outcome: Outcome
) -> _Fatal | None:
    """One run in a fresh kernel."""
    success_lines = [f"passed {secrets.token_hex(16)} " for _ in steps]
    outcome.checks, outcome.earned, outcome.failed_hidden, outcome.strayed = {}, {}, [], []
    with tempfile.TemporaryDirectory(prefix="coursekit-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch) / "work"
        _lay_out(files, folder)
        (folder / "run.ipynb").write_bytes(_notebook(steps, trust, success_lines))
        may_install = any(_INSTALLER.search(step.source) for step in steps)
        with Run(folder / "run.ipynb", limits, may_install) as run:
            _start(run)
            for position, step in enumerate(steps):
                event = run.next_cell()
                if isinstance(event, str):
                    return _Fatal(position, event)
                if step.kind == "check":
                    outcome.note(step, *_verdict(event, step, success_lines[position]))
                elif error := "".join(event["errors"]):
                    # An edit may well fail out of its context, but not for want of a library.
                    if step.kind != "edit" or error.startswith("ModuleNotFoundError"):
                        outcome.problems.append(f"{step.label} {_error_words(error)}")
                elif step.kind == "given" and event["lines"] == [STRAYED]:
                    outcome.strayed.append(step.label)
        with contextlib.suppress(OSError):
            outcome.missing = Path(scratch, MISSING_FILE).read_text("utf-8", "replace").split()
    return None


def _verdict(event: dict[str, Any], check: Step, success_line: str) -> tuple[float, str, bool]:
    whole = "".join(event["lines"])
    line = whole.removeprefix(HIDDEN_FAILED)
    if event["passed"] and line.startswith(success_line):
        points = float(line.removeprefix(success_line))
        return points, "" if points == check.points else _short(points), line != whole
    return 0, line or "The check did not finish.", line != whole


def _lay_out(files: Files, folder: Path) -> None:
    folder.mkdir()
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)


def _short(points: float) -> str:
    return "The answer is partly right." if points else "The answer is not right."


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


def _notebook(steps: list[Step], trust: Trust, success_lines: list[str]) -> bytes:
    name = f"_{secrets.token_hex(8)}"
    harness = f"__import__({name!r})"  # kept among the modules, which %reset leaves alone
    made = f"__import__('runpy').run_path({str(_HARNESS)!r})['Harness']"
    sources = [f"__import__('sys').modules[{name!r}] = {made}(get_ipython(), *{tuple(trust)!r})"]
    if any("coursekit" in step.source for step in steps):
        sources[0] += "; __import__('coursekit.assignments');"  # now, outside any time limit
    for step, line in zip(steps, success_lines, strict=True):
        calls = {
            "given": f"{harness}.given({step.source!r})",
            "check": f"{harness}.check({step.source!r}, {line!r}, {step.points!r}, {step.sets!r})",
            "blank": CODE_STUBS.sub(f"{harness}.no_answer()", step.source),
        }
        sources.append(calls.get(step.kind, step.source))
    return notebook_bytes([{"cell_type": "code", "source": source} for source in sources])
