"""`coursekit new`: a small master, with one question of each kind."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from coursekit._classroom.grading.notebook import notebook_bytes
from coursekit._core.files import write_whole

_INTRODUCTION = """\
# An assignment

Put your student id in the next cell, and replace each `...` with your answer. Then save, and run \
`coursekit check` on this file."""
_SET_UP = """\
import numpy as np

from coursekit.assignments import expect, expect_like, student_rng

heights = student_rng(student_id, "heights").normal(170, 9, size=30)"""
_NUMBER = """\
### BEGIN SOLUTION
error = heights.std(ddof=1) / np.sqrt(len(heights))
### END SOLUTION"""
_NUMBER_CHECK = """\
expect_like(error, 0.0)
### BEGIN HIDDEN TESTS
spread = np.std(heights, ddof=1)
slips = {"That is the spread of one height.": spread}
expect(error, spread / 30**0.5, "How does a mean's error fall with n?", mistakes=slips)
### END HIDDEN TESTS"""
_FUNCTION = """\
def centred(values):
    ### BEGIN SOLUTION
    return values - np.nanmean(values)
    ### END SOLUTION"""
_FUNCTION_CHECK = """\
expect(centred(np.array([1.0, 3.0])), [-1, 1], "Subtract the mean.")
### BEGIN HIDDEN TESTS
expect(centred(heights), heights - heights.mean(), "Try more than two values.")
### END HIDDEN TESTS"""
_GAP_CHECK = """\
### BEGIN HIDDEN TESTS
expect(centred(np.array([2.0, 3.0, 7.0, np.nan]))[:3], [-2, -1, 3], "Skip missing values.")
### END HIDDEN TESTS"""
_WRITTEN = """\
=== BEGIN SOLUTION ===

It would be about half as large, since it falls with the square root of the number of people.

=== END SOLUTION ===

=== BEGIN MARK SCHEME ===

One point for the half, and one for the reason.

=== END MARK SCHEME ==="""
_TASK = """\
## 4. A task (2 points)

In new cells below, draw a histogram of `heights` and say what it shows.

=== BEGIN MARK SCHEME ===

One point for labelled axes, and one for a fair description.

=== END MARK SCHEME ==="""


def _cell(kind: str, source: str, grade_id: str = "", **marks: float) -> dict[str, Any]:
    flags = {"grade": "points" in marks and "task" not in marks, "locked": "solution" not in marks}
    roles = {"grade_id": grade_id, "schema_version": 3, "solution": False, "task": False}
    metadata = {"nbgrader": roles | flags | marks} if grade_id else {}
    return {"cell_type": kind, "metadata": metadata, "source": source}


def new_master(path: Path) -> Path:
    path = path if path.suffix == ".ipynb" else path.with_name(f"{path.name}.ipynb")
    if path.exists():
        raise ValueError(f"{path} exists, and was left as it is. Choose another name.")
    questions = [
        "## 1. A number (2 points)\n\nSet `error` to the standard error of the mean of `heights`.",
        "## 2. A function (2 points)\n\nWrite `centred(values)`, which takes the mean away from an "
        "array. The second point is for skipping missing values.",
        "## 3. In words (2 points)\n\nWhat would `error` be with 120 people, and why?",
    ]
    cells = [
        _cell("markdown", _INTRODUCTION),
        _cell("code", 'student_id = "your-id"', "id"),
        _cell("code", _SET_UP, "setup"),
        _cell("markdown", questions[0]),
        _cell("code", _NUMBER, "q1-answer", solution=True),
        _cell("code", _NUMBER_CHECK, "q1", points=2),
        _cell("markdown", questions[1]),
        _cell("code", _FUNCTION, "q2-answer", solution=True),
        _cell("code", _FUNCTION_CHECK, "q2--a", points=1),
        _cell("code", _GAP_CHECK, "q2--b", points=1),
        _cell("markdown", questions[2]),
        _cell("markdown", _WRITTEN, "q3", points=2, solution=True),
        _cell("markdown", _TASK, "q4", points=2, task=True),
    ]
    write_whole(path, notebook_bytes(cells))
    return path
