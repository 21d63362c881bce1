"""Masters as nbgrader's users write them."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import nbformat
import pytest

from tests.classroom.notebooks import (
    answer,
    check,
    code,
    given,
    hidden,
    homework,
    solution,
    text,
    written,
)

pytestmark = pytest.mark.slow

SCHEME = "Discuss.\n\n**BEGIN MARK SCHEME**\n\nName the bias.\n\n<!-- END MARK SCHEME -->"
FIRST = [
    text("# Problem 1"),
    code("from loader import read\nvalues = read()", locked=False),
    answer("def top(v):\n    # BEGIN SOLUTION (easy)\n    return max(v)\n    # END SOLUTION"),
    code("top(values)"),
    check("assert top([1, 2]) == 2\n" + hidden("assert top(values) == 9"), "q1", 0.5),
    check(
        "score = 0\nfor v in ([3], [4, 1], [0, 5]):\n    score += top(v) == max(v)\nscore", "q2", 3
    ),
    check("print('free')", "nothing", 0),
    written("Because.", "why"),
    text(SCHEME, grade_id="task", task=True, locked=True, points=2),
]
SECOND = [
    text("# Problem 2"),
    given("import sys\nrow = [3, 1, 2]"),
    answer(solution("row.sort()\nlow = row[0]")),
    check("assert row == [1, 2, 3]"),
    check("if low != 1:\n    print('No', file=sys.stderr)", "q2", 2),
]
ANSWERS = {
    "right": ("def top(v): return sorted(v)[-1]", "row = sorted(row)\nlow = 1"),
    "partly": ("def top(v): return v[-1]", "low = min(row)"),
    "wrong": ("def top(v): return -1", "row.sort()\nlow = 3"),
}
CHECKS = ["one/q1", "one/q2", "two/q1", "two/q2"]
POINTS = {
    "right": [0.5, 3, 1, 2],
    "partly": [0, 2, 0, 2],
    "wrong": [0, 0, 1, 0],
    "blank": [0, 0, 0, 0],
}


def write_course(course):
    course.save("source/ps1/one.ipynb", FIRST)
    course.save("source/ps1/two.ipynb", SECOND)
    course.save("source/ps1/loader.py", "def read(): return eval(open('da' + 'ta/v.txt').read())")
    course.save("source/ps1/data/v.txt", "[9, 2]")


def hand_in(course, handouts, students):
    for student in students:
        for i, name in enumerate(["one", "two"]):
            notebook = nbformat.read(f"{handouts}/{name}.ipynb", 4)
            if student in ANSWERS:
                notebook.cells[2].source = ANSWERS[student][i]
            course.save(f"submitted/{student}/ps1/{name}.ipynb", nbformat.writes(notebook))
        course.save(f"submitted/{student}/ps1/data/v.txt", "[9]")


def points(rows):
    return {student: [float(row[name]) for name in CHECKS] for student, row in rows.items()}


def test_a_folder_of_notebooks_and_data(course):
    write_course(course)
    course.save("source/ps1/one.py", solution("return max(v)"))
    assert "'one.py'" in course.run("release", "source/ps1", "--out", "handout")
    files = {path.relative_to("handout").as_posix() for path in Path("handout").rglob("*.*")}
    assert files == {"one.ipynb", "two.ipynb", "loader.py", "data/v.txt"}
    handout = Path("handout/one.ipynb").read_text()
    assert "Discuss" in handout and not any(s in handout for s in ("bias", "return max", "== 9"))
    assert "FileNotFound" not in course.run("check", "handout/one.ipynb", code=1)

    hand_in(course, "handout", POINTS)
    course.save("submitted/right/ps0/one.ipynb", "another week's")
    rows = course.grade("submitted", master="source/ps1")
    assert points(rows) == POINTS
    assert rows["right"]["status"] == "graded: written answers not marked yet"  # the task

    course.save("late/wrong/two.ipynb", Path("submitted/right/ps1/two.ipynb").read_text())
    course.save("late/half/two.ipynb", Path("submitted/right/ps1/two.ipynb").read_text())
    rows = course.grade("late", master="source/ps1")
    assert points(rows) == POINTS | {"wrong": [0, 0, 1, 2], "half": [0, 0, 1, 2]}
    assert "one.ipynb was not handed in" in rows["half"]["status"]


def test_nbgrader_gives_the_same_points_to_its_own_handouts(course):
    api = pytest.importorskip("nbgrader.api", reason="nbgrader is optional")
    write_course(course)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])  # for alembic

    def nbgrader(command):
        words = [sys.executable, "-m", "nbgrader", command, "ps1"]
        done = subprocess.run(words, env=os.environ | {"PATH": path}, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    nbgrader("generate_assignment")
    hand_in(course, "release/ps1", POINTS)
    nbgrader("autograde")
    with api.Gradebook("sqlite:///gradebook.db") as book:
        theirs = {
            student: [book.find_grade(n[4:], n[:3], "ps1", student).score for n in CHECKS]
            for student in POINTS
        }
    assert points(course.grade("submitted", master="source/ps1")) == theirs == POINTS
    assert not any(question == "one/why" for _, question in course.answers())


def test_a_single_master_brings_only_the_files_that_it_names(course):
    cells = [*homework()[:1], code("v = open('v.txt').read()"), answer("x = v")]
    course.save("hw.ipynb", [*cells, check(hidden("assert x == open('key.txt').read()"))])
    assert "folder hw" in course.run("release", "hw.ipynb", "--out", "handout", code=1)
    for name in ("v.txt", "key.txt", "class.csv", "hw/more.txt"):
        course.save(name, "4")
    course.run("release", "hw.ipynb", "--out", "handout")
    assert {path.name for path in Path("handout").rglob("*.*")} == {"hw.ipynb", "v.txt", "more.txt"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("assert x\n### AUTOTEST x", "(q1) has an AUTOTEST"),
        ("### HASHED AUTOTEST x", "(q1) has an AUTOTEST"),
        ("# to do", "untouched copy passes q1"),
        ("1 if 'x' in dir() and x == 4 else 0.5", "q1"),
        ("x == 4", "q1 ends in a comparison"),
        ("x", "q1: The check ends in a number"),
        ("-x", "q1: The check ends in a number"),
        ("assert x == 5", "does not earn full marks"),
        ("### BEGIN HIDEN TESTS\nassert x == 4\n### END HIDDEN TESTS", "cell 3 has"),
    ],
)
def test_neither_command_takes_a_master_that_cannot_mark(course, source, message):
    cells = [*homework()[:2], check(source)]
    course.save("hw.ipynb", cells)
    course.save("in/s1.ipynb", cells)
    assert message in course.run("release", "hw.ipynb", "--out", "handout", code=1)
    assert message in course.run("grade", "hw.ipynb", "in", "--out", "out", code=1)
    assert not Path("handout").exists() and not Path("out/grades.csv").exists()


def test_a_courses_own_markers_are_not_handed_out(course):
    test = check("### BEGIN SECRET TESTS\nassert x == 4\n### END SECRET TESTS")
    course.save("hw.ipynb", [*homework()[:2], test])
    assert "give away its SECRET TESTS" in course.run("release", "hw.ipynb", "--out", "o", code=1)


def test_a_new_master_is_ready_to_release(course):
    course.run("new", "hw")
    nbformat.validate(nbformat.read("hw.ipynb", 4))
    assert "all 4 automatic points" in course.run("release", "hw.ipynb", "--out", "in")
    assert "One point" not in Path("in/hw.ipynb").read_text()
    assert list(course.grade()["hw"])[1:5] == ["q1", "q2", "q3", "q4"]
    assert "left as it is" in course.run("new", "hw.ipynb", code=1)
