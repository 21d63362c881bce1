"""One submission's automatic marks."""

from __future__ import annotations

from dataclasses import dataclass, field

from coursekit._classroom.grading.execution import Outcome, execute
from coursekit._classroom.grading.master import ID_LINE, Master
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.plan import answer_names, is_same_assignment, merge
from coursekit._classroom.grading.supervision import Limits


@dataclass
class Result:
    """`checks` is as in an Outcome, and empty when the file could not be graded."""

    student: str
    checks: dict[str, str] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def objection(master: Master, content: bytes) -> str:
    """Why a file cannot be graded against this master, or ""."""
    try:
        return (
            ""
            if is_same_assignment(master, *read_notebook(content))
            else "the notebook is not this assignment"
        )
    except ValueError as error:
        return str(error)


def mark(master: Master, student: str, content: bytes, limits: Limits) -> Result:
    merged, answers = merge(master, read_notebook(content)[0], student), answer_names(master)

    def points(outcome: Outcome) -> float:
        return sum(
            cell.points for cell in master.graded("check") if not outcome.checks[cell.grade_id]
        )

    outcome = execute(merged.steps, answers, master.files, limits)
    failed = {grade_id for grade_id, reason in outcome.checks.items() if reason}
    if (failed and merged.is_reordered) or failed & merged.answered_below:
        outcome = max(
            outcome, execute(merged.as_written, answers, master.files, limits), key=points
        )
    typed = merged.typed_id
    is_template = any(
        typed and typed in found[0] for c in master.cells if (found := ID_LINE.search(c.source))
    )
    if failed and typed and not is_template and typed.strip().casefold() != student.casefold():
        outcome.problems.append(
            f"the notebook gives the id {typed!r}, but was graded on the numbers for {student!r}"
        )
    return Result(student, outcome.checks, merged.written, outcome.problems)
