"""A lesson to read or print, with room where its answers would be."""

from __future__ import annotations

import re
from html import escape

from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.publishing import course, pages

_ASKS_FOR_HELP = re.compile(r"\.(hint|solution|check)\(")
# A lesson written for release 0.1 keeps its answers in cells with these tags.
_OLD_ANSWERS = {"check", "solution"}


def handout(lesson: course.Lesson) -> bytes:
    body = "\n".join(_cell(lesson, cell) for cell in lesson.cells)
    return pages.page(lesson, "handout", f"<main>{body}</main>")


def _cell(lesson: course.Lesson, cell: Cell) -> str:
    if course.tags(cell) & _OLD_ANSWERS or cell.raw["cell_type"] == "raw":
        return ""
    if not cell.is_code:
        text = re.sub(r"<details.*</details>", "", cell.source, flags=re.DOTALL)
        kept, *notice = re.split(r"^\*\*Notice\*\*", text, maxsplit=1, flags=re.MULTILINE)
        if "notice" in course.tags(cell):  # it answers the prediction
            return _room("What did you notice?")
        return pages.prose(lesson, cell, kept) + (_room("What did you notice?") if notice else "")
    if questions := lesson.questions(cell):
        labels = [f"{n}." for n in range(1, len(questions) + 1)] if len(questions) > 1 else [""]
        return "".join(map(pages.asked, questions, labels))
    if course.is_exercise(cell):
        return ("" if course.is_worked(cell) else _code(cell)) + _room("Your answer")
    if _ASKS_FOR_HELP.search(cell.source):
        return ""
    return ("" if course.hides_code(cell) else _code(cell)) + pages.results(cell)


def _code(cell: Cell) -> str:
    return f'<pre class="code">{escape(cell.source)}</pre>' if cell.source.strip() else ""


def _room(words: str) -> str:
    return f'<p class="room">{words}</p>'
