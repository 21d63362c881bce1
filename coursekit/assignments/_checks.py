"""Checks for graded notebooks. Unlike an exercise's, they raise."""

from __future__ import annotations

import hashlib
import math
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from coursekit.exercises._compare import difference, is_blank

_MOST_DIGITS = 17  # a float holds no more
_NUMBER, _TRUTH = (int, float, np.number, np.bool_), (bool, np.bool_)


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
    digits: int | None = None,
) -> None:
    """Raise an AssertionError with a hint, never with the answer, unless `answer` matches.

    `mistakes` maps a hint of its own to each usual wrong answer, and `tolerance` is relative.
    With `digits`, a number may also be the right one rounded to that many significant digits,
    or more. That admits typed answers, and no wrong method that merely comes close.

    Examples
    --------
    >>> from coursekit.assignments import expect
    >>> expect((1, 2), np.array([1.0, 2.0]), "Count again.")
    >>> expect(3.14, np.pi, "Measure again.", digits=3)
    """
    if digits is not None and digits not in range(1, _MOST_DIGITS):
        raise ValueError(f"digits must be a whole number from 1 to 16, not {digits!r}.")

    def matches(target: Any) -> bool:
        if difference(answer, target, tolerance) is None:
            return True
        return digits is not None and _is_rounded(answer, target, tolerance, digits)

    expect_like(answer, expected)
    if not matches(expected):
        known = (text for text, wrong in (mistakes or {}).items() if matches(wrong))
        raise CheckFailed(next(known, f"{difference(answer, expected, tolerance)} {hint}".strip()))


def expect_like(
    answer: Any, example: Any, *, rules: Mapping[str, Callable[..., Any]] | None = None
) -> None:
    """Check that `answer` has the form of `example`, for a check that students can see.

    `rules` maps a hint to a function that is true of any plausible answer. Each is given the
    answer's numbers as separate arguments, in the order of `example`.

    Examples
    --------
    >>> from coursekit.assignments import expect_like
    >>> expect_like([2, 7.5], [0, 0], rules={"Give the lower first.": lambda a, b: a < b})
    """
    if is_blank(answer):
        hint = " Does your function end with a return?" if answer is None else ""
        raise CheckFailed(f"There is no answer yet.{hint}")
    for where, part, model in _parts(answer, example):
        if isinstance(model, set | frozenset) and _is_mask(part, model):
            raise CheckFailed(
                f"{where}The answer should list positions, but yours is a mask of yes and no. "
                "np.flatnonzero turns one into the other."
            )
        problem = difference(part, model, 1e-4) or ""
        if "The answer should" in problem or "NaN" in problem:
            raise CheckFailed(where + problem)
    for hint, holds in (rules or {}).items():
        if not holds(*_numbers(answer, example)):
            raise CheckFailed(hint)


def _parts(answer: Any, example: Any, where: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Pair off the parts of dicts and nested lists, as far down as their forms agree."""
    if isinstance(example, Mapping):
        if isinstance(answer, Mapping | pd.Series) and set(answer.keys()) == set(example):
            for key, model in example.items():
                yield from _parts(answer[key], model, f"{where}Look again at {key!r}. ")
            return
    elif (
        isinstance(example, list | tuple)
        and not all(isinstance(model, _NUMBER) for model in example)
        and isinstance(answer, list | tuple)
        and len(answer) == len(example)
    ):
        for part, model in zip(answer, example, strict=True):
            yield from _parts(part, model, where)
        return
    yield where, answer, example


def _is_mask(answer: Any, positions: Collection[Any]) -> bool:
    """Python holds True equal to 1, so as a set any mask would be the positions 0 and 1."""
    are_positions = all(isinstance(p, _NUMBER) and not isinstance(p, _TRUTH) for p in positions)
    if not are_positions or not isinstance(answer, Collection) or np.isscalar(answer):
        return False
    items = list(np.ravel(answer) if isinstance(answer, np.ndarray) else answer)
    if any(isinstance(item, _TRUTH) for item in items):
        return True
    are_flags = all(isinstance(item, _NUMBER) and item in (0, 1) for item in items)
    return are_flags and len(set(items)) < len(items)


def _numbers(answer: Any, example: Any) -> list[float]:
    """The numbers of an answer that has the example's form, in the example's order."""
    numbers: list[float] = []
    for _, part, model in _parts(answer, example):
        if isinstance(part, Mapping):
            part = pd.Series(part)
        both_named = isinstance(part, pd.Series) and isinstance(model, pd.Series)
        if both_named and part.index.is_unique and set(part.index) == set(model.index):
            part = part[model.index]
        try:
            numbers += np.ravel(np.asarray(part, dtype=float)).tolist()
        except (TypeError, ValueError):
            raise ValueError("digits and rules are for answers made of numbers alone.") from None
    return numbers


def _is_rounded(answer: Any, target: Any, tolerance: float, digits: int) -> bool:
    given, wanted = _numbers(answer, target), _numbers(target, target)
    return len(given) == len(wanted) and all(
        math.isclose(number, right, rel_tol=tolerance)
        or any(
            math.isclose(number, float(f"{right:.{kept}g}"), rel_tol=1e-12)
            for kept in range(digits, _MOST_DIGITS)
        )
        for number, right in zip(given, wanted, strict=True)
    )
