"""format_1.json holds the files that commit 4f08d81 wrote for the class below.

007 handed in twice, and s3 and s4 not at all. Each written answer was given 2 points.
"""

import json
from pathlib import Path

import pytest

from tests.classroom.notebooks import homework, text, written

FILES = json.loads(Path(__file__).with_name("format_1.json").read_text())


@pytest.fixture
def old(course):
    for name, content in FILES.items():
        course.save(f"out/{name}", "").write_bytes(content.encode())
    course.save("hw.ipynb", homework(why="Model."))
    assert course.totals() == {"007": 3, "s2": 2, "s3": 0, "s4": 0}
    return course


def test_a_late_batch_keeps_every_grade_and_mark(old):
    old.save("late/s3.ipynb", homework())
    rows = old.grade("late")
    assert old.totals() == {"007": 3, "s2": 2, "s3": 1, "s4": 0}
    assert (rows["007"]["status"], rows["s4"]["status"]) == ("graded", "not graded: no submission")
    assert Path("out/marks.csv").read_bytes().decode() == FILES["marks.csv"]


def test_a_mark_stays_when_more_of_its_answer_is_found(old):
    old.save("in/007.ipynb", homework(why="Because. And a second thought."))
    old.save("in/s2.ipynb", [*homework(5, why="")[:-1], text("Above."), written("Since.")])
    rows = old.grade()
    assert old.answers()["s2", "why"] == "Above.\n\nSince." and "'s2 why'" in old.said
    assert (rows["s2"]["total"], rows["s2"]["status"]) == ("2", "graded")
    assert "not marked yet" in rows["007"]["status"] and "lowered from 3 to 1" in old.said


def test_it_exports_as_it_is(old):
    old.save("class.csv", "Username,hw Points Grade\n#007,\n#s2,\n#s3,4\n")
    old.run("export", "out", "--to", "brightspace", "--roster", "class.csv", "--out", "up.csv")
    assert Path("up.csv").read_text().splitlines()[1:] == ["#007,3,#", "#s2,2,#"]
    assert "once more" in old.run("extend", "out", "s2", "2026-01-01", code=1)


def test_a_newer_format_is_refused(old):
    old.save("out/.coursekit/class.json", '{"format": 99}')
    assert "newer coursekit" in old.run("grade", "hw.ipynb", "in", "--out", "out", code=1)
