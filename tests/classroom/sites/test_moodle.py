"""What Moodle's worksheet says: times, lateness, extensions, drafts and groups."""

import itertools
import shutil
import zipfile

import pytest

from tests.classroom.notebooks import homework

HEADER = (
    "Identifier,Full name,ID number,Status,Group,Grade,Maximum Grade,Last modified (submission)"
)
DONE, MONDAY = "Submitted for grading", "Monday, 2 February 2026, 9:00 AM"
UNTIL = "Extension granted until: {} February 2026, 5:00 PM".format
DUE, PENALTY = ["--due", "2026-01-30 17:00"], ["--late-penalty", 10]
ONE, TEAM = (f"{name}_assignsubmission_file/hw.ipynb" for name in ("Pupil 1_501", "Team A_77"))


@pytest.fixture
def course(course, unproven):
    course.save("hw.ipynb", homework())
    return course


def worksheet(course, *statuses, time=MONDAY, group="", name="class.csv", first=501):
    rows = [
        f'Participant {first + i},Pupil {i + 1},s{i + 1},"{status}",{group},,4,"{time}"'
        for i, status in enumerate(statuses)
    ]
    return ["--roster", course.save(name, "\n".join([HEADER, *rows]))]


@pytest.mark.parametrize(
    ("status", "due", "total", "words"),
    [
        (DONE, [], 1, None),
        (f"{DONE} - 2 days 16 hours late", [], 0.7, "3 days"),
        (f"{DONE} - 5 mins 3 secs late", [], 0.9, "1 day"),
        (f"{DONE} - 2 days 16 hours late", DUE, 0.7, "3 days late"),
        (f"{DONE} - {UNTIL('Tuesday, 3')}", DUE, 1, "extension until 2026-02-03 17:00"),
        (f"{DONE} - 16 hours late - {UNTIL('Sunday, 1')}", DUE, 0.9, "1 day late"),
        (f"{DONE} - Extension granted until: soon", DUE, 0.7, "Moodle says: Extension"),
        ("Draft (not submitted)", [], 1, "Moodle says: Draft (not submitted)"),
    ],
)
def test_a_status(course, status, due, total, words):
    course.save(f"in/{ONE}", homework())
    row = course.grade("in", *worksheet(course, status), *due, *PENALTY)["s1"]
    assert float(row["total"]) == total
    assert words in row["status"] if words else row["status"] == "graded"


def test_downloads_and_worksheets_give_one_grade_in_any_order(course):
    course.save(f"first/{ONE}", homework(5))
    course.save(f"second/{ONE}", homework())
    early = worksheet(course, DONE, time="Thursday, 29 January 2026, 9:00 AM", name="early.csv")
    late = worksheet(course, f"{DONE} - 2 days 16 hours late", name="late.csv")
    extended = worksheet(course, f"{DONE} - {UNTIL('Sunday, 1')}", name="extended.csv")
    steps = [["first", *early], ["second", *late], ["second", *extended], ["first", *late]]
    for order in itertools.permutations(steps):
        for step in order:
            course.grade(*step, *DUE, *PENALTY)
        assert course.totals() == {"s1": 0.9}, order
        shutil.rmtree("out")


def test_a_worksheet_alone_gives_the_time_or_tells_of_a_later_upload(course):
    course.save(f"in/{ONE}", homework())
    course.grade("in", *DUE, *PENALTY)
    assert "no time" in course.said
    course.regrade(*worksheet(course, DONE))
    assert course.totals() == {"s1": 0.7} and "Download again" not in course.said
    course.grade("in", *worksheet(course, DONE))
    assert "Download again" in course.regrade(
        *worksheet(course, DONE, time="9 February 2026, 9:00")
    )
    assert course.totals() == {"s1": 0.7}


