"""Adding a batch of submissions to a class, without losing the batches before it."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path

from coursekit._classroom.gradebook.book import Book, Entry, Work
from coursekit._classroom.grading.assignment import Assignment
from coursekit._classroom.grading.choice import choose
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.sites.roster import Roster
from coursekit._classroom.sites.submissions import find_submissions
from coursekit._core.files import sha256
from coursekit._core.messages import listing


def take_in(book: Book, assignment: Assignment, source: Path, roster: Roster | None) -> list[str]:
    names = [assignment.name, *(master.name for master in assignment.masters)]
    batch = find_submissions(source, roster, names, book.entries)
    works = {student: choose(assignment, files, book) for student, files in batch.files.items()}
    _refuse_another_assignment(book, assignment, works)
    book.name, place = assignment.name, sha256(bytes(source.resolve()))[:16]
    on_roster, replaced = roster.students if roster else [], []
    for old in [student for student in book.entries if student not in works]:
        _forget_if_mistaken(book, old, works, place, roster)
    for student, work in works.items():
        entry = book.entries.setdefault(student, Entry())
        entry.partners = batch.partners.get(student, [])
        if _update(entry, work, place, assignment):
            replaced.append(student)
    order = [*on_roster, *book.entries]
    book.entries = {student: book.entries.get(student, Entry()) for student in order}
    for student, entry in book.entries.items():
        entry.is_unmatched = bool(roster) and student not in on_roster

    unmatched = [student for student, entry in book.entries.items() if entry.is_unmatched]
    lists = {
        "These names fit no one, or more than one, on the roster. Rename each to the student's id "
        "and grade again": unmatched,
        "These files belong to no student, and were ignored": batch.strays,
        "New notebooks replace the earlier ones of": replaced,
        "The notebooks of these students were not stored, so their earlier results stand": [
            student
            for student, entry in book.entries.items()
            if entry.result and not entry.work.notebooks
        ],
    }
    return [f"{words}: {listing(found, 50)}." for words, found in lists.items() if found]


def _update(entry: Entry, work: Work, place: str, assignment: Assignment) -> bool:
    """Take the new work, and return whether it replaces other notebooks."""
    old, digests = entry.work, [digest for _, digest in work.notebooks]
    signature = sha256(json.dumps([digests, work.helpers, work.time, work.notes]).encode())
    is_superseded = entry.seen.get(place) == signature and list(entry.seen)[-1] != place
    if place not in entry.seen and work.time and old.time:
        is_superseded = datetime.fromisoformat(work.time) < datetime.fromisoformat(old.time)
    if is_superseded:  # an early download, graded after a later one
        return False
    entry.seen = {key: value for key, value in entry.seen.items() if key != place}
    entry.seen[place] = signature
    if entry.result and not work.notebooks:
        old.notes = [*work.notes, "so the earlier submission still counts"]
        return False
    if len(assignment.graded) > 1:  # a later batch may hold only some of the notebooks
        work.notebooks += [pair for pair in old.notebooks if pair[0] not in dict(work.notebooks)]
    is_same = digests == [digest for _, digest in old.notebooks]
    if is_same and not work.time and work.origin != old.origin:  # copied out of the download
        work.time, work.is_late, work.origin = old.time, old.is_late or work.is_late, old.origin
    entry.work = work
    return bool(old.notebooks) and not {d for _, d in old.notebooks} <= {
        d for _, d in work.notebooks
    }


def _forget_if_mistaken(
    book: Book, old: str, works: dict[str, Work], place: str, roster: Roster | None
) -> None:
    """Drop a name whose file has been renamed, or matched to the roster, and move its marks."""
    entry = book.entries[old]
    if roster and old in roster.students:
        return
    digests = {digest for _, digest in entry.work.notebooks}
    named = roster.find(entry.work.origin or old) if roster else []
    heirs = [
        student
        for student, work in works.items()
        if student in named or (entry.is_unmatched and digests & {d for _, d in work.notebooks})
    ]
    heirs = [s for s in heirs if not book.entries.get(s, Entry()).result]
    for student in heirs:
        book.entries[student] = Entry(entry.work, entry.result, former_name=old)
    is_gone = list(entry.seen) == [place] or (roster and not entry.seen)
    if heirs or (is_gone and not entry.result):
        del book.entries[old]


def _refuse_another_assignment(book: Book, assignment: Assignment, works: dict[str, Work]) -> None:
    """A master may be renamed, so the stored notebooks decide."""
    if book.name in ("", assignment.name):
        return
    stored = [pair for entry in book.entries.values() for pair in entry.work.notebooks]
    fits = any(
        assignment.master_of(name, *read_notebook(book.stored(digest).read_bytes()))
        for name, digest in stored
    )
    would_be_kept = any(entry.result and s not in works for s, entry in book.entries.items())
    if not fits and (stored or would_be_kept):
        raise ValueError(
            f"{book.folder} holds the grades of {book.name}, and {assignment.name} is another "
            "assignment. Choose another --out."
        )
