"""A graded class as it is stored: `.coursekit/class.json`, and the files that were handed in."""

from __future__ import annotations

import contextlib
import html
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from coursekit._classroom.grading.written import Answer
from coursekit._core.files import sha256, write_whole
from coursekit._tables.read import read_as_text

FORMAT = 2


@dataclass
class Item:
    """One check or written question."""

    name: str
    question: str
    points: float
    is_written: bool = False
    prompt: str = ""
    rubric: str = ""


@dataclass
class Work:
    """What a student handed in. A file is known by the SHA-256 under which it is stored."""

    origin: str = ""  # its name in the download
    notebooks: list[list[str]] = field(default_factory=list)  # pairs of a name and a file
    helpers: dict[str, str] = field(default_factory=dict)
    time: str = ""
    is_late: bool = False  # by the site's word
    notes: list[str] = field(default_factory=list)


@dataclass
class Result:
    checks: dict[str, str] = field(default_factory=dict)  # "" for a pass, or the reason
    earned: dict[str, float] = field(default_factory=dict)
    written: dict[str, Answer] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the instructor alone


@dataclass
class Entry:
    work: Work = field(default_factory=Work)
    result: Result | None = None
    seen: dict[str, str] = field(default_factory=dict)  # what each download held, the latest last
    partners: list[str] = field(default_factory=list)
    is_unmatched: bool = False
    former_name: str = ""


@dataclass
class Book:
    folder: Path
    name: str = ""
    items: list[Item] = field(default_factory=list)
    roster: list[dict[str, str]] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)

    def stored(self, digest: str) -> Path:
        return self.folder / ".coursekit" / "files" / digest

    def store(self, content: bytes) -> str:
        if not self.stored(digest := sha256(content)).exists():
            write_whole(self.stored(digest), content)
        return digest

    def save(self) -> None:
        record = asdict(self)
        del record["folder"]
        write_record(self.folder / ".coursekit" / "class.json", record)


def write_record(path: Path, record: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format": FORMAT} | record, indent=1).encode())


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        is_newer = record.pop("format") > FORMAT
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{path} is damaged. Put back a copy, or delete it and give again what it held."
        ) from None
    if is_newer:
        raise ValueError(f"{path} was written by a newer coursekit. Upgrade to open it.")
    return record


def open_book(folder: Path) -> Book:
    path = folder / ".coursekit" / "class.json"
    if not path.exists():
        return _from_format_1(folder)
    record = read_record(path)
    book = Book(folder, record["name"], [Item(**i) for i in record["items"]], record["roster"])
    for student, entry in record["entries"].items():
        if result := entry["result"]:
            answers = {name: Answer(**answer) for name, answer in result["written"].items()}
            entry["result"] = Result(**result | {"written": answers})
        book.entries[student] = Entry(**entry | {"work": Work(**entry["work"])})
    return book


def open_graded(folder: Path, needs_items: bool = False) -> Book:
    book = open_book(folder)
    if not book.entries:
        raise ValueError(f"{folder} holds no grades. Give the --out folder of coursekit grade.")
    if needs_items and not book.items:
        raise ValueError(
            f"{folder} was graded by an earlier coursekit. Run coursekit grade on it once more, "
            "which keeps every mark."
        )
    return book


def _from_format_1(folder: Path) -> Book:
    """That format kept every result ever found, but no notebooks, and no list but grades.csv."""
    book = Book(folder)
    if not (folder / ".coursekit" / "grades.sha256").exists():
        return book
    with contextlib.suppress(OSError, TypeError):
        page = (folder / "summary.html").read_text(encoding="utf-8")
        book.name = html.unescape(re.findall(r"<title>(.*): summary</title>|$", page)[0])
    saved: dict[str, list[dict[str, Any]]] = {}
    for path in sorted(folder.glob(".coursekit/results/*.json"), key=lambda p: -p.stat().st_mtime):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            if (record := json.loads(path.read_bytes()))["format"] == 1:
                saved.setdefault(record["result"]["student"], []).append(record["result"])
    rows: dict[str, dict[str, str]] = {}
    with contextlib.suppress(ValueError, KeyError):  # it may have been deleted or typed over
        table = read_as_text(folder / "grades.csv")[0].to_dict("records")
        rows = {row["student"].removeprefix("'"): row for row in table if row["status"]}
    unpadded = {student.lstrip("0"): student for student in saved}  # as Excel saves an id
    for name in rows or saved:
        student, row = name if name in saved else unpadded.get(name, name), rows.get(name, {})
        status = row.get("status", "")
        if student not in saved or status.startswith("not graded"):
            book.entries[student] = Entry(Work(notes=[status.removeprefix("not graded: ")]))
            continue
        old = max(saved[student], key=lambda result: _agreement(result["checks"], row))
        answers = {grade_id: Answer(text) for grade_id, text in old["written"].items()}
        result = Result(old["checks"], {}, answers, old["problems"])
        book.entries[student] = Entry(result=result)
    return book


def _agreement(checks: dict[str, str], row: dict[str, str]) -> int:
    """On how many questions a saved result agrees with the sheet about earning anything."""
    passed = {name.partition("--")[0] for name, reason in checks.items() if not reason}
    questions = {name.partition("--")[0] for name in checks}
    return sum((name in passed) == (row.get(name) != "0") for name in questions if name in row)
