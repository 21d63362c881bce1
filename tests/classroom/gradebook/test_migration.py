"""Folders that earlier releases graded. tests/released has one more of each, with a real master.

format_1.json holds the files that commit 4f08d81 wrote. 007 handed in twice, and s3 and s4 not at
all. Each written answer was given 2 points.

format_2.json holds those of commit d416de3, without the pages and the stored runs. 007 handed in
twice. s2 pasted a picture, and was a day later than an extension. s3's file was renamed after it
had been marked and overridden. s4 was absent, and was given a total of 0.
"""

import json
from pathlib import Path

import pytest

from coursekit._classroom.gradebook.store import Store
from coursekit._classroom.marking_page.page import MarkingPage
from tests.classroom.notebooks import homework, text, written


def unpack(course, number):
    files = json.loads(Path(__file__).with_name(f"format_{number}.json").read_text())
    for name, content in files.items():
        course.save(f"out/{name}", "").write_bytes(content.encode())
    course.save("hw.ipynb", homework(why="Model."))
    return files


@pytest.fixture
def old(course):
    unpack(course, 1)
    assert course.totals() == {"007": 3, "s2": 2, "s3": 0, "s4": 0}
    return course


def test_a_late_batch_keeps_every_grade_and_mark(old):
    marks = old.marks()
    old.save("late/s3.ipynb", homework())
    rows = old.grade("late")
    assert old.totals() == {"007": 3, "s2": 2, "s3": 1, "s4": 0}
    assert (rows["007"]["status"], rows["s4"]["status"]) == ("graded", "not graded: no submission")
    assert old.marks() == marks and rows["s3"]["status"] == "graded"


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
    old.edit_marks("s2", mark="2.5")  # in the sheet that format 1 wrote
    old.regrade()
    assert old.totals()["s2"] == 2.5


@pytest.mark.parametrize("command", ["drop out s2 --undo", "grade hw.ipynb --out out"])
def test_format_2_opens_whole_with_or_without_a_run(course, command):
    files = unpack(course, 2)
    said = course.run(*command.split())
    assert Path("out/grades.csv").read_bytes().decode() == files["grades.csv"]
    assert course.totals() == {"007": 3, "s2": 1.8, "s3": 1.5, "s4": 0}
    assert course.marks() == {
        n: (m, "Très bien.") for n, m in [("007", "2"), ("s2", "1"), ("s3", "1")]
    }
    assert "Look again" not in said and "edited" not in said
    assert "On second thoughts." in MarkingPage("out").answer.value


def test_a_sheet_from_before_the_migration_erases_no_mark(course):
    files = unpack(course, 2)
    course.regrade()
    course.save("out/marks.csv", files["marks.csv"].replace("007,why,3,2,", "007,why,3,1,"))
    assert "'007 why mark 1'" in course.regrade() and course.totals()["007"] == 3


def test_format_2s_canvas_upload_keeps_its_place(course):
    files = unpack(course, 2)
    record = files[".coursekit/class.json"].replace(
        '"origin": "007"', '"origin": "007_1_950_hw.ipynb"'
    )
    course.save("out/.coursekit/class.json", record)
    course.save("class.csv", "student,canvas id\n007,1\n")
    course.save("first/007_1_900_hw.ipynb", homework(5, why="At first."))
    assert course.grade("first", "--roster", "class.csv")["007"]["total"] == "3"


def test_format_2s_first_download_still_does_not_undo_a_resubmission(course):
    unpack(course, 2)
    course.save("first/007.ipynb", homework(5, why="At first."))
    assert course.grade("first")["007"]["total"] == "3"
    course.save("third/007.ipynb", homework(6, why="At first."))
    assert course.grade("third")["007"]["total"] == "1"  # the first answer's mark was kept too


@pytest.mark.parametrize("number", [1, 2])
def test_the_old_files_are_kept_as_they_were(course, number):
    files = unpack(course, number)
    course.regrade()
    kept = {
        p.name: p.read_bytes().decode() for p in Path(f"out/.coursekit/format-{number}").iterdir()
    }
    assert len(kept) == 2 * number
    assert kept == {name: files.get(name) or files[f".coursekit/{name}"] for name in kept}
    assert json.loads(Path("out/.coursekit/class.json").read_text()) == {"format": 3}


def test_a_newer_a_damaged_or_a_missing_gradebook_is_refused(old):
    old.regrade()
    store, grades = Store(Path("out")), Path("out/grades.csv").read_bytes()
    with store.transaction() as database:
        database.execute("PRAGMA user_version = 4")
    assert "newer coursekit" in old.regrade(code=1)
    store.path.write_text("not a database" * 100)
    assert "is damaged" in old.regrade(code=1)
    store.path.unlink()
    assert "is missing" in old.regrade(code=1)
    old.save("out/.coursekit/class.json", '{"format": 99}')
    assert "newer coursekit" in old.regrade(code=1)
    assert Path("out/grades.csv").read_bytes() == grades
