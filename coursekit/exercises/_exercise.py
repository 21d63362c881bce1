"""An exercise and its verdict."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import Any

from coursekit._core.display import no_math
from coursekit._core.messages import check_between
from coursekit.exercises._compare import difference, is_blank
from coursekit.exercises._slips import borrowed_data, explain_error, near_miss

_MOST_ITEMS = 1_000_000  # a generator may have no end
_LOOKS = {
    "right": ("✓ Right.", "#009E73"),
    "wrong": ("✗ Not yet.", "#D55E00"),
    "untried": ("○ Not tried yet.", "#777777"),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """`status` is "right", "wrong" or "untried"."""

    status: str
    message: str

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.message}".strip()

    def _repr_html_(self) -> str:
        heading, colour = _LOOKS[self.status]
        style = f"border-left: 4px solid {colour}; background: {colour}1a; padding: 0.5em 0.8em"
        return no_math(f'<div style="{style}"><b>{heading}</b> {escape(self.message)}</div>')


_UNTRIED = Verdict("untried", "Replace each ... with your own code, and run the cell again.")


class Exercise:
    """A question's right answer, with a hint for each usual mistake.

    Parameters
    ----------
    expected
        A number or array (any container matches), text (any case), a set (any order), a dict or
        tuple of these, or a function.
    hint
        Shown for a wrong answer that matches no known mistake.
    mistakes
        From a hint to the wrong answer that earns it: a function, if ``expected`` is one.
    cases
        For a function: the tuples of arguments on which it is tried.
    tolerance
        Relative. The default accepts four significant digits.
    lesson
        Shown with a right answer: what to take from it.

    Examples
    --------
    >>> spread = ck.exercises.Exercise(
    ...     2.5, "Average the squared deviations.", mistakes={"Divide by n - 1, not n.": 2.0}
    ... )
    >>> spread.check(np.var([1, 2, 3, 4, 5]))
    ✗ Not yet. Divide by n - 1, not n.
    >>> spread.check(...).status
    'untried'
    """

    def __init__(
        self,
        expected: Any,
        hint: str,
        *,
        mistakes: Mapping[str, Any] | None = None,
        cases: Sequence[tuple[Any, ...]] = (),
        tolerance: float = 1e-3,
        lesson: str = "",
    ) -> None:
        check_between("tolerance", tolerance, 0, 1)
        if callable(expected) != bool(cases) or not all(isinstance(c, tuple) for c in cases):
            raise ValueError(
                "A function as the expected answer goes together with cases, a list of tuples "
                "of arguments: cases=[(1, 2), (3, 4)]."
            )
        self._hint, self._lesson, self._tolerance = hint, lesson, tolerance
        self._cases = copy.deepcopy(list(cases))
        self._expected = copy.deepcopy(self._outcomes(expected))
        self._mistakes = {
            text: copy.deepcopy(self._outcomes(wrong)) for text, wrong in (mistakes or {}).items()
        }
        try:
            is_usable = self._difference(self._expected, self._expected) is None
        except (TypeError, ValueError):
            is_usable = False
        if not is_usable or is_blank(self._expected):
            raise ValueError(
                "expected must be numbers, text, a set, a dict or tuple of these, or a function "
                "that returns them."
            )
        for text, outcomes in self._mistakes.items():
            if self._difference(outcomes, self._expected) is None:
                raise ValueError(
                    f"The mistake {text!r} would pass as right. Lower the tolerance, or choose "
                    "data on which it shows."
                )

    def check(self, answer: Any) -> Verdict:
        """Judge an answer. Nothing is raised, so Run All passes over unfinished exercises."""
        if is_blank(answer):
            return _UNTRIED
        if self._cases and not callable(answer):
            return Verdict("wrong", "Pass the function itself, without calling it.")
        if not self._cases and callable(answer):
            return Verdict("wrong", "This is a function or a method. Is a () missing after it?")
        try:
            outcomes = self._outcomes(answer)
        except Exception as error:
            if isinstance(error, NotImplementedError) or "ellipsis" in str(error):
                return _UNTRIED
            return Verdict("wrong", explain_error(answer, error))
        if any(outcome is None for outcome in outcomes):
            return Verdict("wrong", "Your function returns nothing. Is its return line missing?")
        if is_blank(outcomes):
            return _UNTRIED
        problem = self._difference(outcomes, self._expected)
        if problem is None:
            return Verdict("right", self._lesson)
        for text, wrong in self._mistakes.items():
            if self._difference(outcomes, wrong) is None:
                return Verdict("wrong", text)
        if self._difference(outcomes, self._expected, slack=5) is None:
            problem = "You are very close; if you rounded, keep more digits."
        parts = [problem or near_miss(outcomes, self._expected, self._tolerance), self._hint]
        return Verdict("wrong", " ".join(filter(None, [*parts, borrowed_data(answer)])))

    def _outcomes(self, answer: Any) -> list[Any]:
        found = [answer(*copy.deepcopy(case)) for case in self._cases] or [answer]
        return [list(islice(x, _MOST_ITEMS)) if isinstance(x, Iterator) else x for x in found]

    def _difference(self, given: list[Any], wanted: list[Any], slack: float = 1) -> str | None:
        found = (
            difference(a, b, slack * self._tolerance) for a, b in zip(given, wanted, strict=True)
        )
        return next((problem for problem in found if problem is not None), None)
