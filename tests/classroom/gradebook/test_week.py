"""An instructor's week: late batches, corrections, deadlines and overrides."""

from pathlib import Path

import pytest

from coursekit._classroom.grading import grade
from tests.classroom.notebooks import answer, check, code, hidden, homework, solution, text

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("flags", [[], ["--roster", "class.csv"]])
def test_a_late_batch_is_merged_and_a_lower_grade_is_announced(course, flags):
    course.save("hw.ipynb", homework())
    course.save("class.csv", "student\ns1\ns2\ns3\n")
    for name in ("in/s1", "in/s3", "late/s2"):
        course.save(f"{name}.ipynb", homework())
    course.grade("in", *flags)
    course.save("late/s3.ipynb", "{broken")
    assert "still counts" in course.grade("late")["s3"]["status"]
    assert course.totals() == {"s1": 1, "s2": 1, "s3": 1} and "lowered" not in course.said

    course.save("later/s1.ipynb", homework(5))
    course.grade("later")
    assert "The total of s1 is lowered from 1 to 0." in course.said
    course.grade("in")  # the first download again, which the resubmission has superseded
    assert course.totals() == {"s1": 0, "s2": 1, "s3": 1}

    course.save("hw.ipynb", [*homework(5)[:2], check("assert x == 5")])
    course.grade("late")  # a corrected master grades the earlier batches again too
    assert course.totals() == {"s1": 1, "s2": 0, "s3": 0}
    assert course.said.count("is lowered") == 2


def test_another_assignment_is_not_merged_in(course):
    course.save("hw.ipynb", homework())
    course.save("in/s1.ipynb", homework())
    course.grade()
    course.save("renamed.ipynb", homework())
    course.grade(master="renamed.ipynb")
    course.save("next.ipynb", [text("# Next"), answer("z = 1"), check("assert z + 1 > 1")])
    assert "another assignment" in course.run("grade", "next.ipynb", "in", "--out", "out", code=1)
    assert course.totals() == {"s1": 1}


def test_a_renamed_file_takes_its_marks_with_it(course):
    course.save("hw.ipynb", homework(why="Model."))
    course.save("class.csv", "student\ns1\n")
    path = course.save("in/mine.ipynb", homework(why="Because."))
    assert "fits no one" in course.grade("in", "--roster", "class.csv")["mine"]["status"]
    assert "'mine'" in course.said
    course.fill_marks(2)
    path.rename(path.with_stem("s1"))
    course.grade()
    assert course.totals() == {"s1": 3}


def test_lateness_extensions_and_overrides_survive_regrading(course):
    course.save("hw.ipynb", homework(why="Model."))
    stamps = {"s1": "30 17:00:00", "s2": "30 17:00:01", "s3": "31 18:00:00"}
    for student, stamp in stamps.items():
        course.save(f"submitted/{student}/hw/hw.ipynb", homework(why="Because."))
        course.save(f"submitted/{student}/hw/timestamp.txt", f"2026-01-{stamp}.000000 UTC\n")
    course.grade("submitted", "--due", "2026-01-30 18:00+01:00", "--late-penalty", 10)
    course.fill_marks(3)
    assert "2 days late, so 20% of 4" in course.grade("submitted")["s3"]["status"]
    assert course.totals() == {"s1": 4, "s2": 3.6, "s3": 3.2}

    course.run("extend", "out", "s3", "2026-02-02")
    course.run("override", "out", "S1", "q1", "0,5", "--reason", "<b>Copied")
    assert "lowered from 4 to 3.5" in course.said
    course.run("override", "out", "s2", "total", "2", "--reason", "Agreed")
    course.save("hw.ipynb", homework(why="A better model."))
    assert "q1 was set to 0.5 (<b>Copied)" in course.grade("submitted")["s1"]["status"]
    assert course.totals() == {"s1": 3.5, "s2": 2, "s3": 4}
    assert "&lt;b&gt;Copied" in Path("out/feedback/s1.html").read_text()
    course.run("override", "out", "s1", "q1", "none")
    course.run("extend", "out", "s3", "none")
    assert course.totals() == {"s1": 4, "s2": 2, "s3": 3.2}

    refusals = {
        "override out s9 q1 1 --reason x": "no student 's9'",
        "override out s1 q9 1 --reason x": "no question 'q9'",
        "override out s1 q1 -2 --reason x": "from 0 to 1",
        "override out s1 q1 nan --reason x": "from 0 to 1",
        "override out s1 q1 1": "--reason",
        "override submitted s1 q1 1": "holds no grades",
        "extend out s1 Friday": "not a time",
        "grade hw.ipynb submitted --out out --late-penalty 150": "percentage",
    }
    for words, message in refusals.items():
        assert message in course.run(*words.split(), code=1)


