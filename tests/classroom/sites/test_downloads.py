"""Each site's download, matched to its roster."""

import io
import os
import sys
import unicodedata
import zipfile
from datetime import datetime

import pytest

from coursekit._classroom.sites import archives
from coursekit._classroom.sites.names import read_time
from coursekit._classroom.sites.roster import read_roster
from coursekit._classroom.sites.submissions import find_submissions
from tests.classroom.notebooks import answer, as_json, homework, save, zipped
from tests.classroom.sites.rosters import BLACKBOARD, BRIGHTSPACE, CANVAS, MOODLE

NAMED = "First name,Last name,ID\nPupil,Óne,501\nPupil,Two,502\nPupil,Same,503\nPupil,Same,504\n"
FILE = "_assignsubmission_file"
# A roster, and for each file the students who get it. A name with ? is not on the roster.
DOWNLOADS = {
    "canvas": (CANVAS, {
        "ónepupil_101_900_hw.ipynb": "7001",
        "two_bpupil_LATE_102_901_my_hw_1_2_x-1.ipynb": "7002",
        "threepupil_103_text.html": "pthree",
        "ónepupil_7002_902_hw.ipynb": "?ónepupil_7002",
        "LATE_anon_a1B2c_903_hw.ipynb": "?anon_a1B2c",
        "stranger.ipynb": "?stranger",
    }),
    "canvas-by-name": (NAMED, {
        "onepupil_502_900_hw.ipynb": "501",
        "samepupil_7_901_hw.ipynb": "?samepupil_7",
        "twopupil_8_902_hw.ipynb": "?twopupil_8",
        "twopupil_9_903_hw.ipynb": "?twopupil_9",
    }),
    "moodle": (MOODLE, {
        f"Pupil Óne_501{FILE}/hw.ipynb": "s1@example.org",
        f"Participant_502{FILE}_hw.ipynb": "s2@example.org",
        f"Team A_501{FILE}_/hw.ipynb": "s3@example.org s4@example.org",
        f"Someone Else_502{FILE}/hw.ipynb": "?Someone Else_502",
    }),
    "moodle-by-name": (NAMED, {
        f"Pupil One_502{FILE}_/hw.ipynb": "501",
        f"Pupil Two_501{FILE}_hw.ipynb": "502",
        f"Pupil Same_503{FILE}/hw.ipynb": "?Pupil Same_503",
        f"Participant_504{FILE}/hw.ipynb": "?Participant_504",
    }),
    "moodle-in-german": (
        "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung,Zuletzt geändert\n"
        "Teilnehmer/in501,Pupil One,s1@example.org,Abgegeben,,10,-\n",
        {f"Pupil One_501{FILE}/hw.ipynb": "Teilnehmer/in501"},
    ),
    "blackboard": (BLACKBOARD, {
        "HW_1_pone_attempt_2026-01-31-02-51-33_hw.ipynb": "7001",
        "HW_1_pone_attempt_2026-01-31-02-51-33.txt": "7001",
        "HW_1_p_two_attempt_2026-01-31-02-51-33_hw.ipynb": "7002",
        "HW_1_x_pone_attempt_2026-01-31-02-51-33_hw.ipynb": "?x_pone",
    }),
    "brightspace": (BRIGHTSPACE, {
        "7002-55 - Pupil One - May 18, 2025 1224 PM/hw.ipynb": "pone",
        "102-55 - ptwo Pupil Two - May 18, 2025 124 PM - hw - final.ipynb": "ptwo",
        "7001-55 - Someone Else - May 18, 2025 1224 PM/hw.ipynb": "?Someone Else_7001",
        "103-55 - 7003 - Nick Three- Jan 30, 2026 915 AM - hw - 2026.ipynb": "pthree",
        "103-55 - Pupil Three - 20260001 - Jan 30, 2026 915 AM/hw.ipynb": "pthree",
        "index.html": "",
    }),
    "plain": (CANVAS, {
        "section A/7001 (1).ipynb": "7001",
        "section A/hw-PTWO/hw.ipynb": "7002",
        "Pupil Three.ipynb": "pthree",
        "stranger/7001.ipynb": "?stranger",
        "notes.docx": "",
        "__MACOSX/._7001.ipynb": "",
    }),
    "nbgrader": ("student\ns1\n", {
        "course/submitted/s1/hw/hw.ipynb": "s1",
        "course/source/hw/hw.ipynb": "",
    }),
}  # fmt: skip


