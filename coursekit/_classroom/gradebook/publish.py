"""Writing the sheets and pages from the book, the marks and the decisions. Nothing is run."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.gradebook import pages, sheets
from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.decisions import read_decisions
from coursekit._classroom.gradebook.scores import Score, score
from coursekit._core.files import file_name_for, write_whole
from coursekit._core.messages import counted, listing


class Published(NamedTuple):
    scores: dict[str, Score]
    lines: list[str]  # all that there is to say
    lowered: list[str]  # those of the lines that tell of a lower grade
    edited: Path | None


def publish(book: Book) -> Published:
    out, decisions = book.folder, read_decisions(book.folder)
    carried = sheets.gather_answers(book)
    marks, before = sheets.read_marks(book), sheets.read_grades(out)
    scores = {student: score(book, student, marks, decisions) for student in book.entries}
    questions = list(dict.fromkeys(item.question for item in book.items))
    rows: list[list[Any]] = [["student", *questions, "total", "status"]]
    lowered = []
    for student, own in scores.items():
        points = [sum(x.points for x in own.lines if x.question == name) for name in questions]
        rows.append([student, *points, own.total, own.status])
        was = before.get(student, before.get(book.entries[student].former_name, (None, "")))[0]
        if was is not None and own.total < was - 1e-6:
            lowered.append(f"The total of {student} is lowered from {was:g} to {own.total:g}.")
        if (former := book.entries[student].former_name) and former not in scores:
            (out / "feedback" / f"{file_name_for(former)}.html").unlink(missing_ok=True)
        page = pages.feedback(book.name, own)
        write_whole(out / "feedback" / f"{file_name_for(student)}.html", page)
    graded = [own.lines for own in scores.values() if own.is_graded]
    write_whole(out / "summary.html", pages.summary(book.name, graded, len(scores)))
    edited = sheets.write_grades(out / "grades.csv", rows)

    said = [f"Graded {len(graded)} of {len(scores)}. See grades.csv and summary.html in {out}."]
    works = {student: entry.work for student, entry in book.entries.items() if entry.result}
    lists = {
        "These answers now read differently, and keep the marks they had. Look again": carried,
        "The download gives no time for these, so they count as on time": [
            s for s, work in works.items() if decisions.due and not (work.time or work.is_late)
        ],
        "No written answer was found for": [
            f"{student} {item.name}"
            for student, entry in book.entries.items()
            for item in book.items
            if item.is_written and entry.result and item.name not in entry.result.written
        ],
        "These hold text of the master's own; see their status": [
            s for s, entry in book.entries.items() if entry.result and entry.result.remarks
        ],
    }
    said += [f"{words}: {listing(found, 20)}." for words, found in lists.items() if found]
    if decisions.penalty and not decisions.due and any(work.time for work in works.values()):
        said.append("There is a late penalty but no due date. Give one with --due.")
    if waiting := sum(own.waiting for own in scores.values()):
        said.append(
            f"Still to mark: {counted(waiting, 'written answer')}. Run coursekit mark on {out}, or "
            f"fill in {out / 'marks.csv'} and grade again."
        )
    if edited:
        said.append(f"grades.csv had been edited, and that version is kept as {edited}.")
    return Published(scores, said + lowered, lowered, edited)
