"""Taking in what was typed in marks.csv, and then writing every sheet and page from the facts."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.gradebook import marks, pages
from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.scores import Score, handed_in, score
from coursekit._classroom.gradebook.sheets import as_csv, number, read_grades
from coursekit._core.files import file_name_for, sha256, write_beside, write_whole
from coursekit._core.messages import counted, listing


class Published(NamedTuple):
    scores: dict[str, Score]
    state: list[str]  # how the class stands
    events: list[str]  # what happened to the sheets just now
    lowered: list[str]
    edited: Path | None  # where an edited grades.csv was put

    @property
    def lines(self) -> list[str]:
        return [*self.state, *self.events, *self.lowered]


def publish(book: Book) -> Published:
    """The sheet's new marks are committed before the sheet is replaced, so a stop loses none.

    The views are written under the lock, so they are never older than those of another writer.
    """
    events: list[str] = []
    while True:
        with book.adding() as new:
            sheet = marks.read_marks(book)
            edits = marks.find_edits(book, sheet)
            new += edits.new
            events += marks.notes_on(edits, sheet)
            if not new:
                return _write_views(book, sheet, edits.refused, events)


def _write_views(
    book: Book, sheet: marks.Sheet, refused: list[str], events: list[str]
) -> Published:
    out, answers = book.folder, marks.all_written(book, book.items)
    scores = {student.name: score(book, student) for student in book.enrolled}
    path, locked = out / "marks.csv", None
    try:  # first, since a spreadsheet may save it again at any moment
        if refused:
            kept = write_beside(out / "marks-not-taken.csv", path.read_bytes())
            events.append(
                f"marks.csv was an older copy, and these cells were not taken since the gradebook "
                f"has newer ones: {listing(refused, 20)}. That copy is kept as {kept}. To change a "
                "mark, open marks.csv afresh."
            )
        if path.exists() or any(item.is_written for item in book.items):
            _write_if_new(path, as_csv(marks.as_rows(answers, sheet)))
    except PermissionError as error:  # it is open in Excel, which need not hold up the grades
        locked = error
    _write_pages(book, scores)
    lowered = _lowered(book, scores)
    if edited := _write_grades(book, scores):
        events.append(f"grades.csv had been edited, and that version is kept as {edited}.")
    if locked:
        raise locked
    return Published(scores, _state(book, scores, answers), events, lowered, edited)


def _write_if_new(path: Path, content: bytes) -> None:
    if not (path.exists() and path.read_bytes() == content):
        write_whole(path, content)


def _write_pages(book: Book, scores: dict[str, Score]) -> None:
    def path(name: str) -> Path:
        return book.folder / "feedback" / f"{file_name_for(name)}.html"

    ever = {*book.results, *(name for roster in book.rosters for name in roster.students)}
    ever = ever.union(*(student.former_names for student in book.students.values()))
    for name in ever - book.students.keys():  # renamed, or on a roster that was a mistake
        path(name).unlink(missing_ok=True)
    for name, own in scores.items():
        _write_if_new(path(name), pages.feedback(book.name, own))
    lines = [scores[student.name].lines for student in book.enrolled if book.result_of(student)]
    page = pages.summary(book.name, lines, len(scores), _missing_modules(book))
    _write_if_new(book.folder / "summary.html", page)


def _lowered(book: Book, scores: dict[str, Score]) -> list[str]:
    before, said = read_grades(book.folder), []
    for name, own in scores.items():
        row = next((before[each] for each in book.students[name].names if each in before), {})
        if own.total < (was := number(row.get("total", "")) or 0) - 1e-6:
            said.append(f"The total of {name} is lowered from {was:g} to {own.total:g}.")
    return said


def _write_grades(book: Book, scores: dict[str, Score]) -> Path | None:
    """If someone has edited the last grades.csv, keep it, and return where."""
    questions = list(dict.fromkeys(item.question for item in book.items))
    rows: list[list[Any]] = [["student", *questions, "total", "status"]]
    for name, own in scores.items():
        points = [sum(x.points for x in own.lines if x.question == each) for each in questions]
        rows.append([name, *points, own.total, own.status])
    path, content, kept = book.folder / "grades.csv", as_csv(rows), None
    record = book.store.folder / "grades.sha256"
    ours = record.read_text().split() if record.exists() else []
    old = path.read_bytes() if path.exists() else content
    if old != content and sha256(old) not in ours:
        kept = write_beside(path.with_stem("grades-edited"), old)
    # Both digests are ours while the sheet is being replaced, in case we are stopped between.
    _write_if_new(record, " ".join(dict.fromkeys(map(sha256, [old, content]))).encode())
    _write_if_new(path, content)
    _write_if_new(record, sha256(content).encode())
    return kept


def _missing_modules(book: Book) -> list[str]:
    students = defaultdict(list)
    for student in book.enrolled:
        for module in result.missing if (result := book.result_of(student)) else []:
            students[module].append(student.name)
    return [
        f"The module {module!r} could not be imported for {listing(names)}. If it is a library "
        "that you allow, install it and grade again."
        for module, names in sorted(students.items())
    ]


def _state(book: Book, scores: dict[str, Score], answers: list[marks.Written]) -> list[str]:
    out, due = book.folder, book.settings.get("due")
    results = {s.name: result for s in book.enrolled if (result := book.result_of(s))}
    students = [book.students[name] for name in results]
    stamps = {student.name: handed_in(book, student) for student in students}
    lists = {
        "The download gives no time for these, so they count as on time": [
            name for name, stamp in stamps.items() if due and not (stamp.time or stamp.days_late)
        ],
        "Moodle shows a later upload than any new files here. Download again": [
            name for name, stamp in stamps.items() if stamp.is_outdated
        ],
        "Moodle has a remark on these, such as that the work is a draft; see their status": [
            student.name for student in students if student.moodle and student.moodle.remark
        ],
        "No written answer was found for": [
            f"{name} {item.name}"
            for name, result in results.items()
            for item in book.items
            if item.is_written and item.name not in result.written
        ],
        "These marks do not fit their question's points, and count as not marked": [
            f"{own.student.name} {own.item.name}"
            for own in answers
            if own.mark and own.points is None
        ],
        "These hold text of the master's own; see their status": [
            name for name, result in results.items() if result.remarks
        ],
    }
    graded = sum(own.is_graded for own in scores.values())
    said = [f"Graded {graded} of {len(scores)}. See grades.csv and summary.html in {out}."]
    said += [f"{words}: {listing(found, 20)}." for words, found in lists.items() if found]
    said += _missing_modules(book)
    is_timed = any(stamp.time and not stamp.days_late for stamp in stamps.values())
    if book.settings.get("penalty") and not due and is_timed:
        said.append("There is a late penalty but no due date. Give one with --due.")
    if waiting := sum(own.waiting for own in scores.values()):
        said.append(
            f"Still to mark: {counted(waiting, 'written answer')}. Run coursekit mark on {out}, or "
            f"fill in {out / 'marks.csv'} and grade again."
        )
    return said
