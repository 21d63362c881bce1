"""A lesson's slides, chosen by its cells' tags so that they cannot drift from it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape

from coursekit._classroom.publishing import course, pages
from coursekit.exercises._question import Question
from coursekit.exercises._verdict import marked_up

_SHOWN = {"formula", "notice", "exercise", "summary"}
_MOST_LETTERS = 520
_TINT = re.compile(r"</?blockquote[^>]*>")


def slides(lesson: course.Lesson) -> bytes:
    sections = [
        f"<section><header>{escape(heading)}</header><div>{html}</div></section>"
        for heading, html in _slides(lesson)
    ]
    buttons = (
        '<button aria-label="Back">‹</button><output></output><button aria-label="Next">›</button>'
    )
    body = f'<main aria-live="polite">{"".join(sections)}</main><nav>{buttons}</nav>'
    return pages.page(lesson, "slides", body)


def _slides(lesson: course.Lesson) -> Iterator[tuple[str, str]]:
    """Each slide, and the heading of the section that it comes from."""
    heading, has_begun = "", False
    waiting: list[Question] = []  # a prediction is polled once its widget's first picture is seen
    for cell in lesson.cells:
        shown = pages.figures(cell)
        if cell.raw["cell_type"] == "markdown":
            yield from ((heading, html) for html in _polls(waiting))
            waiting = []
            if not has_begun or course.tags(cell) & _SHOWN:
                parts = _parts(_TINT.sub("", cell.source))
                shown = [pages.prose(lesson, cell, part) for part in parts]
            if found := re.findall(r"^## (.+)", cell.source, re.MULTILINE):
                heading = "" if "summary" in course.tags(cell) else re.sub("[`*$]", "", found[-1])
            has_begun = True
        elif not course.is_exercise(cell):
            waiting += lesson.questions(cell)
        yield from ((heading, html) for html in shown)
    yield from ((heading, html) for html in _polls(waiting))


def _parts(markdown: str) -> list[str]:
    """Halve long text between paragraphs, or else bullets, so that its letters can stay large."""
    size = len(markdown)
    if size > _MOST_LETTERS and "```" not in markdown:
        for gap in (r"(?<!:)\n\n(?=[^\s$-])", r"(?<=\S)\n(?=- )"):
            cuts = [found.end() for found in re.finditer(gap, markdown)]
            if cuts := [cut for cut in cuts if size / 8 < cut < size * 7 / 8]:
                cut = min(cuts, key=lambda cut: abs(cut - size / 2))
                return _parts(markdown[:cut]) + _parts(markdown[cut:])
    return [markdown]


def _polls(questions: list[Question]) -> Iterator[str]:
    for question in questions:
        trial = f"<p><i>Vote, then try it. {marked_up(question._experiment)}</i></p>"
        yield pages.asked(question) + (trial if question._experiment else "")
        reason = marked_up(question._reasons[question._right])
        yield f"{pages.asked(question, is_answered=True)}<p>{reason}</p>"