@pytest.mark.parametrize("packing", ["zip", "folder", "zip in a folder"])
@pytest.mark.parametrize("site", DOWNLOADS)
def test_each_file_goes_to_its_own_student_or_to_none(tmp_path, site, packing):
    table, expected = DOWNLOADS[site]
    roster, source = read_roster(save(tmp_path / "class.csv", table)), tmp_path / "in"
    files = {unicodedata.normalize("NFD", name): name for name in expected}
    if packing == "folder":
        for name, content in files.items():
            save(source / name, content)
    else:
        source.mkdir()
        archive = zipped(source / "download.zip", files)
        source = archive if packing == "zip" else source
    found = {name: [] for name in expected}
    for student, own in find_submissions(source, roster, ["hw"]).files.items():
        for file in own:
            found[file.read().decode()].append(
                student if student in roster.students else f"?{student}"
            )
    assert {name: " ".join(students) for name, students in found.items()} == expected


def test_a_roster_names_those_without_the_usual_id(tmp_path):
    roster = read_roster(save(tmp_path / "class.csv", CANVAS))
    assert roster.students == ["7001", "7002", "pthree"] and "'pthree'" in roster.notes[0]
    roster = read_roster(
        save(tmp_path / "class.csv", "Student,Student ID\nPupil One,1\nPupil Two,\n")
    )
    assert roster.students == ["1"] and "left out: 'Pupil Two'" in roster.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "cp437", "cp1252"])
def test_accents_are_read_however_they_were_stored(tmp_path, encoding):
    raw = "Pupil Núñez".encode(encoding)
    archive = zipped(tmp_path / "in.zip", {"X" * len(raw) + ".ipynb": "{}"})
    archive.write_bytes(archive.read_bytes().replace(b"X" * len(raw), raw))  # with no UTF-8 flag
    assert list(find_submissions(archive, None).files) == ["Pupil Núñez"]
    if sys.platform == "linux":
        save(tmp_path / "in" / f"{os.fsdecode(raw)}.ipynb", "{}")
        assert list(find_submissions(tmp_path / "in", None).files) == ["Pupil Núñez"]


@pytest.mark.parametrize(
    "text",
    [
        "2025-05-08-13-24-00",
        "May 8, 2025 124 PM",
        "Thursday, 8 May 2025, 1:24 PM",
        "8 May 2025 13:24",
    ],
)
def test_the_sites_times(text):
    assert read_time(text) == datetime(2025, 5, 8, 13, 24).astimezone()


def test_an_oversized_zip_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w") as archive:
        archive.writestr("a.ipynb", "{}")
        archive.filelist[0].file_size = archives.MOST_ZIP_BYTES + 1
    with pytest.raises(ValueError, match="over the limit"):
        find_submissions(tmp_path / "big.zip", None)


def test_attempts_zips_and_stray_files(course):
    course.save("hw.ipynb", homework())
    inner = zipped(io.BytesIO(), {"hw/hw.ipynb": homework(), "hw/.ipynb_checkpoints/a.ipynb": ""})
    blank = [homework()[0], answer("...  # Your code here"), homework()[2]]
    files = {
        "HW_again_attempt_2026-01-30-10-00-00_hw.ipynb": homework(5),
        "HW_again_attempt_2026-01-31-10-00-00_hw.ipynb": homework(),
        "HW_again_attempt_2026-02-05-10-00-00_notes.pdf": "",
        "HW_zipped_attempt_2026-01-30-10-00-00_work.zip": inner.getvalue(),
        "HW_renamed_attempt_2026-01-30-10-00-00_hw.ipynb.txt": as_json(homework()),
        "HW_both_attempt_2026-01-30-10-00-00_hw.ipynb": blank,
        "HW_both_attempt_2026-01-30-10-00-00_mine.ipynb": homework(),
        "HW_bad_attempt_2026-01-30-10-00-00_work.zip": "not a zip",
    }
    rows = course.grade(zipped("in.zip", files), "--due", "2026-01-30", "--late-penalty", 50)
    assert course.totals() == {"again": 0.5, "zipped": 1, "renamed": 1, "both": 1, "bad": 0}
    assert "latest of 2 attempts" in rows["again"]["status"]
    assert rows["bad"]["status"].startswith("not graded") and "work.zip" in rows["bad"]["status"]


@pytest.mark.parametrize("order", [("late", "extended"), ("extended", "late")])
def test_canvas_forgives_an_upload_that_it_no_longer_calls_late(course, order):
    course.save("hw.ipynb", homework())
    course.save("late/onepupil_LATE_101_900_hw.ipynb", homework())
    course.save("extended/onepupil_101_900_hw.ipynb", homework())
    for download in order:
        course.grade(download, "--late-penalty", 10)
    assert course.totals() == {"onepupil_101": 1}
