"""`coursekit grade`. Its steps, in order, with the file that holds each:

1. Read the master (assignment.py), and open the gradebook (gradebook/book.py).
2. Sort the download's files by sender (sites/submissions.py), and store them as uploads
   (uploads.py).
3. Work out whose each upload is, and their order (gradebook/students.py).
4. Prove that the master earns full marks, and an untouched copy none (proof.py).
5. For each student, choose the latest notebook and its files (uploads.py), and place its cells in
   a fresh copy of the master (placing.py, plan.py).
6. Run that under nbval (execution.py), unless the very same run is stored. If a check fails, try
   the other readings of the notebook (marking.py). Gather the written answers (written.py).
7. Add the uploads, the settings and the results to the gradebook, in one transaction.
8. Take in marks.csv, work out the scores, and write the sheets and pages (gradebook/publish.py).
"""

from __future__ import annotations

import json
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import joblib

from coursekit._classroom.gradebook import marks
from coursekit._classroom.gradebook.book import Book, open_book, open_graded
from coursekit._classroom.gradebook.facts import (
    ClassList,
    Decision,
    Download,
    Fact,
    Item,
    Mark,
    Questions,
    Result,
    Setting,
)
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.grading.assignment import Assignment, read_assignment
from coursekit._classroom.grading.environment import fingerprint
from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.grading.marking import borrowed, mark
from coursekit._classroom.grading.master import Master, is_given
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.placing import place_all
from coursekit._classroom.grading.plan import typed_id
from coursekit._classroom.grading.proof import Proof, prepare, prove_marks
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.uploads import Work, choose_work, read_download
from coursekit._classroom.grading.written import as_in_format_1, gather
from coursekit._classroom.sites.roster import read_roster
from coursekit._classroom.sites.submissions import find_submissions
from coursekit._core.files import sha256
from coursekit._core.messages import listing
from coursekit._core.progress import Progress


def grade(
    master_path: Path,
    source: Path | None,
    out: Path,
    roster_path: Path | None = None,
    jobs: int = -1,
    settings: dict[str, Any] | None = None,
) -> list[str]:
    """Add a download, if any, to the class in `out`, grade everyone, and say what was done."""
    assignment = read_assignment(master_path)
    if source and source.is_dir() and out.resolve().is_relative_to(source.resolve()):
        raise ValueError("--out must be outside the folder of submissions, which is never changed.")
    roster = read_roster(roster_path) if roster_path else None
    book = open_book(out) if source else open_graded(out, needs_items=False)
    questions = _questions(assignment)
    marks.check_sheet(book.supposing([questions]))

    facts: list[Fact] = [Setting(name, value) for name, value in (settings or {}).items()]
    facts += [questions, ClassList(roster.rows)] if roster else [questions]
    download, strays = Download([]), []
    if source:
        batch = find_submissions(source, roster or book.roster, questions.titles)
        download, strays = read_download(batch, assignment, book.store, roster), batch.strays
        facts.append(download)
    before = _grade_and_add(book, facts, assignment, jobs)
    published = publish(book)
    notes = roster.notes if roster else []
    return [*notes, *_news(before, book, download, strays), *published.lines]


def _grade_and_add(book: Book, facts: list[Fact], assignment: Assignment, jobs: int) -> Book:
    """Steps 3 to 7. Returns the book as it was before.

    No lock is held while notebooks run. If another grader has added to the class meanwhile, we
    go round again, which runs only what is new.
    """
    while True:
        before, after = book.supposing([]), book.supposing(facts)
        _refuse_another_assignment(before, after, assignment)
        results = _Grader(assignment, after).grade_everyone(jobs)
        with book.adding() as new:
            since = book.facts[len(before.facts) :]
            if all(isinstance(fact, Mark | Decision) for fact in since):
                new += facts
                new += [each for each in results if book.results[each.student][-1:] != [each]]
                return before


