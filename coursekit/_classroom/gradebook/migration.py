"""Making a gradebook's database, from the files of format 1 or 2 if the folder has them.

The old files are first copied to `.coursekit/format-1` or `format-2`. The facts are then added in
one transaction, so a migration that is cut short starts again from the same files.
"""

from __future__ import annotations

import contextlib
import html
import json
import re
from pathlib import Path
from typing import Any

from coursekit._classroom.gradebook.facts import (
    ClassList,
    Decision,
    Download,
    Fact,
    Mark,
    Questions,
    Result,
    Setting,
    Upload,
)
from coursekit._classroom.gradebook.sheets import MARK_COLUMNS, read_grades, read_sheet
from coursekit._classroom.gradebook.store import FORMAT, Store, create_tables, format_of, insert
from coursekit._classroom.grading.written import Answer
from coursekit._classroom.sites.names import sender_named
from coursekit._core.files import write_beside, write_whole

_OLD_FILES = ["grades.csv", "marks.csv", ".coursekit/class.json", ".coursekit/decisions.json"]


def was_graded(store: Store) -> bool:
    return store.path.exists() or bool(_format_of_files(store))


def bring_up_to_date(store: Store) -> None:
    if (old := _format_of_files(store)) > FORMAT:
        raise ValueError(f"{store.folder} was written by a newer coursekit. Upgrade to open it.")
    if old == FORMAT:
        if not (store.path.exists() and store.path.stat().st_size):
            raise ValueError(
                f"{store.path} is missing, and held this class's marks and decisions. Put back a "
                "copy, or grade into a new folder."
            )
        return
    added = 0
    with store.transaction() as database:
        if not format_of(database):  # else another process has just done it
            facts = _migrated(store, old) if old else []
            create_tables(database)
            insert(database, facts)
            added = len(facts)
    _add_versions(store.folder.parent / "marks.csv", added)
    # Format 2's grader reads this, and so refuses the folder where it would ignore the database.
    write_whole(store.folder / "class.json", json.dumps({"format": FORMAT}).encode())


def _add_versions(sheet: Path, version: int) -> None:
    """So that this marks.csv can be told from an older copy. See marks.py."""
    if version:
        with contextlib.suppress(OSError):  # it may be absent, or open in Excel
            keyed = re.sub(rb"\bk[0-9a-f]{16}\b(?!-)", rb"\g<0>-%d" % version, sheet.read_bytes())
            write_whole(sheet, keyed)


def _format_of_files(store: Store) -> int:
    if (store.folder / "class.json").exists():
        return _record(store.folder / "class.json")["format"]
    return int((store.folder / "grades.sha256").exists())


def _record(path: Path) -> dict[str, Any]:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        if isinstance((record := json.loads(path.read_bytes()))["format"], int):
            return record
    raise ValueError(f"{path} is damaged. Put back a copy of it.")


def _migrated(store: Store, old: int) -> list[Fact]:
    folder = store.folder.parent
    try:
        facts = _from_format_2(store.folder) if old == 2 else _from_format_1(folder)
    except (KeyError, TypeError, AttributeError):
        raise ValueError(f"A file in {store.folder} is damaged. Put back a copy of it.") from None
    answers = [a.text for f in facts if isinstance(f, Result) for a in f.written.values()]
    rows = read_sheet(folder / "marks.csv", MARK_COLUMNS, answers).rows
    for row in sorted(rows, key=lambda row: bool(row["mark"])):  # of two rows, one with a mark wins
        for column in ("mark", "comment"):  # any older copy may still fill in a blank
            facts.append(Mark(row["key"], column, row[column], None if row[column] else 0))
    for path in (folder / name for name in _OLD_FILES):
        if path.exists():
            write_beside(store.folder / f"format-{old}" / path.name, path.read_bytes())
    return facts


def _from_format_2(hidden: Path) -> list[Fact]:
    """It kept each student's latest work and result, and the decisions in force."""
    record = _record(hidden / "class.json")
    facts: list[Fact] = [Questions(record["name"], record["items"], [record["name"]])]
    facts += [ClassList(record["roster"])] if record["roster"] else []
    uploads = []
    for student, entry in record["entries"].items():
        work, result = entry["work"], entry["result"]
        upload = Upload(
            work["origin"] or student,
            work["notebooks"],
            work["helpers"],
            work["time"],
            serial=sender_named(work["origin"]).serial,
            is_late=work["is_late"],
            notes=work["notes"],
            student=student,
            replaces=list(entry["seen"].values())[:-1],
        )
        uploads += [upload] if work["origin"] or result or not record["roster"] else []
        if result:
            for answer in result["written"].values():
                del answer["former_keys"]  # their marks were copied to the answer's own row
            facts.append(Result(student, upload.content if upload.notebooks else "", **result))
    facts.append(Download(uploads))
    if (hidden / "decisions.json").exists():
        facts += _decisions(_record(hidden / "decisions.json"), record["entries"])
    return facts


def _decisions(record: dict[str, Any], entries: dict[str, Any]) -> list[Fact]:
    facts: list[Fact] = [Setting(name, record[name]) for name in ("due", "penalty")]
    for student, entry in entries.items():
        names = (student, entry["former_name"])  # the first that has any
        if until := next(filter(None, map(record["extensions"].get, names)), None):
            facts.append(Decision(student, "extension", until))
        overrides: dict = next(
            (record["overrides"][n] for n in names if n in record["overrides"]), {}
        )
        for question, (points, reason) in overrides.items():
            facts.append(Decision(student, "override", points, question, reason))
    return facts


def _from_format_1(folder: Path) -> list[Fact]:
    """It kept every result ever found, but no notebooks, and no list of students but grades.csv."""
    title = ""
    with contextlib.suppress(OSError):
        page = (folder / "summary.html").read_text(encoding="utf-8")
        title = html.unescape(re.findall(r"<title>(.*): summary</title>|$", page)[0])
    saved: dict[str, list[dict[str, Any]]] = {}
    for path in sorted(folder.glob(".coursekit/results/*.json"), key=lambda p: -p.stat().st_mtime):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            if (record := json.loads(path.read_bytes()))["format"] == 1:
                saved.setdefault(record["result"]["student"], []).append(record["result"])
    rows, uploads = read_grades(folder), []
    facts: list[Fact] = [Questions(title, [])]
    unpadded = {student.lstrip("0"): student for student in saved}  # as Excel saves an id
    for name in rows or saved:
        student, row = name if name in saved else unpadded.get(name, name), rows.get(name, {})
        uploads.append(upload := Upload(student, student=student))
        if student not in saved or row.get("status", "").startswith("not graded"):
            upload.notes = [row["status"].removeprefix("not graded: ")]
            continue
        old = max(saved[student], key=lambda result: _agreement(result["checks"], row))
        answers = {grade_id: Answer(text) for grade_id, text in old["written"].items()}
        facts.append(Result(student, "", old["checks"], written=answers, problems=old["problems"]))
    return [*facts, Download(uploads)]


def _agreement(checks: dict[str, str], row: dict[str, str]) -> int:
    """On how many questions a saved result agrees with the sheet about earning anything."""
    passed = {name.partition("--")[0] for name, reason in checks.items() if not reason}
    questions = {name.partition("--")[0] for name in checks}
    return sum((name in passed) == (row.get(name) != "0") for name in questions if name in row)
