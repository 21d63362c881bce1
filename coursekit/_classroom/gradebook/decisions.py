"""The instructor's decisions about one student: overrides, extensions and drops."""

from __future__ import annotations

import re

from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.facts import Decision
from coursekit._classroom.gradebook.marks import check_sheet
from coursekit._classroom.gradebook.sheets import number
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.sites.names import folded, read_time
from coursekit._core.messages import suggestion


def deadline(text: str) -> str:
    """In ISO form, with its zone. A date alone means the end of that day, and "none" no date."""
    if text == "none":
        return ""
    time = read_time(f"{text} 23:59:59" if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else text)
    if time is None:
        raise ValueError(f'{text!r} is not a time. Write it as "2026-01-30 17:00", or as none.')
    return time.isoformat()


def extend(book: Book, name: str, until: str) -> None:
    _decide(book, _student(book, name), "extension", deadline(until) or None)


def drop(book: Book, name: str, undo: bool) -> str:
    _decide(book, found := _student(book, name), "drop", None if undo else True)
    student = found.name
    if undo:
        return f"{student} is in the sheets and exports."
    return (
        f"{student} is left out of the sheets and exports. Their work is kept; --undo restores it."
    )


def override(book: Book, name: str, question: str, points: str, reason: str) -> list[str]:
    """Of a question, of one of its parts, or of the total. The points "none" take it back."""
    student = _student(book, name)
    most: dict[str, float] = {}
    for item in book.items:
        for part in {item.name, item.question, "total"}:
            most[part] = most.get(part, 0) + item.points
    if points == "none" and question in {*most, *book.decided(student, "override")}:
        _decide(book, student, "override", None, question)
        return []
    if question not in most:
        raise ValueError(f"There is no question {question!r}. {suggestion(question, most)}")
    if (value := number(points)) is None or value < 0:
        raise ValueError(
            f"The points for {question} must be a number from 0 to {most[question]:g}, or more for "
            f"extra credit, or none, and not {points!r}."
        )
    if not reason.strip():
        raise ValueError("Give the reason with --reason. The student will see it.")
    _decide(book, student, "override", value, question, reason.strip())
    if value <= most[question]:
        return []
    return [f"That is {value - most[question]:g} of extra credit, on top of {most[question]:g}."]


def _decide(
    book: Book, student: Student, kind: str, value: object, question: str = "", reason: str = ""
) -> None:
    check_sheet(book)
    is_listed = book.rosters and not student.is_unmatched
    upload = "" if is_listed or not student.notebooks else student.notebooks[-1].content
    book.add(Decision(student.name, kind, value, question, reason, upload))


def _student(book: Book, name: str) -> Student:
    for student in book.students.values():
        if folded(student.name) == folded(name):
            return student
    raise ValueError(f"There is no student {name!r}. {suggestion(name, book.students)}")
