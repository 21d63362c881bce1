"""Whose work is whose, as files are renamed and rosters change."""

from pathlib import Path

import pytest

from tests.classroom.notebooks import homework
from tests.classroom.sites.rosters import CANVAS


@pytest.fixture
def course(course, unproven):
    course.save("hw.ipynb", homework(why="Model."))
    course.save("class.csv", "student\ns1\ns2\n")
    return course


def hand_in(course, path, words, *flags):
    course.save(f"{path}.ipynb", homework(why=words))
    return list(course.grade(Path(path).parts[0], *flags))


def test_the_same_file_under_two_names_is_a_rename_only_in_a_later_download(course):
    course.save("in/s1.ipynb", homework(why="The same."))
    course.save("in/visitor.ipynb", homework(why="The same."))
    assert hand_in(course, "in/mine", "Mine.", "--roster", "class.csv")[2:] == ["mine", "visitor"]
    hand_in(course, "renamed/s2", "Mine.")
    assert "'mine to s2'" in course.said and list(course.grade("in")) == ["s1", "s2", "visitor"]
    assert not Path("out/feedback/mine.html").exists()
    course.save("class.csv", "student\ns1\ns2\nmine\n")  # they were two people after all
    course.regrade("--roster", "class.csv")
    assert course.totals() == {"s1": 1, "s2": 1, "mine": 1, "visitor": 1}


def test_a_rename_moves_one_file_and_not_every_later_file_of_that_name(course):
    hand_in(course, "first/Untitled", "By s1.", "--roster", "class.csv")
    course.fill_marks(2)
    course.run("override", "out", "Untitled", "q1", 0.5, "--reason", "Agreed")
    hand_in(course, "renamed/s1", "By s1.")
    hand_in(course, "second/Untitled", "By s2.")
    assert course.totals() == {"s1": 2.5, "s2": 0, "Untitled": 1}
    course.run("drop", "out", "Untitled")
    hand_in(course, "again/s2", "By s2.")
    assert course.totals() == {"s1": 2.5, "s2": 1}


def test_a_classmates_identical_file_takes_nothing_from_a_rename(course):
    hand_in(course, "in/mine", "Ours.", "--roster", "class.csv")
    course.fill_marks(2)
    hand_in(course, "renamed/s1", "Ours.")
    hand_in(course, "late/s2", "Ours.")
    assert course.totals() == {"s1": 3, "s2": 1}


def test_a_stray_file_that_repeats_an_earlier_one_is_still_listed(course):
    hand_in(course, "in/s1", "Ours.", "--roster", "class.csv")
    assert hand_in(course, "late/mine", "Ours.") == ["s1", "s2", "mine"]


def test_marks_and_decisions_follow_a_student_from_one_kind_of_roster_to_another(course):
    course.save("in/threepupil_103_901_hw.ipynb", homework(why="Since."))
    hand_in(course, "in/onepupil_101_900_hw", "Because.")
    course.fill_marks(2)
    course.run("override", "out", "onepupil_101", "q1", 0.5, "--reason", "Agreed")
    course.run("drop", "out", "threepupil_103")
    rosters = {"7001": CANVAS, "7009": CANVAS.replace("7001", "7009"), "pone": "student\npone\n"}
    for student, roster in rosters.items():
        course.regrade("--roster", course.save("class.csv", roster))
        assert {name: total for name, total in course.totals().items() if total} == {student: 2.5}


@pytest.mark.parametrize("rosters", [[], ["old.csv"], ["old.csv", "new.csv"]])
def test_a_newcomer_gets_nothing_from_a_namesake_who_has_left(course, rosters):
    header = "Identifier,Full name,ID number,Status,Grade\nParticipant 502,Pupil Two,s2,,\n"
    course.save("old.csv", f"{header}Participant 501,Pupil One,s1,,\n")
    course.save("new.csv", f"{header}Participant 509,Pupil One,s9,,\n")
    for name in ("One_501", "Two_502"):
        hand_in(course, f"in/Pupil {name}_assignsubmission_file/hw", "Because.")
    course.fill_marks(2)
    for roster in rosters:
        course.regrade("--roster", roster)
    course.run("export", "out", "--to", "moodle", "--roster", "new.csv", "--out", "up.csv")
    assert list(course.rows("up.csv", "Identifier")) == ["Participant 502"]
