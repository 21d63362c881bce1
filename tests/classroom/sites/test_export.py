"""From each site's download to the file that it imports."""

import zipfile
from pathlib import Path

import nbformat
import pytest

from tests.classroom.notebooks import code, homework, zipped
from tests.classroom.sites.rosters import BLACKBOARD, BRIGHTSPACE, CANVAS, MOODLE

pytestmark = pytest.mark.slow

# A roster; a right and a wrong submission; the file to import; the feedback's first name.
SITES = {
    "canvas": (
        CANVAS,
        ["onepupil_101_900_hw.ipynb", "twopupil_LATE_102_901_hw.ipynb"],
        "Student,ID,SIS User ID,SIS Login ID,Section,HW (55)\n"
        '"Óne, Pupil",101,7001,pone,S1,3.5\n"Two_B, Pupil",102,7002,ptwo,S1,2.5\n',
        "onepupil_101_900_hw.ipynb",
    ),
    "moodle": (
        MOODLE,
        [f"Pupil {name}_assignsubmission_file/hw.ipynb" for name in ("Óne_501", "Two_502")],
        "Identifier,Full name,Grade,Last modified (grade)\n"
        "Participant 501,Pupil Óne,3.5,-\nParticipant 502,Pupil Two,2.5,-\n",
        "Pupil Óne_501_assignsubmission_file_/feedback.html",
    ),
    "blackboard": (
        BLACKBOARD,
        [f"HW_{name}_attempt_2026-01-31-02-51-33_hw.ipynb" for name in ("pone", "p_two")],
        '"Last Name","First Name","Username","Student ID","HW [Total Pts: 4 Score] |55"\n'
        '"One","Pupil","pone","7001","3.5"\n"Two","Pupil","p_two","7002","2.5"\n',
        None,
    ),
    "brightspace": (
        BRIGHTSPACE,
        [
            f"{name} - May 18, 2025 1224 PM/hw.ipynb"
            for name in ("1-5 - Pupil One", "2-5 - Pupil Two")
        ],
        "OrgDefinedId,Username,HW Points Grade,End-of-Line Indicator\n"
        "#7001,#pone,3.5,#\n#7002,#ptwo,2.5,#\n",
        "1-5 - Pupil One - May 18, 2025 1224 PM/feedback.html",
    ),
}


def export(course, site, *flags, code=0):
    words = ["export", "out", "--to", site, "--roster", "class.csv", "--out", "up.csv", *flags]
    return course.run(*words, code=code)


@pytest.mark.parametrize("flags", [["--roster", "class.csv"], []], ids=["roster", "none"])
@pytest.mark.parametrize("site", SITES)
def test_there_and_back(course, site, flags):
    roster, (right, wrong), sheet, feedback = SITES[site]
    course.save("hw.ipynb", homework(why="Model."))
    course.save("class.csv", roster)
    if site == "blackboard":  # its "xls"
        Path("class.csv").write_text(roster.replace(",", "\t"), encoding="utf-16")
    files = {right: homework(why="Because."), wrong: homework(5, why="Since.")}
    rows = course.grade(zipped("in.zip", files), *flags)
    if site == "canvas" or (site == "moodle" and flags):
        assert ["late" in row["status"] for row in rows.values()][:2] == [False, True]
    assert "not marked yet" in export(course, site, code=1) and not Path("up.csv").exists()

    course.fill_marks(2.5)
    said = export(course, site)
    assert Path("up.csv").read_text(encoding="utf-8") == sheet
    assert "no graded work" in said and "Lower than" in said and "out of" not in said
    assert Path("up-feedback.zip").exists() == bool(feedback)
    if feedback:
        with zipfile.ZipFile("up-feedback.zip") as archive:
            page = archive.read(feedback).decode()
        assert "3.5 of 4" in page and "Fair." in page
        if site == "canvas":
            nbformat.validate(nbformat.reads(page, 4))


