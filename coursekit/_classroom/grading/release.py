"""`coursekit release` and `coursekit check`."""

from __future__ import annotations

import ast
import shutil
from pathlib import Path

import joblib

from coursekit._classroom.grading.execution import execute
from coursekit._classroom.grading.marking import mark
from coursekit._classroom.grading.master import Master, read_master
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.plan import Step, student_step
from coursekit._classroom.grading.roster import Roster
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.warm import warm
from coursekit._core.files import file_name_for, write_whole

_LEAST_SECRET = 25  # characters; a shorter solution may well recur by chance


def release(master_path: Path, out: Path, roster_path: Path | None, limits: Limits) -> list[str]:
    master = read_master(master_path)
    roster = Roster(roster_path) if roster_path else None
    copies = {out / master_path.name: master.student_copy()}
    if roster:
        copies = {
            out / f"{file_name_for(s)}.ipynb": master.student_copy(s) for s in roster.students
        }
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise ValueError(
                f"{path} exists and differs, so nothing was written. Choose another --out."
            )
    _prove_clean(master)
    warm()  # or the first notebooks would spend their time limit on compiling
    _prove_marks(master, roster.students[0] if roster else "student", limits)
    for path, content in copies.items():
        write_whole(path, content)
    if master.files.is_dir() and not (out / master.files.name).exists():
        shutil.copytree(master.files, out / master.files.name, copy_function=shutil.copyfile)
    points = sum(cell.points for cell in master.graded("check"))
    proof = f"The master earns all {points:g} automatic points, and an untouched copy none."
    return [
        *(roster.guesses if roster else []),
        proof,
        f"Student copies written to {out}: {len(copies)}.",
    ]


def _prove_clean(master: Master) -> None:
    cells, _ = read_notebook(master.student_copy())
    for number, cell in enumerate(cells, 1):
        text = "".join(cell.source.split())
        leaks = [
            s
            for s in master.secrets
            if len(block := "".join(s.split())) >= _LEAST_SECRET and block in text
        ]
        has_marker = any(word in text.upper() for word in ("BEGINSOLUTION", "BEGINHIDDENTEST"))
        if leaks or has_marker or cell.raw.get("outputs"):
            what = (
                repr(leaks[0].strip()[:60])
                if leaks
                else "a marker that is not on a line of its own"
            )
            raise ValueError(
                f"Cell {number} of the student copy would give away {what}. Nothing was released."
            )


def _prove_marks(master: Master, student: str, limits: Limits) -> None:
    notebooks = master.path.read_bytes(), master.student_copy(student)
    solved, blank = joblib.Parallel(2, backend="threading")(
        joblib.delayed(mark)(master, student, n, limits) for n in notebooks
    )
    if failures := [
        f"{grade_id}: {reason}" for grade_id, reason in solved.checks.items() if reason
    ]:
        raise ValueError(
            "\n  ".join(
                [
                    "The master does not earn full marks, so nothing was released.",
                    *failures,
                    *solved.problems,
                ]
            )
        )
    if free := [
        c.grade_id for c in master.graded("check") if c.points and not blank.checks[c.grade_id]
    ]:
        raise ValueError(
            f"An untouched copy passes {', '.join(free)}, so nothing was released. Make that "
            "check need the answer."
        )


def check(path: Path, limits: Limits) -> tuple[list[str], bool]:
    """Run a student's notebook afresh, and report on the checks that are in it."""
    try:
        cells, metadata = read_notebook(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path.name} cannot be checked: {error}.") from None
    steps = [
        Step("check", cell.source, cell.grade_id)
        if cell.role == "check"
        else student_step(cell, number)
        for number, cell in enumerate(cells, 1)
        if cell.is_code and not (cell.role == "check" and _is_empty(cell.source))
    ]
    if not any(cell.role == "check" for cell in cells):
        raise ValueError(f"{path.name} holds no checks. Is it an assignment?")
    files = path.with_name(
        Path(str(metadata.get("coursekit", {}).get("assignment", path.stem))).name
    )
    outcome = execute(steps, None, files, limits)
    lines = [f"{grade_id}: {reason or 'passed'}" for grade_id, reason in outcome.checks.items()]
    passed = sum(not reason for reason in outcome.checks.values())
    ending = f"{passed} of {len(outcome.checks)} visible checks pass. Grading adds hidden ones."
    return [*lines, *(f"Note: {problem}" for problem in outcome.problems), ending], passed == len(
        outcome.checks
    )


def _is_empty(source: str) -> bool:
    try:
        return not ast.parse(source).body
    except SyntaxError:
        return False