def test_the_masters_own_text_is_remarked_on_to_the_instructor_alone(course):
    long = "evens = [number for number in range(100) if number % 2 == 0 and number < 3]; "
    long += "x = sum(evens) + len(evens)"
    master = [text("# Homework"), answer(solution(long)), check(hidden("assert x == 4"))]
    course.save("hw.ipynb", master)
    course.save("in/master.ipynb", master)
    course.save("in/honest.ipynb", [master[0], answer("x = 4"), check("")])
    course.run("release", "hw.ipynb", "--out", "in", "--solutions")
    solutions = Path("in/hw-solutions.ipynb").read_text()
    assert long in solutions and "BEGIN" not in solutions and "assert" not in solutions
    assert {name: row["status"] for name, row in course.grade().items()} == {
        "honest": "graded",
        "hw-solutions": "graded: holds the master's own solution for a",
        "master": "graded: holds the master's own solution for a; "
        "holds the master's own hidden tests for q1",
    }
    assert "own solution" not in Path("out/feedback/master.html").read_text()


@pytest.mark.parametrize("name", ["grades.csv", "marks.csv"])
def test_a_sheet_that_is_open_in_excel_gets_advice_and_loses_nothing(course, monkeypatch, name):
    course.save("hw.ipynb", homework(why="Model."))
    course.save("in/s1.ipynb", homework(why="Because."))
    course.grade()
    course.fill_marks(2)
    course.save("late/s2.ipynb", homework(why="Since."))
    before, replace = Path("out", name).read_bytes(), Path.replace

    def as_on_windows(self, target):
        if target.name == name:
            raise PermissionError(13, "Access is denied", str(self), None, str(target))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr("coursekit._core.files.time.sleep", lambda seconds: None)
        said = course.run("grade", "hw.ipynb", "late", "--out", "out", code=1)
    assert name in said and "close it" in said
    assert Path("out", name).read_bytes() == before and not list(Path("out").glob("*.partial"))
    course.grade("late")
    assert course.totals() == {"s1": 3, "s2": 1} and not Path("out/grades-edited.csv").exists()


def test_a_stored_run_is_reused_until_anything_that_it_depends_on_changes(course, monkeypatch):
    def runs(*flags):
        limits.clear()
        course.regrade(*flags)
        return [(each.seconds, each.megabytes) for each in limits]

    course.save("hw.ipynb", [*homework(), code("open('data.txt')")])
    course.save("data.txt", "1")
    course.save("s1.ipynb", homework())
    course.run("grade", "hw.ipynb", "--out", "out", "--time-limit", 90, "s1.ipynb")
    limits, mark = [], grade.mark
    monkeypatch.setattr(grade, "mark", lambda *words: limits.append(words[3]) or mark(*words))
    assert runs() == runs("--due", "2026-01-01") == []
    assert runs("--memory-limit", 900) == [(90, 900)] and runs() == []
    course.save("data.txt", "2")
    assert runs() == [(90, 900)]
    monkeypatch.setattr(grade, "fingerprint", lambda: "another library")
    assert runs() == [(90, 900)] and runs() == []
    assert "holds no grades" in course.run("grade", "hw.ipynb", "--out", "typo", code=1)
    assert not Path("typo").exists()


def test_a_dropped_student_comes_back_whole(course):
    course.save("hw.ipynb", homework(why="Model."))
    for student in ("s1", "s2"):
        course.save(f"in/{student}.ipynb", homework(why="Because."))
    course.grade()
    course.fill_marks(2)
    course.run("drop", "out", "S2")
    assert list(course.grade()) == list(course.marks()) == ["s1"]
    assert "1 of 1 students" in course.page("summary.html")
    course.run("drop", "out", "s2", "--undo")
    assert course.totals() == {"s1": 3, "s2": 3}


def test_a_module_handed_in_apart_from_its_notebook_is_used(course):
    course.save("hw.ipynb", homework())
    source = "0\nfrom helpers import x"
    course.save("first/s1/hw.ipynb", homework(source))
    course.save("first/s1/helpers.py", "x = int(open('four.txt').read())")
    assert course.grade("first")["s1"]["total"] == "0"
    course.save("second/s1/four.txt", "4")
    assert course.grade("second")["s1"]["total"] == "1"
    course.save("third/s1/hw.ipynb", homework(f"{source}  # tidied"))
    assert course.grade("third")["s1"]["total"] == "1"


def test_an_extension_never_brings_a_deadline_forward(course):
    course.save("hw.ipynb", homework())
    course.save("in/s1/hw.ipynb", homework())
    course.save("in/s1/timestamp.txt", "2026-02-04 09:00")
    course.grade("in", "--due", "2026-01-30", "--late-penalty", 10)
    course.run("extend", "out", "s1", "2026-02-01")
    assert course.totals() == {"s1": 0.7}
    course.regrade("--due", "2026-02-05")
    assert course.totals() == {"s1": 1}
