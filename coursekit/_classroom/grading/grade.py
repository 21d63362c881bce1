"""`coursekit grade`."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import joblib

from coursekit import __version__
from coursekit._classroom.gradebook import sheets
from coursekit._classroom.gradebook.book import FORMAT, Book, Entry, Item, Result, open_book
from coursekit._classroom.gradebook.decisions import read_decisions
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.grading.assignment import Assignment, read_assignment
from coursekit._classroom.grading.batch import take_in
from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.grading.marking import borrowed, mark
from coursekit._classroom.grading.master import Master, is_given
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.placing import place_all
from coursekit._classroom.grading.plan import typed_id
from coursekit._classroom.grading.proof import Proof, prepare, prove_marks
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.written import as_in_format_1, gather
from coursekit._classroom.sites.roster import Roster, read_roster
from coursekit._core.files import sha256, write_whole
from coursekit._core.progress import Progress


def grade(
    master_path: Path,
    source: Path,
    out: Path,
    roster_path: Path | None,
    jobs: int,
    limits: Limits,
    lateness: dict[str, Any] | None = None,
) -> list[str]:
    """Add a batch to the class in `out`, grade everyone, and say in a few lines what was done.

    `lateness` holds any new `due` and `penalty`, which then stay in force.
    """
    assignment = read_assignment(master_path)
    if source.is_dir() and out.resolve().is_relative_to(source.resolve()):
        raise ValueError("--out must be outside the folder of submissions, which is never changed.")
    book = open_book(out)
    book.items = _items(assignment)
    roster = read_roster(roster_path) if roster_path else None
    if roster:
        book.roster = roster.rows
    elif book.roster:
        roster = Roster(book.roster, "the last roster")
    sheets.read_marks(book)  # a slip in it should not wait for the whole batch
    said = list(roster.notes) if roster and roster_path else []
    said += take_in(book, assignment, source, roster)
    entries = {student: entry for student, entry in book.entries.items() if entry.work.notebooks}
    grader = _Grader(assignment, book, roster, limits)
    if entries:
        grader.prove(next(iter(entries)), 1 if jobs == 1 else 2)
    tasks = (joblib.delayed(grader.grade)(student, entry) for student, entry in entries.items())
    # Threads suffice, since each only watches a process. Leaving the block waits for them.
    with (
        Progress("Grading") as progress,
        joblib.Parallel(jobs, backend="threading", return_as="generator") as parallel,
    ):
        try:
            for done, _ in enumerate(parallel(tasks), 1):
                progress.show(done / len(entries))
        finally:
            limits.stop.set()
    book.save()
    if lateness:
        replace(read_decisions(out), **lateness).save(out)
    return said + publish(book).lines


def _items(assignment: Assignment) -> list[Item]:
    items = []
    for master in assignment.graded:
        prompt: list[str] = []
        for cell, public, secrets in zip(master.cells, master.public, master.hidden, strict=True):
            if cell.role in ("check", "written"):
                prefix = assignment.prefix(master)
                item = Item(prefix + cell.grade_id, prefix + cell.question, cell.points)
                if cell.role == "written":
                    item.is_written = True
                    item.prompt = public if cell.is_task else "\n\n".join(prompt[-2:])
                    item.rubric = "\n\n".join(secret.text.strip() for secret in secrets)
                items.append(item)
            if not is_given(cell):
                prompt = []
            elif not cell.is_code:
                prompt.append(public)
    return items


class _Grader:
    def __init__(
        self, assignment: Assignment, book: Book, roster: Roster | None, limits: Limits
    ) -> None:
        self._assignment, self._book, self._roster, self._limits = assignment, book, roster, limits
        data = {name: sha256(path.read_bytes()) for name, path in assignment.data.items()}
        # What a saved result depends on, besides the submission.
        self._versions = {
            master.name: [
                [FORMAT, __version__, data, limits.seconds, limits.megabytes],
                [(cell.source, cell.grade_id, cell.role, cell.points) for cell in master.cells],
            ]
            for master in assignment.graded
        }
        self._proofs: dict[str, Proof] = {}
        self._locks: dict[str, threading.Lock] = {}

    def prove(self, student: str, jobs: int) -> None:
        for master in self._assignment.graded:
            prepare(master)

            def run(master: Master = master) -> dict[str, Any]:
                return prove_marks(self._assignment, master, student, self._limits, jobs)._asdict()

            try:
                self._proofs[master.name] = Proof(**self._saved("proofs", master, [], run))
            except ValueError as error:
                raise ValueError(f"No grade was changed. {error}") from None

    def grade(self, student: str, entry: Entry) -> None:
        result, missing = Result(), {master.name: master for master in self._assignment.graded}
        for name, digest in entry.work.notebooks:
            # A lone notebook that was accepted once stays so, however the master is reworded.
            master: Master | None = self._assignment.graded[0]
            if len(self._assignment.graded) > 1:
                notebook = read_notebook(self._book.stored(digest).read_bytes())
                master = self._assignment.master_of(name, *notebook)
            if master and missing.pop(master.name, None):
                self._add(result, master, student, entry, digest)
        result.problems += [f"{master.path.name} was not handed in" for master in missing.values()]
        entry.result = result

    def _add(self, result: Result, master: Master, student: str, entry: Entry, digest: str) -> None:
        content, prefix = self._book.stored(digest).read_bytes(), self._assignment.prefix(master)
        cells, proof = read_notebook(content)[0], self._proofs[master.name]
        typed = typed_id(master, cells)
        is_theirs = self._roster and self._roster.is_id_of(typed, [student, *entry.partners])
        seed = typed if is_theirs else student

        def run() -> dict[str, Any]:
            files = {name: self._book.stored(d) for name, d in entry.work.helpers.items()}
            files |= self._assignment.data
            return asdict(mark(master, seed, content, self._limits, files, proof.all_data))

        outcome = Outcome(**self._saved("results", master, [seed, digest, entry.work.helpers], run))
        result.checks |= {prefix + name: reason for name, reason in outcome.checks.items()}
        result.earned |= {prefix + name: points for name, points in outcome.earned.items()}
        result.problems += [prefix + p for p in outcome.problems if p not in proof.problems]
        if any(outcome.checks.values()) and typed and typed.casefold() != seed.casefold():
            result.problems.append(
                f"the notebook gives the id {typed!r}, but was graded on the numbers for {seed!r}"
            )
        result.remarks += borrowed(master, cells)
        placed = place_all(master, cells)
        for grade_id, answer in gather(master, placed).items():
            name, answer.notebook = prefix + grade_id, digest
            before = entry.result.written.get(name) if entry.result else None
            if before and before.notebook in (digest, ""):
                text = before.text if before.notebook else as_in_format_1(master, placed, grade_id)
                keys = [sheets.mark_key(s, name, text) for s in (student, entry.former_name) if s]
                answer.former_keys = list(dict.fromkeys(keys + before.former_keys))
            result.written[name] = answer

    def _saved(
        self, kind: str, master: Master, more: list[Any], run: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        """Run only what has not been run before, so that a stopped batch can carry on."""
        key = sha256(json.dumps([self._versions[master.name], more]).encode())
        path = self._book.folder / ".coursekit" / kind / f"{key}.json"
        with self._locks.setdefault(key, threading.Lock()):  # a group's members share one run
            try:
                return json.loads(path.read_bytes())["result"]
            except (OSError, ValueError, KeyError, TypeError):
                result = run()
            write_whole(path, json.dumps({"format": FORMAT, "result": result}).encode())
        return result
