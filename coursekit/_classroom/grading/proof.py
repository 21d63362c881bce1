"""Proving a master: its solutions earn every point, an untouched copy none, and nothing leaks."""

from __future__ import annotations

import ast
import re
from typing import NamedTuple

import joblib

from coursekit._classroom.grading.assignment import Assignment
from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.grading.markers import HIDDEN, SOLUTION
from coursekit._classroom.grading.marking import LEAST_SECRET, LEAST_TELLING, mark
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.notebook import squeezed
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.syntax import statements
from coursekit._classroom.warm import warm

_OWN_MARKER = re.compile(r"^\W*(?:BEGIN|START) ([A-Z][A-Z _]+[A-Z])\W*$.*^\W*END \1", re.M | re.S)


class Proof(NamedTuple):
    all_data: bool  # whether the checks need the student's copy of the provided data
    problems: list[str]  # that even the master has, and that are no news about a student


def prepare(master: Master) -> None:
    """Compile now, or the first notebooks would spend their time limit on it."""
    if any(
        cell.is_code and "coursekit" in cell.source.replace("coursekit.assignments", "")
        for cell in master.cells
    ):
        warm()


def prove_marks(
    assignment: Assignment, master: Master, student: str, limits: Limits, jobs: int = 2
) -> Proof:
    for cell in master.graded("check"):
        last = next(reversed(statements(cell.source) or []), None)
        if isinstance(last, ast.Expr) and isinstance(last.value, ast.Compare):
            raise ValueError(
                f"In {master.path.name}, the check {cell.grade_id} ends in a comparison, for which "
                "nbgrader gives full marks even when it is false. Put assert before it."
            )

    def run(all_data: bool) -> list[Outcome]:
        return joblib.Parallel(jobs, backend="threading")(
            joblib.delayed(mark)(master, student, notebook, limits, assignment.data, all_data)
            for notebook in (master.path.read_bytes(), master.student_copy(student))
        )

    solved, blank = run(all_data=False)
    if all_data := any(solved.checks.values()):  # perhaps a solution changes a table in place
        solved, blank = run(all_data=True)
    if failures := [f"{name}: {reason}" for name, reason in solved.checks.items() if reason]:
        lines = [f"{master.path.name} does not earn full marks.", *failures, *solved.problems]
        raise ValueError("\n  ".join(lines + _advice(master, " ".join(lines))))
    if free := [grade_id for grade_id, points in blank.earned.items() if points]:
        raise ValueError(
            f"In {master.path.name}, an untouched copy passes {', '.join(free)}. Make that check "
            "need the answer, or give it 0 points."
        )
    return Proof(all_data, solved.problems)


def _advice(master: Master, trouble: str) -> list[str]:
    advice = []
    if re.search("FileNotFoundError|ModuleNotFoundError|OSError", trouble):
        advice.append(
            f"If a file is missing, put it in a folder {master.name} beside the master, or give "
            "the master's whole folder as MASTER. Nothing above that folder can be reached."
        )
    if re.search("ends in a number|partly right", trouble):
        advice.append("A number on a check's last line is its points. If not, end the line with ;")
    return advice


def prove_clean(master: Master) -> list[str]:
    """Refuse a student copy that gives a secret away, and remark on a short solution in it."""
    remarks = []
    for number, (cell, public) in enumerate(zip(master.cells, master.public, strict=True), 1):
        where, text = f"Cell {number} of the student copy of {master.path.name}", squeezed(public)
        if cell.role and (marker := _OWN_MARKER.search(public)):
            raise ValueError(
                f"{where} would give away its {marker[1]}. The markers that are understood are "
                "SOLUTION, HIDDEN TESTS and MARK SCHEME, after BEGIN and END."
            )
        if any(word in text.upper() for word in ("#BEGINSOLUTION", "#BEGINHIDDENTEST")):
            raise ValueError(f"{where} would give away what follows a misspelt marker.")
        for secret in (secret for found in master.hidden for secret in found):
            block = squeezed(secret.text)
            is_repeated_test = secret.kind == HIDDEN and cell.role == "check"
            if len(block) < LEAST_SECRET or block not in text or is_repeated_test:
                continue
            start = repr(secret.text.strip()[:60])
            if secret.kind != SOLUTION or len(block) >= LEAST_TELLING:
                raise ValueError(f"{where} would give away {start}.")
            remarks.append(f"{where} also holds the solution {start}. Is that meant?")
    return remarks
