"""Real processes that write to one gradebook at once, or are killed while they write."""

import itertools
import multiprocessing
import os
import shutil
import signal
import sqlite3
import sys
from pathlib import Path

import pytest

from coursekit._classroom.grading import grade
from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.marking_page.page import MarkingPage
from coursekit._cli.main import main
from tests.classroom.gradebook.test_migration import unpack
from tests.classroom.notebooks import homework

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="forks, so that no process has to import"),
]


@pytest.fixture
def course(course, unproven, monkeypatch):
    def look(master, student, content, *others):
        return Outcome({"q1": "" if b"x = 4" in content else "Wrong."})

    monkeypatch.setattr(grade, "mark", look)
    course.save("hw.ipynb", homework(why="Model."))
    return course


def in_processes(*jobs):
    """Their exit codes."""
    processes = [multiprocessing.get_context("fork").Process(target=job) for job in jobs]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    return [process.exitcode for process in processes]


def barrier():
    return multiprocessing.get_context("fork").Barrier(2, timeout=60)


def test_two_markers_keep_every_mark_and_comment(course):
    students = [f"s{n:02}" for n in range(40)]
    for student in students:
        course.save(f"in/{student}.ipynb", homework(why=f"The reasons of {student}."))
    course.grade()
    together = barrier()

    def marker(box, text):  # both are on the same student at the same moment
        page = MarkingPage("out")
        for student in students:
            page.student.value = student
            together.wait()
            page.form.children[box].value = text
            assert not page.errors.value

    assert in_processes(lambda: marker(0, "2"), lambda: marker(1, "Good.")) == [0, 0]
    assert course.marks() == dict.fromkeys(students, ("2", "Good."))
    assert course.totals() == dict.fromkeys(students, 3)


def test_two_graders_keep_both_downloads_and_both_settings(course, monkeypatch):
    stamps = {"first/s1": 28, "first/s2": 29, "second/s2": 31, "second/s3": 30}
    for name, day in stamps.items():
        course.save(f"{name}/hw.ipynb", homework(5 if name == "first/s2" else 4))
        course.save(f"{name}/timestamp.txt", f"2026-01-{day} 09:00")
    together, everyone = barrier(), grade._Grader.grade_everyone

    def grader(*words):
        def meet_once(self, jobs):  # so that neither has seen the other's download
            monkeypatch.setattr(grade._Grader, "grade_everyone", everyone)
            together.wait()
            return everyone(self, jobs)

        monkeypatch.setattr(grade._Grader, "grade_everyone", meet_once)
        sys.exit(main(["grade", "hw.ipynb", "--out", "out", *words]))

    assert in_processes(
        lambda: grader("first", "--due", "2026-01-30"),
        lambda: grader("second", "--late-penalty=10"),
    ) == [0, 0]
    assert course.totals() == {"s1": 1, "s2": 0.9, "s3": 1}


def die_at(step):
    """Before this statement that changes the database, or this writing or renaming of a file."""
    steps = itertools.count()

    def count(statement="INSERT"):
        if statement.startswith(("INSERT", "CREATE", "REPLACE", "COMMIT")) and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def connect(*words, connect=sqlite3.connect, **options):
        database = connect(*words, **options)
        database.set_trace_callback(count)
        return database

    def counting(method):
        return lambda *words: count() or method(*words)

    sqlite3.connect = connect
    Path.write_bytes, Path.replace = counting(Path.write_bytes), counting(Path.replace)


def kill_at_each_step(work):
    """Yield after each killed try, from the same start each time."""
    shutil.copytree("out", "start")
    for step in itertools.count():
        (code,) = in_processes(lambda step=step: (die_at(step), work()))
        if code == 0:
            assert step > 8
            return
        assert code == -signal.SIGKILL
        yield
        shutil.rmtree("out")
        shutil.copytree("start", "out")


def test_a_grader_that_is_killed_adds_all_or_nothing_and_loses_no_mark(course):
    course.save("in/s1.ipynb", homework(why="Because."))
    course.save("in/s2.ipynb", homework(5, why="Since."))
    course.grade()
    course.fill_marks(2)  # these are as yet only in the sheet
    course.save("late/s2.ipynb", homework(why="Since."))
    course.save("late/s3.ipynb", homework())
    seen = []
    for _ in kill_at_each_step(lambda: main(["grade", "hw.ipynb", "late", "--out", "out"])):
        assert "edited" not in course.run("extend", "out", "s1", "none")
        seen += [] if course.totals() in seen else [course.totals()]
    assert seen == [{"s1": 3, "s2": 2}, {"s1": 3, "s2": 3, "s3": 1}]


def test_a_marker_who_is_killed_loses_at_most_the_mark_in_hand(course):
    course.save("in/s1.ipynb", homework(why="Because."))
    course.save("in/s2.ipynb", homework(why="Since."))
    course.grade()
    page = MarkingPage("out")
    course.edit_marks("s2", mark="1")
    seen = []
    for _ in kill_at_each_step(lambda: setattr(page.form.children[0], "value", "2")):
        assert "edited" not in course.regrade()
        seen += [] if course.totals() in seen else [course.totals()]
    assert seen == [{"s1": 1, "s2": 2}, {"s1": 3, "s2": 2}]


@pytest.mark.parametrize("number", [1, 2])
def test_a_migration_that_is_killed_starts_again(course, number):
    unpack(course, number)
    totals, marks = course.totals(), Path("out/marks.csv").read_bytes()
    for _ in kill_at_each_step(lambda: main(["drop", "out", "s2", "--undo"])):
        course.regrade()
        assert course.totals() == totals
        assert Path(f"out/.coursekit/format-{number}/marks.csv").read_bytes() == marks
