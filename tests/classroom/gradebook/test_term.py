"""A whole term in random order, against a plain model of what each student has earned.

Hypothesis chooses the events. The real commands read real downloads and write the real sheets;
only the running of a notebook is replaced, by a look at its text. COURSEKIT_TERMS sets how many
terms are played on each site.
"""

import contextlib
import io
import math
import os
import shutil
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from coursekit._classroom.grading import grade
from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.marking_page.page import MarkingPage
from coursekit._cli.main import main
from tests.classroom.grading.classroom import read_rows, write_rows
from tests.classroom.notebooks import answer, check, save, text, written

NUMBERS = {"ann": 101, "bob": 102, "cy": 103}
START = datetime(2026, 1, 29, 9, tzinfo=UTC).astimezone()
DUE, PENALTY = START + timedelta(hours=30), 10
students, picks = st.sampled_from(list(NUMBERS)), st.integers(0, 20)
works = st.tuples(st.sampled_from([4, 5, None]), st.sampled_from(["One.", "Two.", None])).filter(
    any
)
points = st.sampled_from([0, 1, 2.5, 3])


@dataclass(frozen=True)
class Attempt:
    """`module` is the value in the module that part one imports. 4 is right."""

    student: str
    number: int
    module: int | None
    words: str | None

    @property
    def time(self):
        return START + timedelta(hours=11 * self.number)

    @property
    def files(self):
        files = {}
        if self.module:
            files |= {
                "one.ipynb": part_one("from tools import x"),
                "tools.py": f"x = {self.module}",
            }
        return files | ({"two.ipynb": part_two(self.words)} if self.words else {})


def part_one(source):
    return [text("# Counting"), answer(source), check("assert x == 4")]


def part_two(words):
    return [text("# A reflection"), written(words)]


def look(master, student, content, limits, files, all_data):
    is_right = "tools.py" in files and files["tools.py"].read_text() == "x = 4"
    return Outcome({"q1": "" if is_right else "Wrong."} if master.name == "one" else {})


def moodle_time(time):
    return time.strftime("%A, %d %B %Y, %I:%M %p")