def test_an_old_download_with_a_new_worksheet_is_not_made_late(course):
    course.save(f"in/{ONE}", homework())
    course.grade("in", *worksheet(course, DONE, time="29 January 2026, 9:00"), *DUE, *PENALTY)
    course.grade("in", *worksheet(course, f"{DONE} - 2 days 16 hours late"))
    assert course.totals() == {"s1": 1} and "Download again" in course.said


def test_an_extension_in_the_worksheet_for_export_counts(course):
    course.save(f"in/{ONE}", homework())
    course.grade("in", *worksheet(course, DONE), *DUE, *PENALTY)
    fresh = worksheet(course, f"{DONE} - {UNTIL('Tuesday, 3')}")
    course.run("export", "out", "--to", "moodle", *fresh, "--out", "up.csv")
    assert course.rows("up.csv", "Full name")["Pupil 1"]["Grade"] == "1"


def test_a_member_who_leaves_keeps_the_groups_work(course):
    course.save(f"in/{TEAM}", homework())
    course.grade("in", *worksheet(course, DONE, DONE, group="Team A"))
    course.regrade(*worksheet(course, DONE, group="Team A"))
    assert course.totals() == {"s1": 1, "s2": 1}


def test_another_assignments_worksheet_gives_no_time_or_extension(course):
    course.save(f"in/{ONE}", homework())
    other = worksheet(course, f"{DONE} - {UNTIL('Sunday, 1')}", first=901)
    assert course.grade("in", *other, *DUE, *PENALTY)["s1"]["status"] == "graded"


def test_the_instructors_own_extension_wins(course):
    course.save(f"in/{ONE}", homework())
    course.grade("in", *worksheet(course, f"{DONE} - {UNTIL('Tuesday, 3')}"), *DUE, *PENALTY)
    course.run("extend", "out", "s1", "2026-02-01")
    assert course.totals() == {"s1": 0.9}


def test_a_group_has_one_time_and_feedback_with_nothing_private(course):
    course.save("hw.ipynb", homework(why="Model."))
    course.save(f"in/{TEAM}", homework(why="Because."))
    roster = worksheet(course, DONE, f"{DONE} - {UNTIL('Tuesday, 3')}", DONE, group="Team A")
    course.grade("in", *roster, *DUE, *PENALTY)
    course.fill_marks(3)
    course.run("override", "out", "s3", "q1", 0.25, "--reason", "On medical leave")
    assert course.totals() == {"s1": 2.8, "s2": 4, "s3": 2.275}

    def page():
        course.run("export", "out", "--to", "moodle", *roster, "--out", "up.csv")
        with zipfile.ZipFile("up-feedback.zip") as archive:
            assert archive.namelist() == ["Team A_77_assignsubmission_file_/feedback.html"]
            return archive.read(archive.namelist()[0]).decode().partition("</style>")[2]

    text = page()
    assert "Team A" in text and "4 of 4" in text and "Fair." in text
    assert not any(
        word in text for word in ("s1", "s2", "s3", "medical", "0.25", "extension", "late")
    )
    course.edit_marks("s2", mark="1.5", comment="You did not contribute.")
    assert not any(word in page() for word in ("contribute", "1.5", "Fair.", "3 of 3"))


def test_extra_credit_is_cut_to_the_maximum_that_moodle_takes(course):
    course.save(f"in/{ONE}", homework())
    roster = worksheet(course, DONE)
    course.grade("in", *roster)
    export = ["export", "out", "--to", "moodle", *roster, "--out", "up.csv"]
    assert "--out-of 4" in course.run(*export)
    assert "Cut" not in course.run(*export, "--out-of", 4)
    course.run("override", "out", "s1", "total", 1.5, "--reason", "Bonus")
    assert "Cut to the maximum" in course.run(*export, "--out-of", 4)
    assert course.rows("up.csv", "Full name")["Pupil 1"]["Grade"] == "4"
    for points in (0, -1, "nan", "inf"):
        assert "above 0" in course.run(*export, "--out-of", points, code=1)
