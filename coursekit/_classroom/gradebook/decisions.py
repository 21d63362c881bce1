"""What the instructor has decided: the due date, the late penalty, extensions and overrides."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from coursekit._classroom.gradebook.book import Book, read_record, write_record
from coursekit._classroom.sites.names import folded, read_time
from coursekit._core.messages import suggestion


@dataclass
class Decisions:
    """Kept apart from the book, which a long run of the grader holds open."""

    due: str = ""
    penalty: float = 0  # per cent of the points earned, for each day begun
    extensions: dict[str, str] = field(default_factory=dict)
    overrides: dict[str, dict[str, list[Any]]] = field(default_factory=dict)  # points and reason

    def save(self, folder: Path) -> None:
        write_record(folder / ".coursekit" / "decisions.json", asdict(self))


def read_decisions(folder: Path) -> Decisions:
    path = folder / ".coursekit" / "decisions.json"
    return Decisions(**read_record(path)) if path.exists() else Decisions()


def deadline(text: str) -> str:
    """In ISO form, with its zone. A date alone means the end of that day, and "none" no date."""
    if text == "none":
        return ""
    time = read_time(f"{text} 23:59:59" if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else text)
    if time is None:
        raise ValueError(f'{text!r} is not a time. Write it as "2026-01-30 17:00", or as none.')
    return time.isoformat()


def extend(book: Book, student: str, until: str) -> None:
    decisions, student = read_decisions(book.folder), _student(book, student)
    decisions.extensions.pop(student, None)
    if time := deadline(until):
        decisions.extensions[student] = time
    decisions.save(book.folder)


def override(book: Book, student: str, question: str, points: str, reason: str) -> None:
    """Of a question, of one of its parts, or of the total. The points "none" take it back."""
    decisions, student = read_decisions(book.folder), _student(book, student)
    most: dict[str, float] = {}
    for item in book.items:
        for name in {item.name, item.question, "total"}:
            most[name] = most.get(name, 0) + item.points
    former = decisions.overrides.pop(book.entries[student].former_name, {})
    own = decisions.overrides.setdefault(student, former)
    if question not in most | own:
        raise ValueError(f"There is no question {question!r}. {suggestion(question, most)}")
    own.pop(question, None)
    if points != "none":
        is_number = re.fullmatch(r"\d*[.,]?\d+", points)
        if not is_number or (value := float(points.replace(",", "."))) > most.get(question, 0):
            raise ValueError(
                f"The points for {question} must be from 0 to {most.get(question, 0):g}, or none, "
                f"and not {points!r}."
            )
        if not reason.strip():
            raise ValueError("Give the reason with --reason. The student will see it.")
        own[question] = [value, reason.strip()]
    decisions.save(book.folder)


def _student(book: Book, name: str) -> str:
    for student in book.entries:
        if folded(student) == folded(name):
            return student
    raise ValueError(f"There is no student {name!r}. {suggestion(name, book.entries)}")