def test_no_other_grade_is_touched(course):
    course.save("hw.ipynb", homework())
    for name in ("7001", "pthree", "stranger"):
        course.save(f"in/{name}.ipynb", homework())
    course.save("in/7002.ipynb", "unreadable")
    course.grade()
    course.save("class.csv", CANVAS.replace("HW (55)", "Essay (55)"))
    assert "'stranger'" in export(course, "canvas")
    assert {i: row["hw"] for i, row in course.rows("up.csv", "ID").items()} == {
        "101": "1",
        "103": "1",
    }
    said = export(course, "canvas", "--column", "Quiz")
    assert list(course.rows("up.csv", "ID")) == ["101"] and "excused" in said and "out of 5" in said

    assert "--column must name" in export(course, "canvas", "--column", "ID", code=1)
    assert "is not Moodle's" in export(course, "moodle", code=1)
    assert "would overwrite" in export(course, "canvas", "--out", "class.csv", code=1)
    course.save("class.csv", BLACKBOARD.replace("HW [", "Essay ["))
    assert "--column" in export(course, "blackboard", code=1)
    course.save("class.csv", CANVAS)
    grades = Path("out/grades.csv")
    grades.write_bytes(grades.read_bytes().replace(b"7001,1,1", b"7001,1,0.5"))
    assert "coursekit override" in export(course, "canvas", code=1)


def test_a_column_is_found_by_the_start_of_the_assignments_name(course):
    course.save("a1-least-squares.ipynb", homework())
    course.save("in/7001.ipynb", homework())
    course.grade(master="a1-least-squares.ipynb")
    course.save("class.csv", CANVAS.replace("Quiz (", "A10 (").replace("HW (", "A 1 ("))
    assert "'A 1 (55)'" in export(course, "canvas")


def test_a_group_shares_its_work_and_the_numbers_of_the_member_who_typed_an_id(course):
    def notebook(student, x):
        return [code(f'student_id = "{student}"'), *homework(x)[:2], check]

    check = homework()[2] | {"source": "assert x == student_id[:2]"}
    course.save("hw.ipynb", notebook("your-id", "student_id[:2]"))
    course.save("class.csv", MOODLE)
    course.save("in/Team A_7_assignsubmission_file/hw.ipynb", notebook("s4", "'s4'"))
    course.save("in/Pupil Two_502_assignsubmission_file/hw.ipynb", notebook("s4", "'s4'"))
    course.grade("in", "--roster", "class.csv")
    assert list(course.totals().values()) == [0, 0, 1, 1]
    export(course, "moodle")
    with zipfile.ZipFile("up-feedback.zip") as archive:
        assert "Team A_7_assignsubmission_file_/feedback.html" in archive.namelist()


def test_a_student_who_has_left_or_is_excused_blocks_nothing(course):
    course.save("hw.ipynb", homework(why="Model."))
    for name in ("ónepupil_101", "two_bpupil_102", "threepupil_103"):
        course.save(f"in/{name}_900_hw.ipynb", homework(why="Because."))
    course.grade("in", "--roster", course.save("earlier.csv", CANVAS))
    course.edit_marks("7001", mark="2")
    today = CANVAS.replace("EX,2", "2,EX").replace('"Two_B, Pupil",102,7002,ptwo,S1,4,3.5,80\n', "")
    course.save("class.csv", today)
    assert "not on this roster: '7002'" in export(course, "canvas", "--out-of", 10)
    assert {i: row["HW (55)"] for i, row in course.rows("up.csv", "ID").items()} == {"101": "7.5"}


def test_canvas_feedback_under_a_groups_name_holds_no_override(course):
    course.save("hw.ipynb", homework())
    course.save("class.csv", CANVAS)
    files = {"teama_101_900_hw.ipynb": "7001", "two_bpupil_102_901_hw.ipynb": "7002"}
    course.grade(zipped("in.zip", dict.fromkeys(files, homework())), "--roster", "class.csv")
    for student in files.values():
        course.run("override", "out", student, "total", 0.5, "--reason", "Was ill")
    export(course, "canvas")
    with zipfile.ZipFile("up-feedback.zip") as archive:
        assert [b"Was ill" in archive.read(name) for name in files] == [False, True]
