"""Checks for graded notebooks. Unlike an exercise's, they raise."""

from __future__ import annotations

import hashlib
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from coursekit.exercises._compare import difference, is_blank


class CheckFailed(AssertionError):
    """Its message is safe to show to the student."""

    def _render_traceback_(self) -> list[str]:
        return [f"✗ Not yet. {self}"]


def student_rng(student_id: str, topic: str = "") -> np.random.Generator:
    """A generator that depends only on a student's id, whatever its case, and on a topic.

    Examples
    --------
    >>> from coursekit.assignments import student_rng
    >>> student_rng("AB12", "q1").random() == student_rng(" ab12", "q1").random()
    True
    """
    key = unicodedata.normalize("NFC", f"{str(student_id).strip().casefold()}\n{topic}")
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()[:8]))


def expect(
    answer: Any,
    expected: Any,
    hint: str,
    *,
    mistakes: Mapping[str, Any] | None = None,
    tolerance: float = 1e-4,
) -> None:
    """Raise an AssertionError with a hint, never with the answer, unless `answer` matches.

    The arguments are as in `coursekit.exercises.Exercise`.

    Examples
    --------
    >>> from coursekit.assignments import expect
    >>> expect((1, 2), np.array([1.0, 2.0]), "Count again.")
    """
    expect_like(answer, expected)
    if (problem := difference(answer, expected, tolerance)) is not None:
        known = (
            text
            for text, wrong in (mistakes or {}).items()
            if difference(answer, wrong, tolerance) is None
        )
        raise CheckFailed(next(known, f"{problem} {hint}".strip()))


def expect_like(answer: Any, example: Any) -> None:
    """Check only that `answer` has the form of `example`, for a check that students can see.

    Examples
    --------
    >>> from coursekit.assignments import expect_like
    >>> expect_like([7.5, 2], [0, 0])
    """
    if is_blank(answer):
        hint = " Does your function end with a return?" if answer is None else ""
        raise CheckFailed(f"There is no answer yet.{hint}")
    problem = difference(answer, example, 1e-4)
    if problem and "The answer should" in problem:
        raise CheckFailed(problem)
