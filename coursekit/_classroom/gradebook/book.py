"""A gradebook's facts, sorted by kind, and the one way to add to them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from coursekit._classroom.gradebook import store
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
from coursekit._classroom.gradebook.migration import bring_up_to_date, was_graded
from coursekit._classroom.gradebook.students import Student, find_students
from coursekit._classroom.sites.roster import Roster


class Book:
    def __init__(self, folder: Path) -> None:
        self.folder, self.store = folder, store.Store(folder)
        self.facts: list[Fact] = []
        self.questions = Questions("", [])
        self.downloads: list[Download] = []
        self.rosters: list[Roster] = []
        self.worksheets: list[Roster] = []  # Moodle's
        self.settings: dict[str, Any] = {}
        self.results: defaultdict[str, list[Result]] = defaultdict(list)  # by student
        self.marks: dict[str, list[tuple[int, Mark]]] = {}  # by key, each with its fact's number
        self.decisions: list[Decision] = []
        self._last_number = 0
        self._students: dict[str, Student] | None = None

    @property
    def name(self) -> str:
        return self.questions.name

    @property
    def items(self) -> list[Item]:
        return self.questions.items

    @property
    def roster(self) -> Roster | None:
        return self.rosters[-1] if self.rosters else None

    @property
    def students(self) -> dict[str, Student]:
        """Everyone, those who were dropped too."""
        if self._students is None:
            decided = {decision.student for decision in self.decisions}
            self._students = find_students(
                self.downloads, self.rosters, self.worksheets, self.questions.titles, decided
            )
        return self._students

    @property
    def enrolled(self) -> list[Student]:
        """Those who are in the sheets and exports."""
        return [student for student in self.students.values() if not self.decided(student, "drop")]

    def result_of(self, student: Student) -> Result | None:
        if student.notebooks:
            return next(reversed(self.results[student.name]), None)
        # Format 1 kept results, but not the notebooks that they came from.
        results = (result for name in student.own_names for result in self.results[name])
        return next((result for result in results if not result.upload), None)

    def decided(self, student: Student, kind: str) -> dict[str, Decision]:
        """The decisions in force, by question."""
        own = (d for d in self.decisions if d.kind == kind and self._is_about(student, d))
        latest = {decision.question: decision for decision in own}
        return {question: d for question, d in latest.items() if d.value is not None}

    def _is_about(self, student: Student, decision: Decision) -> bool:
        name = decision.student
        if name != student.name and name not in student.former_names:
            return False
        if decision.kind == "drop" and name in student.misnamed_as:  # only a stray row was meant
            return False
        if decision.upload:
            return any(upload.content == decision.upload for upload in student.uploads)
        return name in student.own_names

    def refresh(self) -> bool:
        """Read what anyone has added since, and return whether there was any."""
        with self.store.transaction(is_writing=False) as database:
            return self._take(store.facts_after(database, self._last_number))

    @contextmanager
    def adding(self) -> Iterator[list[Fact]]:
        """Keep other writers out, catch up with them, and add the facts put in the list."""
        new: list[Fact] = []
        with self.store.transaction() as database:
            self._take(store.facts_after(database, self._last_number))
            yield new
            store.insert(database, new)
        self.refresh()

    def add(self, *facts: Fact) -> None:
        with self.adding() as new:
            new += facts

    def supposing(self, facts: list[Fact]) -> Book:
        """The book as it would be with these facts, which are not stored."""
        book = Book(self.folder)
        book._take(enumerate([*self.facts, *facts], 1))
        return book

    def _take(self, numbered: Iterable[tuple[int, Fact]]) -> bool:
        count = len(self.facts)
        for number, fact in numbered:
            self._last_number = number
            self.facts.append(fact)
            match fact:
                case Questions():
                    self.questions = fact
                case Download():
                    self.downloads.append(fact)
                case ClassList(_, is_for_export):
                    if not is_for_export:
                        self.rosters = _with_last(self.rosters, fact.roster)
                    if fact.roster.site == "moodle":
                        self.worksheets = _with_last(self.worksheets, fact.roster)
                case Setting(name, value):
                    self.settings[name] = value
                case Result(student):
                    self.results[student].append(fact)
                case Mark(key):
                    self.marks.setdefault(key, []).append((number, fact))
                case Decision():
                    self.decisions.append(fact)
            if not isinstance(fact, Mark):
                self._students = None
        return len(self.facts) > count


def _with_last(rosters: list[Roster], last: Roster) -> list[Roster]:
    return [*(roster for roster in rosters if roster.rows != last.rows), last]


def open_book(folder: Path) -> Book:
    book = Book(folder)
    bring_up_to_date(book.store)
    book.refresh()
    return book


def open_graded(folder: Path, needs_items: bool = True) -> Book:
    if not was_graded(store.Store(folder)) or not (book := open_book(folder)).students:
        raise ValueError(f"{folder} holds no grades. Give the --out folder of coursekit grade.")
    if needs_items and not book.items:
        raise ValueError(
            f"{folder} was graded by an earlier coursekit. Run coursekit grade on it once more, "
            "which keeps every mark."
        )
    return book