def _questions(assignment: Assignment) -> Questions:
    items = []
    for master in assignment.graded:
        prompt: list[str] = []
        for cell, public, secrets in zip(master.cells, master.public, master.hidden, strict=True):
            if cell.role in ("check", "written"):
                prefix = assignment.prefix(master)
                item = Item(prefix + cell.grade_id, prefix + cell.question, cell.points)
                item.title = master.title_of(cell.grade_id)
                if cell.role == "written":
                    item.is_written = True
                    item.prompt = public if cell.is_task else "\n\n".join(prompt[-2:])
                    item.rubric = "\n\n".join(secret.text.strip() for secret in secrets)
                items.append(item)
            if not is_given(cell):
                prompt = []
            elif not cell.is_code:
                prompt.append(public)
    titles = [assignment.name, *(master.name for master in assignment.masters)]
    return Questions(assignment.name, items, titles)


def _refuse_another_assignment(before: Book, after: Book, assignment: Assignment) -> None:
    """A master may be renamed, so the stored notebooks decide."""
    if before.name in ("", assignment.name):
        return
    stored = [pair for d in before.downloads for upload in d.uploads for pair in upload.notebooks]
    fits = any(
        assignment.master_of(name, *read_notebook(before.store.file(digest).read_bytes()))
        for name, digest in stored
    )
    if not fits and (stored or _from_format_1(after)):
        raise ValueError(
            f"{before.folder} holds the grades of {before.name}, and {assignment.name} is another "
            "assignment. Choose another --out."
        )


def _from_format_1(book: Book) -> list[str]:
    return [s.name for s in book.enrolled if book.result_of(s) and not s.notebooks]


def _news(before: Book, book: Book, download: Download, strays: list[str]) -> list[str]:
    """What this run changed, or could not."""
    replaced, older, moved = [], [], []
    offered = {(upload.sender, upload.content) for upload in download.uploads}
    for student in (student for student in book.enrolled if student.notebooks):
        was = next((before.students[n] for n in student.names if n in before.students), None)
        counts = student.notebooks[-1].content
        gone = [n for n in student.names if n in before.students and n not in book.students]
        moved += [f"{name} to {student.name}" for name in gone]
        if was and was.notebooks and was.notebooks[-1].content != counts:
            replaced.append(student.name)
        own = {u.content for u in student.notebooks if (u.sender, u.content) in offered}
        if own and counts not in own:
            older.append(student.name)

    def carried(book: Book) -> list[str]:
        answers = marks.all_written(book, book.items)
        return [f"{a.student.name} {a.item.name}" for a in answers if a.reads_differently]

    known = carried(before)
    lists = {
        "These names fit no one, or more than one, on the roster. Rename each to the student's id "
        "and grade again, or drop it": [s.name for s in book.enrolled if s.is_unmatched],
        "These files belong to no student, and were ignored": strays,
        "Work, marks and decisions have moved from": moved,
        "New notebooks replace the earlier ones of": replaced,
        "This download holds an earlier upload than the one that counts for": older,
        "The notebooks of these students were not stored, so their earlier results stand": (
            _from_format_1(book)
        ),
        "These answers now read differently, and keep the marks they had. Look again": [
            answer for answer in carried(book) if answer not in known
        ],
    }
    return [f"{words}: {listing(found, 50)}." for words, found in lists.items() if found]


