"""The two spreadsheets: marks.csv, which a person fills in, and grades.csv."""

from __future__ import annotations

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.gradebook.book import Book
from coursekit._core.files import sha256, write_beside, write_whole
from coursekit._tables.read import read_as_text

_MARK_COLUMNS = ["key", "student", "question", "out_of", "mark", "comment", "answer"]
_MOST_CELL_CHARACTERS = 30_000  # Excel takes little more
_GUARD = re.compile(r"^'(?=\s*[-=+@])")


class Mark(NamedTuple):
    points: float | None
    comment: str


def as_csv(rows: Iterable[Sequence[Any]], for_excel: bool = True, quote_all: bool = False) -> bytes:
    """With no text that Excel would run as a formula, and the byte-order mark that it needs."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return f"{value:.10g}"
        is_formula = value.lstrip().startswith(("=", "+", "-", "@")) and value != "-"
        return "'" + value if is_formula else value

    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    writer.writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode("utf-8-sig" if for_excel else "utf-8", "replace")


def number(text: str) -> float | None:
    """With a point or a comma."""
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def mark_key(student: str, grade_id: str, answer: str) -> str:
    """Ties a mark to one answer, whatever a spreadsheet does to the other columns."""
    return "k" + sha256("\n".join([student, grade_id, answer]).encode(errors="replace"))[:16]


def _rows(book: Book) -> list[dict[str, Any]]:
    path = book.folder / "marks.csv"
    if not path.exists():
        return []
    table, _ = read_as_text(path)
    if missing := [name for name in _MARK_COLUMNS if name not in table]:
        raise ValueError(
            f"{path} has lost its column {missing[0]!r}. Put it back; nothing was changed."
        )
    return table.to_dict("records")


def _write_rows(book: Book, rows: list[dict[str, Any]]) -> None:
    cells = [[row.get(name, "") for name in rows[0]] for row in rows]
    write_whole(book.folder / "marks.csv", as_csv([list(rows[0]), *cells]))


def back_up_marks(book: Book) -> None:
    if (path := book.folder / "marks.csv").exists():
        write_beside(book.folder / ".coursekit" / path.name, path.read_bytes())


def read_marks(book: Book) -> dict[str, Mark]:
    """The marks by key."""
    most, marks = {item.name: item.points for item in book.items}, {}
    for row in _rows(book):
        points = number(row["mark"])
        if row["mark"] and (points is None or not 0 <= points <= most.get(row["question"], points)):
            raise ValueError(
                f"In {book.folder / 'marks.csv'}, the mark {row['mark']!r} for {row['student']}'s "
                f"{row['question']} is not a number from 0 to "
                f"{most.get(row['question'], row['out_of'])}. Mend it; nothing was changed."
            )
        if points is not None or row["key"] not in marks:
            marks[row["key"]] = Mark(points, _GUARD.sub("", row["comment"]))
    return marks


def gather_answers(book: Book) -> list[str]:
    """Add a row for each new written answer. A row is never changed or removed.

    Returns the answers that took over a mark, which was given to the same notebook.
    """
    marks, rows, carried = read_marks(book), _rows(book), []
    before = len(rows)
    for item in book.items:
        for student, entry in book.entries.items():
            answer = entry.result.written.get(item.name) if entry.result else None
            if answer and (key := mark_key(student, item.name, answer.text)) not in marks:
                former = (marks[old] for old in answer.former_keys if old in marks)
                points, comment = next(former, (None, ""))
                if points is not None:
                    carried.append(f"{student} {item.name}")
                text, mark = answer.text[:_MOST_CELL_CHARACTERS], "" if points is None else points
                new = [key, student, item.name, item.points, mark, comment, text]
                rows.append(dict(zip(_MARK_COLUMNS, new, strict=True)))
    if len(rows) > before:
        back_up_marks(book)
        _write_rows(book, rows)
    return carried


def save_cell(book: Book, key: str, column: str, text: str) -> None:
    """Change one cell of marks.csv as it is just now, since it may be edited elsewhere too."""
    rows = _rows(book)
    if not (own := [row for row in rows if row["key"] == key]):
        raise ValueError("This answer's row has gone from marks.csv. Run the page's cell again.")
    for row in own:
        row[column] = text[:_MOST_CELL_CHARACTERS]
    _write_rows(book, rows)


def read_grades(folder: Path) -> dict[str, tuple[float | None, str]]:
    """Each student's total and status, as far as they can still be read."""
    with contextlib.suppress(ValueError, KeyError):
        rows = read_as_text(folder / "grades.csv")[0].to_dict("records")
        return {_GUARD.sub("", r["student"]): (number(r["total"]), r["status"]) for r in rows}
    return {}


def write_grades(path: Path, rows: list[list[Any]]) -> Path | None:
    """If someone has edited the last grades.csv, keep it, and return where."""
    record, kept, content = path.parent / ".coursekit" / "grades.sha256", None, as_csv(rows)
    old = path.read_bytes() if path.exists() else None
    if old != content:
        if old is not None and not (record.exists() and record.read_text() == sha256(old)):
            kept = write_beside(path.with_stem("grades-edited"), old)
        elif old is not None:
            write_beside(record.with_name(path.name), old)
        write_whole(path, content)
    write_whole(record, sha256(content).encode())
    return kept