class Term(RuleBasedStateMachine):
    def __init__(self, site):
        super().__init__()
        self.site, self.here = site, Path(tempfile.mkdtemp())
        self.out, self.sheet = self.here / "out", self.here / "out" / "marks.csv"
        save(self.here / "hw" / "one.ipynb", part_one("x = 4"))
        save(self.here / "hw" / "two.ipynb", part_two("The model answer."))
        # What the site holds.
        self.attempts, self.granted, self.downloads = [], {}, []
        # The model: what the instructor has given to coursekit.
        self.known = {}  # each attempt, in the order first graded, and the name that it is under
        self.graded, self.listed, self.dropped = set(), set(NUMBERS), set()
        self.marks, self.overrides, self.extensions, self.moodle_extensions = {}, {}, {}, {}
        self.copies, self.page = [], None

    def teardown(self):
        if self.page:
            self.page.close_all()
        shutil.rmtree(self.here)

    def run(self, *words, code=0):
        with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
            assert main(list(map(str, words))) == code, said.getvalue()

    # The site.

    def roster(self, names, held=()):
        rows = []
        for name in sorted(names):
            number, title = NUMBERS[name], name.title()
            row = {"Student": f"{title}, Pupil", "ID": number, "SIS Login ID": name, "Section": "A"}
            if self.site == "moodle":
                row = {"Identifier": f"Participant {number}", "Full name": f"Pupil {title}"}
                row |= {"ID number": name, "Status": "Submitted for grading", "Grade": ""}
                if until := self.granted.get(name):
                    row["Status"] += f" - Extension granted until: {moodle_time(until)}"
                times = [moodle_time(a.time) for a in held if a.student == name]
                row["Last modified (submission)"] = times[-1] if times else "-"
            rows.append(row)
        write_rows(path := Path(tempfile.mkdtemp(dir=self.here)) / "class.csv", rows)
        return path

    def path_of(self, attempt, name, file):
        number = NUMBERS[attempt.student]
        return {
            "plain": f"{name}/{file}",
            "nbgrader": f"{name}/hw/{file}",
            "moodle": f"Pupil {name.title()}_{number}_assignsubmission_file/{file}",
            "canvas": f"{name}pupil_{'LATE_' * (attempt.time > DUE)}{number}_"
            f"{9000 + attempt.number}_{file}",
            "blackboard": f"HW_{name}_attempt_{attempt.time:%Y-%m-%d-%H-%M-%S}_{file}",
        }[self.site]

    def hand_in(self, student, work):
        self.attempts.append(Attempt(student, len(self.attempts), *work))
        self.download()

    @precondition(lambda self: self.site == "moodle")
    @rule(names=st.sets(students, min_size=2))
    def grant_extensions_on_the_site_and_grade_the_old_worksheet_last(self, names):
        self.granted |= {name: self.granted.get(name, DUE) + timedelta(days=2) for name in names}
        self.download()
        self.grade_any_downloads([(-1, False, True), (-2, False, True)])

    def download(self):
        held = self.attempts if self.site == "blackboard" else self.latest_attempts()
        names = {attempt: attempt.student for attempt in held}
        self.downloads.append((names, self.roster(NUMBERS, held), dict(self.granted)))

    def latest_attempts(self):
        return list({attempt.student: attempt for attempt in self.attempts}.values())

    # The instructor.

    @initialize(uploads=st.lists(st.tuples(students, works), min_size=5, max_size=8))
    def begin(self, uploads):
        """The site already holds several uploads, whose downloads may come in any order."""
        for student, work in uploads:
            self.hand_in(student, work)
        due = ["--due", DUE.isoformat(), "--late-penalty", PENALTY]
        self.grade_a_download(2, False, True, *due)

    @rule(student=students, work=works)
    def receive_a_resubmission(self, student, work):
        self.hand_in(student, work)
        self.grade_a_download(-1, False, True)

    @rule(choices=st.lists(st.tuples(picks, st.booleans(), st.booleans()), min_size=2, max_size=4))
    def grade_any_downloads(self, choices):
        for choice in choices:
            self.grade_a_download(*choice)
            self.the_sheets_agree_with_the_model()

    def grade_a_download(self, index, is_zipped, gives_roster, *flags):
        index %= len(self.downloads)
        names, roster, granted = self.downloads[index]
        source = Path(tempfile.mkdtemp(dir=self.here))  # never the same place twice
        for attempt, name in names.items():
            stamp = {"timestamp.txt": attempt.time.isoformat()} if self.site == "nbgrader" else {}
            for file, content in (attempt.files | stamp).items():
                save(source / self.path_of(attempt, name, file), content)
        if is_zipped:
            source = shutil.make_archive(source, "zip", source)
        # Without its worksheet, a Moodle download gives no sign of its time.
        if gives_roster or (self.site == "moodle" and index not in self.graded):
            flags, self.listed = [*flags, "--roster", roster], set(NUMBERS)
            for name, until in granted.items():
                self.moodle_extensions[name] = max(until, self.moodle_extensions.get(name, until))
        self.run("grade", self.here / "hw", source, "--out", self.out, *flags)
        self.graded.add(index)
        for attempt, name in names.items():
            if self.known.get(attempt) != attempt.student:  # a rename holds for good
                self.known[attempt] = name

    @precondition(lambda self: self.site in ("plain", "nbgrader"))
    @rule(student=students, module=st.sampled_from([None, 4, 5]))
    def receive_a_misnamed_file(self, student, module):
        number = len(self.attempts)
        attempt = Attempt(student, number, module, f"Thought {number}.")
        self.attempts.append(attempt)
        self.downloads.append(({attempt: f"final {number}"}, self.roster(NUMBERS), {}))
        self.grade_a_download(-1, False, False)

    @precondition(lambda self: set(self.known.values()) - set(NUMBERS))
    @rule()
    def rename_it(self):
        attempt = next(a for a, name in self.known.items() if name != a.student)
        self.downloads.append(({attempt: attempt.student}, self.roster(NUMBERS), {}))
        self.grade_a_download(-1, False, False)

    @rule(names=st.sets(students, min_size=1))
    def change_the_roster(self, names):
        roster = save(self.here / "list.csv", "\n".join(["student", *sorted(names)]))
        self.run("grade", self.here / "hw", "--out", self.out, "--roster", roster)
        self.listed = names

    @precondition(lambda self: self.answers())
    @rule(pick=picks, mark=points)
    def mark_on_the_page_that_stays_open(self, pick, mark):
        self.page = self.page or MarkingPage(self.out)
        self.page.buttons["Next"].click()
        name, key = sorted(self.answers().items())[pick % len(self.answers())]
        self.page.student.value = name
        assert key[1] in self.page.answer.value
        self.page.form.children[0].value = str(mark)
        assert f"Saved: {mark} of 3" in self.page.status.value
        self.marks[key] = mark

    @precondition(lambda self: self.answers())
    @rule(pick=picks, mark=points | st.just(""))
    def mark_in_a_spreadsheet(self, pick, mark):
        rows = sorted(read_rows(self.sheet), key=lambda row: row["student"])
        row = rows[pick % len(rows)]
        row["mark"] = mark
        write_rows(self.sheet, rows)
        self.copies.append(self.sheet.read_bytes())
        self.marks[self.answers()[row["student"]]] = None if mark == "" else mark
        self.run("grade", self.here / "hw", "--out", self.out)

    @precondition(lambda self: self.answers())
    @rule(pick=picks, marks=st.lists(points, min_size=2, max_size=2, unique=True))
    def mark_in_a_spreadsheet_then_on_the_page_and_save_the_spreadsheet_again(self, pick, marks):
        self.mark_in_a_spreadsheet(pick, marks[0])
        self.mark_on_the_page_that_stays_open(pick, marks[1])
        self.put_back_an_old_sheet(0)

    @precondition(lambda self: self.copies)
    @rule(pick=picks)
    def put_back_an_old_sheet(self, pick):
        self.sheet.write_bytes(self.copies[-1 - pick % len(self.copies)])
        self.run("grade", self.here / "hw", "--out", self.out)

    @rule(student=students, question=st.sampled_from(["one/q1", "total"]), value=points | st.none())
    def override(self, student, question, value):
        if student in self.listed:
            words = ["none"] if value is None else [value, "--reason", "Agreed"]
            self.run("override", self.out, student, question, *words)
            self.overrides[student, question] = value

    @rule(student=students, days=st.sampled_from([None, 1, 5]))
    def extend(self, student, days):
        if student in self.listed:
            until = self.extensions[student] = days and DUE + timedelta(days=days)
            self.run("extend", self.out, student, until.isoformat() if until else "none")

    @rule(student=students, undo=st.booleans())
    def drop(self, student, undo):
        if student in self.listed:
            self.run("drop", self.out, student, *["--undo"] * undo)
            self.dropped = self.dropped - {student} if undo else self.dropped | {student}

    @rule()
    def export_for_the_class_and_as_if_all_but_one_had_left(self):
        for names in [NUMBERS, *([name] for name in NUMBERS)]:
            self.export(set(names))

    def export(self, names):
        site, column = ("moodle", "Grade") if self.site == "moodle" else ("canvas", "hw")
        self.moodle_extensions |= {n: until for n, until in self.granted.items() if n in names}
        totals = {name: self.total(name) for name in names - self.dropped}
        totals = {name: total for name, total in totals.items() if total is not None}
        is_waiting = any(
            self.marks.get(key) is None and self.overrides.get((name, "total")) is None
            for name, key in self.answers().items()
            if name in names
        )
        command = ["export", self.out, "--to", site, "--roster", self.roster(names), "--out-of", 8]
        self.run(*command, "--out", self.here / "up.csv", code=int(is_waiting or not totals))
        if totals and not is_waiting:
            sent = [float(row[column]) for row in read_rows(self.here / "up.csv")]
            assert sent == pytest.approx([2 * totals[name] for name in sorted(totals)])

    # The model.

    def latest(self, name, part):
        """With no times, files that were handed in before keep their first place."""
        own = [attempt for attempt, owner in self.known.items() if owner == name]
        if self.site == "plain":
            own = [a for i, a in enumerate(own) if a.files not in [b.files for b in own[:i]]]
        else:
            own.sort(key=lambda attempt: attempt.number)
        return next((a for a in reversed(own) if getattr(a, part)), None)

    def answers(self):
        found = {name: self.latest(name, "words") for name in self.known.values()}
        return {n: (a.student, a.words) for n, a in found.items() if a and n not in self.dropped}

    def total(self, name):
        one, two = self.latest(name, "module"), self.latest(name, "words")
        given = self.overrides.get((name, "one/q1"))
        if (total := self.overrides.get((name, "total"))) is not None:
            return total
        if not (one or two):
            return given
        total = bool(one and one.module == 4) if given is None else given
        total += (two and self.marks.get((two.student, two.words))) or 0
        last = max(filter(None, (one, two)), key=lambda attempt: attempt.number)
        earlier = [a for a in self.known if a.student == name and a.number < last.number]
        for attempt in sorted(earlier, key=lambda attempt: -attempt.number):
            if self.site != "moodle" or attempt.files != last.files:
                break
            last = attempt  # on Moodle, the same files again keep their time
        time = last.time
        extension = self.extensions.get(name) or self.moodle_extensions.get(name)
        days = max(0, math.ceil((time - (extension or DUE)) / timedelta(days=1)))
        days = {"plain": 0, "canvas": time > DUE and not extension}.get(self.site, days)
        return total * max(0, 1 - days * PENALTY / 100)

    @invariant()
    def the_sheets_agree_with_the_model(self):
        totals = {row["student"]: float(row["total"]) for row in read_rows(self.out / "grades.csv")}
        earned = {
            name: self.total(name) for name in {*NUMBERS, *self.known.values()} - self.dropped
        }
        needed = {
            name for name, total in earned.items() if total is not None or name in self.listed
        }
        assert needed <= set(totals) <= set(earned)
        assert totals == pytest.approx({name: earned[name] or 0 for name in totals})
        rows = read_rows(self.sheet)
        assert {
            r["student"]: (r["answer"], float(r["mark"]) if r["mark"] else None) for r in rows
        } == {name: (key[1], self.marks.get(key)) for name, key in self.answers().items()}
        self.copies.append(self.sheet.read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize("site", ["plain", "nbgrader", "moodle", "canvas", "blackboard"])
def test_a_term(site, unproven, monkeypatch):
    monkeypatch.setattr(grade, "mark", look)
    chosen = settings(
        max_examples=int(os.environ.get("COURSEKIT_TERMS", "10")),
        stateful_step_count=15,
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # shrinking a failed term takes minutes
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Term(site), settings=chosen)
