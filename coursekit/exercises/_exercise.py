"""An exercise: its check, its hints and its solution."""

from __future__ import annotations

import copy
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from coursekit._core.messages import check_between, check_choice
from coursekit.exercises._compare import difference, is_blank
from coursekit.exercises._lenient import ALLOWANCES, Reading
from coursekit.exercises._slips import borrowed_data, explain_error, near_miss
from coursekit.exercises._verdict import Help, Verdict

_MOST_ITEMS = 1_000_000  # a generator may have no end
_USUAL_TOLERANCE = 1e-3
_CLOSE = "You are very close; if you rounded, keep more digits."


class Exercise:
    """A question's right answer, with a hint for each usual mistake.

    Parameters
    ----------
    expected
        A number or array (any container matches), text (any case), a set (any order), a dict or
        tuple of these, or a function.
    hint
        Shown for a wrong answer that matches no known mistake. A list gives hints in steps: the
        first is shown, and the reader unfolds the others in turn.
    mistakes
        From a hint to the wrong answer that earns it: a function, if ``expected`` is one.
    cases
        For a function: the tuples of arguments on which it is tried.
    tolerance
        Relative. Unless it is below the default, a number rounded to three significant digits
        passes too.
    lesson
        Shown with a right answer: what to take from it.
    solution
        The worked solution's code, offered only after an attempt.
    allow
        What else is right: any positive multiple ("factor"), the negative ("sign"), or 100 times
        a share ("percent").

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
        hint: str | Sequence[str],
        *,
        mistakes: Mapping[str, Any] | None = None,
        cases: Sequence[tuple[Any, ...]] = (),
        tolerance: float = 1e-3,
        lesson: str = "",
        solution: str = "",
        allow: str | None = None,
    ) -> None:
        check_between("tolerance", tolerance, 0, 1)
        if callable(expected) != bool(cases) or not all(isinstance(c, tuple) for c in cases):
            raise ValueError(
                "A function as the expected answer goes together with cases, a list of tuples "
                "of arguments: cases=[(1, 2), (3, 4)]."
            )
        if allow is not None:
            check_choice("allow", allow, ALLOWANCES)
        self._hints = tuple(hint) if isinstance(hint, list | tuple) else (hint,)
        self._lesson, self._tolerance, self._allow = lesson, tolerance, allow
        self._solution = textwrap.dedent(solution).strip()
        self._name = ""  # how the notebook spells this exercise, if it came from an answer file
        self._hints_asked, self._is_tried = 0, False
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
            if self._difference(outcomes, self._expected) is None or (
                allow and self._matches(outcomes, self._expected)
            ):
                raise ValueError(
                    f"The mistake {text!r} would pass as right. Lower the tolerance, or choose "
                    "data on which it shows."
                )

    def check(self, answer: Any) -> Verdict:
        """Judge an answer. Nothing is raised, so Run All passes over unfinished exercises."""
        if is_blank(answer):
            return self._untried()
        if self._cases and not callable(answer):
            return Verdict("wrong", "Pass the function itself, without calling it.")
        if not self._cases and callable(answer):
            return Verdict("wrong", "This is a function or a method. Is a () missing after it?")
        try:
            outcomes = self._outcomes(answer)
        except Exception as error:
            if isinstance(error, NotImplementedError) or "ellipsis" in str(error):
                return self._untried()
            return self._wrong(explain_error(answer, error))
        if any(outcome is None for outcome in outcomes):
            return self._wrong("Your function returns nothing. Is its return line missing?")
        if is_blank(outcomes):
            return self._untried()
        return self._judge(answer, outcomes)

    def hint(self) -> Help:
        """Show one more hint than last time."""
        self._hints_asked += 1
        shown = enumerate(self._hints[: self._hints_asked], 1)
        lines = [f"Hint {step} of {len(self._hints)}. {hint}" for step, hint in shown]
        if self._hints_asked < len(self._hints):
            lines.append("Run this again for the next hint.")
        elif self._solution:
            lines.append("Now make an attempt. Its check will offer the worked solution.")
        return Help(tuple(lines))

    def solution(self) -> Help:
        """Show the worked solution, once an attempt has been checked."""
        if not self._solution:
            return Help(("This exercise has no worked solution.",))
        if not self._is_tried:
            return Help(("Check an attempt first, however rough. Then ask again.",))
        return Help(("The worked solution:",), self._solution)

    def _judge(self, answer: Any, outcomes: list[Any]) -> Verdict:
        slip = self._mistake_in(outcomes)
        is_right = self._difference(outcomes, self._expected) is None or (
            not slip and self._matches(outcomes, self._expected)
        )
        is_rounded = not slip and self._matches(outcomes, self._expected, digits=3)
        slip = slip or self._mistake_in(outcomes, digits=3)
        if is_right or (is_rounded and not slip):
            self._is_tried = True
            return Verdict("right", self._lesson, (), self._solution)
        if is_rounded:
            return self._wrong(
                "Keep more digits: rounded so far, the right answer and a usual mistake look alike."
            )
        if slip:
            return self._wrong(slip)
        read = self._read(outcomes, self._expected)
        problem = self._difference(read, self._expected)
        if self._difference(read, self._expected, slack=5) is None:
            problem = _CLOSE
        elif self._matches(outcomes, self._expected, digits=2):
            problem = f"{_CLOSE} Three significant digits are enough."
        problem = problem or near_miss(read, self._expected, self._tolerance)
        parts = [problem, *self._hints[:1], borrowed_data(answer)]
        return self._wrong(" ".join(filter(None, parts)), hints_shown=1)

    def _mistake_in(self, outcomes: list[Any], digits: int | None = None) -> str:
        for text, wrong in self._mistakes.items():
            if self._matches(outcomes, wrong, digits):
                return text
        return ""

    def _wrong(self, message: str, hints_shown: int = 0) -> Verdict:
        self._is_tried = True
        further = self._hints[hints_shown:] if self._solution or len(self._hints) > 1 else ()
        return Verdict("wrong", message, further, self._solution)

    def _untried(self) -> Verdict:
        advice = f" For a hint, run `{self._name}.hint()`." if self._name else ""
        return Verdict(
            "untried", f"Replace each ... with your own code, and run the cell again.{advice}"
        )

    def _outcomes(self, answer: Any) -> list[Any]:
        found = [answer(*copy.deepcopy(case)) for case in self._cases] or [answer]
        return [list(islice(x, _MOST_ITEMS)) if isinstance(x, Iterator) else x for x in found]

    def _read(self, given: list[Any], wanted: list[Any], digits: int | None = None) -> list[Any]:
        may_round = self._tolerance >= _USUAL_TOLERANCE
        reading = Reading(self._allow, digits if may_round else None)
        return [reading.of(a, b) for a, b in zip(given, wanted, strict=True)]

    def _matches(self, given: list[Any], wanted: list[Any], digits: int | None = None) -> bool:
        return self._difference(self._read(given, wanted, digits), wanted) is None

    def _difference(self, given: list[Any], wanted: list[Any], slack: float = 1) -> str | None:
        found = (
            difference(a, b, slack * self._tolerance) for a, b in zip(given, wanted, strict=True)
        )
        return next((problem for problem in found if problem is not None), None)
