"""A question with options, each of which has its own reason."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

from coursekit._core.messages import listing
from coursekit.exercises._compare import is_blank
from coursekit.exercises._verdict import Verdict, box, marked_up

QUESTION_COLOUR = "#CC79A7"
_NO_KERNEL = "Make your choice, then run this cell to check it."


class Question:
    """A checked prediction, or a multiple-choice question.

    As a cell's last line it shows a button for each option. Where no kernel runs, it shows the
    question and the options alone.

    Parameters
    ----------
    text
        The question. Here and below, words in back quotes are shown as code.
    options
        From each option, in the order shown, to the reason why it is right or wrong.
    right
        The right option, or enough of its first words to tell it from the others.
    experiment
        For a prediction: what to try in order to find out. It is shown once the reader has
        chosen, and the verdict waits until they ask for it.

    Examples
    --------
    >>> rows = ck.exercises.Question(
    ...     "With four times the rows, a standard error is about",
    ...     {"a quarter": "That is the variance.", "a half": "It falls with the root of n."},
    ...     right="a half",
    ... )
    >>> rows.check("A")
    ✗ Not yet. That is the variance.
    """

    def __init__(
        self, text: str, options: Mapping[str, str], right: str, *, experiment: str = ""
    ) -> None:
        if not isinstance(options, Mapping) or not 2 <= len(options) <= len(ascii_uppercase):
            raise ValueError("options must be a dict from each of 2 to 26 options to its reason.")
        words = [text, right, experiment, *options, *options.values()]
        if not all(isinstance(part, str) for part in words):
            raise ValueError("A question, its options and their reasons must be text, in quotes.")
        self._text, self._experiment = text, experiment
        self._options = dict(zip(ascii_uppercase, options, strict=False))
        self._reasons = dict(zip(ascii_uppercase, options.values(), strict=False))
        found = [key for key, option in self._options.items() if option == right] or [
            key for key, option in self._options.items() if option.startswith(right)
        ]
        if len(found) != 1:
            raise ValueError(
                f"right must be just one of the options, or its first words, not {right!r}. "
                f"The options are {listing(options)}."
            )
        self._right = found[0]

    def check(self, answer: Any) -> Verdict:
        """Judge an option, given by its letter or its words. This needs no widgets."""
        wanted = str(answer).strip().casefold()
        by_words = {option.casefold(): letter for letter, option in self._options.items()}
        letter = by_words.get(wanted, wanted.upper())
        if is_blank(answer) or letter not in self._options:
            return Verdict("untried", f"Choose one of {listing(self._options)}.")
        return self._verdict(letter)

    def _verdict(self, letter: str) -> Verdict:
        return Verdict("right" if letter == self._right else "wrong", self._reasons[letter])

    def _label(self) -> str:
        return "Predict." if self._experiment else "Question."

    def _plain(self, label: str) -> str:
        options = [f"  {letter}. {option}" for letter, option in self._options.items()]
        return "\n".join([f"{label} {self._text}", *options])

    def _heading(self, label: str) -> str:
        return f"<b>{label}</b> {marked_up(self._text)}"

    def _html(self, label: str) -> str:
        options = [f"<b>{key}.</b> {marked_up(option)}" for key, option in self._options.items()]
        return "<br>".join([self._heading(label), *options])

    def __repr__(self) -> str:
        return f"{self._plain(self._label())}\n{_NO_KERNEL}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return _bundle({self._label(): self}, repr(self))


class Quiz:
    """Several questions, and a count of those that were right at the first try."""

    def __init__(self, questions: Sequence[Question]) -> None:
        self._questions = {f"{number}.": q for number, q in enumerate(questions, 1)}

    def __getitem__(self, position: int) -> Question:
        return list(self._questions.values())[position]

    def __len__(self) -> int:
        return len(self._questions)

    def __repr__(self) -> str:
        questions = [question._plain(label) for label, question in self._questions.items()]
        return "\n\n".join([*questions, _NO_KERNEL])

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return _bundle(self._questions, repr(self))


def _bundle(questions: Mapping[str, Question], plain: str) -> dict[str, Any]:
    """Fresh buttons, and for a viewer with no kernel the same words without any answer."""
    from coursekit.exercises._cards import Card, Sheet  # the grader has no use for ipywidgets

    cards = [
        Card(q._heading(label), q._options, q._verdict, q._experiment, QUESTION_COLOUR)
        for label, q in questions.items()
    ]
    parts = [question._html(label) for label, question in questions.items()]
    html = box(QUESTION_COLOUR, "<br><br>".join([*parts, f"<i>{_NO_KERNEL}</i>"]))
    return {**Sheet(cards)._repr_mimebundle_(), "text/plain": plain, "text/html": html}