class _Grader:
    def __init__(self, assignment: Assignment, book: Book) -> None:
        self._assignment, self._book, self._store = assignment, book, book.store
        self._limits = Limits(
            **{
                name: book.settings[name]
                for name in book.settings.keys() & {"seconds", "megabytes"}
            }
        )
        data = {name: sha256(path.read_bytes()) for name, path in assignment.data.items()}
        surroundings = [fingerprint(), data, self._limits.seconds, self._limits.megabytes]
        # All that a run depends on, besides the submission.
        self._inputs = {
            master.name: [
                surroundings,
                [(c.raw["cell_type"], c.source, c.cell_id, c.marks) for c in master.cells],
            ]
            for master in assignment.graded
        }
        self._proofs: dict[str, Proof] = {}
        self._locks: dict[str, threading.Lock] = {}

    def grade_everyone(self, jobs: int) -> list[Result]:
        """Those who were dropped too, so that a drop can be undone without a run."""
        students = [student for student in self._book.students.values() if student.notebooks]
        if students:
            self._prove(students[0].name, 1 if jobs == 1 else 2)
        results = []
        # Threads suffice, since each only watches a process. Leaving the block waits for them.
        with (
            Progress("Grading") as progress,
            joblib.Parallel(jobs, backend="threading", return_as="generator") as parallel,
        ):
            try:
                for result in parallel(map(joblib.delayed(self._grade), students)):
                    results.append(result)
                    progress.show(len(results) / len(students))
            finally:
                self._limits.stop.set()
        return results

    def _prove(self, student: str, jobs: int) -> None:
        for master in self._assignment.graded:
            prepare(master)

            def run(master: Master = master) -> dict[str, Any]:
                return prove_marks(self._assignment, master, student, self._limits, jobs)._asdict()

            try:
                self._proofs[master.name] = Proof(**self._run_once(master, [], run))
            except ValueError as error:
                raise ValueError(f"No grade was changed. {error}") from None

    def _grade(self, student: Student) -> Result:
        works = choose_work(student.uploads, self._assignment, self._store)
        used = [
            student.uploads[work.latest] for work in sorted(works.values(), key=lambda w: w.latest)
        ]
        result = Result(student.name, (used or student.notebooks)[-1].content)
        for master in self._assignment.graded:
            if work := works.get(master.name):
                self._add(result, master, student, work)
            else:
                result.problems.append(f"{master.path.name} was not handed in")
        return result

    def _add(self, result: Result, master: Master, student: Student, work: Work) -> None:
        content = self._store.file(work.notebook).read_bytes()
        cells, proof = read_notebook(content)[0], self._proofs[master.name]
        typed, own_ids = typed_id(master, cells), [*student.own_names, *student.partners]
        is_theirs = any(roster.is_id_of(typed, own_ids) for roster in self._book.rosters)
        seed = typed if is_theirs else student.name

        def run() -> dict[str, Any]:
            files = {name: self._store.file(digest) for name, digest in work.files.items()}
            files |= self._assignment.data
            outcome = mark(master, seed, content, self._limits, files, proof.all_data)
            return asdict(outcome if outcome.failed else replace(outcome, missing=[]))

        own = [seed, work.notebook, sorted(work.files.items()), proof.all_data]
        outcome, prefix = (
            Outcome(**self._run_once(master, own, run)),
            self._assignment.prefix(master),
        )
        result.checks |= {prefix + name: reason for name, reason in outcome.checks.items()}
        result.earned |= {prefix + name: points for name, points in outcome.earned.items()}
        result.failed_hidden += [prefix + name for name in outcome.failed_hidden]
        result.missing = sorted({*result.missing, *outcome.missing})
        result.problems += [prefix + p for p in outcome.problems if p not in proof.problems]
        if any(outcome.checks.values()) and typed and typed.casefold() != seed.casefold():
            result.problems.append(
                f"the notebook gives the id {typed!r}, but was graded on the numbers for {seed!r}"
            )
        result.remarks += borrowed(master, cells)
        placed = place_all(master, cells)
        is_migrated = any(
            not r.upload for n in student.names for r in self._book.results.get(n, [])
        )
        for grade_id, answer in gather(master, placed).items():
            answer.notebook = work.notebook
            if is_migrated:
                answer.format_1_text = as_in_format_1(master, placed, grade_id)
            result.written[prefix + grade_id] = answer

    def _run_once(
        self, master: Master, own: list[Any], run: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        """Each run is stored as it ends, so that a stopped class can carry on."""
        key = sha256(json.dumps([self._inputs[master.name], own], sort_keys=True).encode())
        with self._locks.setdefault(key, threading.Lock()):  # a group's members share one run
            if (outcome := self._store.find_run(key)) is None:
                outcome = run()
                # A notebook's own `%pip install` may have failed only for want of a network.
                if not outcome.get("missing"):
                    self._store.add_run(key, outcome)
        return outcome
