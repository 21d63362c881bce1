"""The two spreadsheets: marks.csv, which a person fills in, and grades.csv."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._classroom.grading.marking import Result
from coursekit._classroom.grading.master import Master
from coursekit._core.files import sha256, write_beside, write_whole
from coursekit._tables.read import read_as_text

_MARK_COLUMNS = ["key", "student", "question", "out_of", "mark", "comment", "answer"]


class Mark(NamedTuple):
    points: float | None
    comment: str


def as_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    """With the byte-order mark that Excel needs, and no text that it would run as a formula."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return f"{value:.10g}"
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode("utf-8-sig", "replace")


def mark_key(student: str, grade_id: str, answer: str) -> str:
    """Ties a mark to one answer, whatever a spreadsheet does to the other columns."""
    return "k" + sha256("\n".join([student, grade_id, answer]).encode(errors="replace"))[:16]


def read_marks(path: Path, master: Master) -> tuple[dict[str, Mark], list[list[str]]]:
    """The marks by key, and the sheet's rows as they stand, header first."""
    if not path.exists():
        return {}, [_MARK_COLUMNS]
    table, _ = read_as_text(path)
    if missing := [name for name in _MARK_COLUMNS if name not in table]:
        raise ValueError(
            f"{path} has lost its column {missing[0]!r}. Put it back; nothing was changed."
        )
    most, marks = {cell.grade_id: cell.points for cell in master.graded("written")}, {}
    for row in table.to_dict("records"):
        try:
            points = float(row["mark"].replace(",", ".")) if row["mark"] else None
            if points is not None and not 0 <= points <= most.get(row["question"], points):
                raise ValueError
        except ValueError:
            raise ValueError(
                f"In {path}, the mark {row['mark']!r} for {row['student']}'s {row['question']} is "
                f"not a number from 0 to {row['out_of']}. Mend it; nothing was changed."
            ) from None
        marks[row["key"]] = Mark(points, row["comment"].removeprefix("'"))
    return marks, [list(table.columns), *table.to_numpy().tolist()]


def gather_answers(path: Path, master: Master, results: list[Result]) -> dict[str, Mark]:
    """Add a row for each new written answer. A row is never changed or removed."""
    marks, (header, *rows) = read_marks(path, master)
    before = len(rows)
    for cell in master.graded("written"):
        for result in results:
            is_task = cell.raw["metadata"]["nbgrader"].get("task") and result.checks
            answer = result.written.get(cell.grade_id, "")
            if (answer or is_task) and (
                key := mark_key(result.student, cell.grade_id, answer)
            ) not in marks:
                new = [key, result.student, cell.grade_id, cell.points, "", "", answer[:30_000]]
                rows.append(
                    [dict(zip(_MARK_COLUMNS, new, strict=True)).get(name, "") for name in header]
                )
                marks[key] = Mark(None, "")
    if len(rows) > before:
        if path.exists():
            write_beside(path.parent / ".coursekit" / path.name, path.read_bytes())
        write_whole(path, as_csv([header, *rows]))
    return marks


def write_grades(path: Path, rows: list[list[Any]]) -> Path | None:
    """If someone has edited the last grades.csv, keep it, and return where."""
    record, kept = path.parent / ".coursekit" / "grades.sha256", None
    if path.exists() and not (record.exists() and record.read_text() == sha256(path.read_bytes())):
        kept = write_beside(path.with_stem("grades-edited"), path.read_bytes())
    write_whole(path, as_csv(rows))
    write_whole(record, sha256(path.read_bytes()).encode())
    return kept
