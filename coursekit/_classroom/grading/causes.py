"""Likely causes of a failed check that its own message would not reveal."""

from __future__ import annotations

import re
from collections.abc import Iterator

from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.grading.master import Master, is_given
from coursekit._classroom.grading.plan import Step, answer_names
from coursekit._classroom.grading.syntax import (
    names_bound,
    names_changed,
    names_read,
    names_set,
    statements,
)

# An error, the student's code that can cause it in a later cell, and the words for that code.
_SETTINGS = [
    ("FileNotFoundError", r"\bchdir\(|%cd\b", "changes the working folder"),
    ("FloatingPointError", r"\bseterr\(", "turns NumPy's warnings into errors"),
    ("Warning", r"""filter(warnings)?\(\W*error""", "turns warnings into errors"),
]


def causes(master: Master, steps: list[Step], outcome: Outcome, all_data: bool) -> list[str]:
    if not outcome.failed:
        return []
    found = [*_set_too_late(steps, outcome), *_changed_settings(steps, outcome)]
    return found if all_data else [*found, *_changed_data(master, steps, outcome)]


def _set_too_late(steps: list[Step], outcome: Outcome) -> Iterator[str]:
    """A helper or an import that is needed above the cell that makes it."""
    labels = [step.label for step in steps]
    troubles = [(p.partition(" raised ")[0], p) for p in outcome.problems]
    for label, trouble in [*outcome.checks.items(), *troubles]:
        undefined = re.search(r"(\w+)'? is not defined", trouble)
        if not undefined or label not in labels:
            continue
        for step in steps[labels.index(label) + 1 :]:
            if step.kind == "student" and undefined[1] in names_bound(
                statements(step.source) or []
            ):
                yield (
                    f"{undefined[1]} is needed before {step.label} sets it, and cells run from "
                    "top to bottom"
                )
                break


def _changed_settings(steps: list[Step], outcome: Outcome) -> Iterator[str]:
    troubles = " ".join([*outcome.checks.values(), *outcome.problems])
    for error, cause, words in _SETTINGS:
        for step in steps:
            if error in troubles and step.kind == "student" and re.search(cause, step.source):
                yield f"{step.label} {words}, also for the checks below it"


def _changed_data(master: Master, steps: list[Step], outcome: Outcome) -> Iterator[str]:
    """In Jupyter, a check would have seen the student's version of what was provided."""
    given = [
        s for c in master.cells if c.is_code and is_given(c) for s in statements(c.source) or ()
    ]
    provided = names_set(given) - {*answer_names(master), "student_id", "STUDENT_ID"}
    changers: dict[str, str] = {}
    for step in steps:
        code = statements(step.source)
        if step.kind == "student":
            changers |= dict.fromkeys(names_changed(code) & provided, step.label)
        elif step.kind == "given":
            changers = {
                name: cell for name, cell in changers.items() if name not in names_set(code)
            }
        elif step.kind == "check" and outcome.checks[step.label]:
            for name in sorted(names_read(code) & set(changers)):
                yield f"{changers[name]} changes {name}, but the checks use it as it was provided"
