"""marks.csv as spreadsheets save it, and which answer a mark belongs to."""

import csv
from pathlib import Path

import pytest

from coursekit._classroom.gradebook.sheets import read_sheet
from coursekit._classroom.marking_page.page import MarkingPage
from tests.classroom.grading.classroom import read_rows, write_rows
from tests.classroom.notebooks import homework, written

SHEET = Path("out/marks.csv")
COMMENTS = {
    "Très bien – but it’s ± 2, not “exact”.": ["cp1252", "mac_roman", "utf-8", "utf-16"],
    "It’s fine.": ["cp1252", "mac_roman"],
    "Schön, aber die Größe fehlt.": ["cp1252", "mac_roman"],
    "La señal está bien; ¿y la varianza?": ["cp1252", "mac_roman"],
    "Хорошо, но нет вывода.": ["cp1251"],
    "Σωστά, αλλά λείπει το συμπέρασμα.": ["cp1253"],
    "よくできましたが、結論がありません。": ["cp932"],
    "很好，但是没有写出结论和原因。": ["gb18030"],
}


@pytest.fixture
def graded(course, unproven):
    course.save("hw.ipynb", homework(why="Model."))
    course.save("in/s1.ipynb", homework(why="Because β is biased.\nSo it is."))
    course.save("in/s2.ipynb", homework(why="Since."))
    course.grade()
    return course


def on_the_page(student, mark=None, comment=None):
    page = MarkingPage("out")
    page.student.value = student
    for box, text in zip(page.form.children, (mark, comment), strict=False):
        box.value = box.value if text is None else text


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("comment", "encoding"), [(text, page) for text, pages in COMMENTS.items() for page in pages]
)
def test_a_comment_is_read_in_any_code_page(tmp_path, comment, encoding, delimiter):
    rows = [{"key": "k1", "comment": comment, "answer": "| a | b |\n1\t2;3"}]
    for ending in ["\r\n", "\n", *["\r"] * (encoding in ("mac_roman", "utf-8"))]:
        dialect = {"delimiter": delimiter, "lineterminator": ending, "quoting": csv.QUOTE_ALL}
        write_rows(tmp_path / "marks.csv", rows, encoding, **dialect)
        assert read_sheet(tmp_path / "marks.csv", ["key"]).rows == rows


def test_what_excel_rewrites_is_not_taken_for_an_edit(graded):
    on_the_page("s1", "2.50", "-1, since β̂ ≠ β")
    rows = read_rows(SHEET)
    rows[0] |= {"mark": "2,5", "student": "1"}
    rows[1] |= {"mark": "1,5", "comment": "Naïve"}
    write_rows(SHEET, [row | {"my note": "x"} for row in rows[::-1]], "mac_roman", delimiter=";")
    assert "read as mac_roman, giving 'Naïve'" in graded.regrade()
    assert graded.marks() == {"s1": ("2.50", "'-1, since β̂ ≠ β"), "s2": ("1,5", "Naïve")}
    assert [row["my note"] for row in read_rows(SHEET)] == ["x", "x"]
    assert "marks.csv" not in graded.regrade()


def test_a_stale_copy_adds_its_own_marks_and_erases_none(graded):
    on_the_page("s1", "1")
    stale = SHEET.read_bytes()
    on_the_page("s1", "3", "Newer.")
    SHEET.write_bytes(stale)
    graded.edit_marks("s2", mark="2")
    assert "older copy" not in graded.regrade()
    assert graded.marks() == {"s1": ("3", "Newer."), "s2": ("2", "")}

    SHEET.write_bytes(stale)
    graded.edit_marks("s1", mark="0")
    assert "'s1 why mark 0'" in graded.regrade() and graded.totals() == {"s1": 4, "s2": 3}
    assert read_rows(Path("out/marks-not-taken.csv"))[0]["mark"] == "0"
    SHEET.unlink()
    graded.regrade()
    assert graded.totals() == {"s1": 4, "s2": 3}


def test_a_sheet_that_stays_open_can_be_saved_again_and_a_fresh_one_can_clear_a_mark(graded):
    opened = SHEET.read_bytes()
    for mark in ("1", "2"):
        SHEET.write_bytes(opened)
        graded.edit_marks("s1", mark=mark)
        graded.regrade()
    assert "1 to 2" in graded.said and graded.totals()["s1"] == 3
    SHEET.write_bytes(opened)  # is this an older copy, or was the mark taken out again?
    assert "'s1 why mark (blank)'" in graded.regrade() and graded.totals()["s1"] == 3
    graded.edit_marks("s1", mark="")
    assert "Still to mark: 2" in graded.regrade()


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"mark": "30"}, "write it as 3+1"),
        ({"mark": "-1"}, "from 0 to 3"),
        ({"mark": "nan"}, "from 0 to 3"),
        ({"mark": "02. Mai"}, "from 0 to 3"),
        ({"mark": "1", "key": "k123"}, "no answer here"),
    ],
)
def test_a_slip_is_named_and_the_sheet_is_left_alone(graded, cells, words):
    graded.edit_marks("s1", **cells)
    typed = SHEET.read_bytes()
    assert words in graded.regrade(code=1) and SHEET.read_bytes() == typed
    assert words in graded.run("drop", "out", "s2", code=1)
    SHEET.unlink()
    assert list(graded.grade()) == ["s1", "s2"]


def test_extra_credit(graded):
    graded.edit_marks("s1", mark="3+0,5")
    assert "2 of extra credit" in graded.run("override", "out", "s2", "why", 5, "--reason", "Wow")
    assert graded.totals() == {"s1": 4.5, "s2": 6}
    assert "extra" not in graded.run("override", "out", "s2", "why", 3, "--reason", "Good")


def test_a_mark_above_the_points_of_a_corrected_master_waits_again(graded):
    graded.fill_marks(3)
    graded.regrade()
    *start, question = homework(why="Model.")
    question["metadata"]["nbgrader"]["points"] = 2
    graded.save("hw.ipynb", [*start, question])
    assert "do not fit" in graded.regrade() and "Still to mark: 2" in graded.said


def drawing(colour, count=1, address="0x7f3a5c"):
    svg = {"image/svg+xml": f"<svg fill='{colour}'/>"}
    outputs = [
        {"output_type": "display_data", "data": svg, "metadata": {}},
        {"output_type": "stream", "name": "stdout", "text": f"<Line2D at {address}>"},
        {"output_type": "stream", "name": "stderr", "text": f"/tmp/ipykernel_{count}: Warning"},
    ]
    return written("plot()", kind="code") | {"outputs": outputs, "execution_count": count}


def pasted(colour):
    attachments = {"a.svg": {"image/svg+xml": f"<svg fill='{colour}'/>"}}
    return written("![](attachment:a.svg)") | {"attachments": attachments}


@pytest.mark.parametrize(
    ("first", "second", "is_kept"),
    [
        (drawing("red"), drawing("red", 7, "0x5e11aa"), True),
        (drawing("red"), drawing("green"), False),
        (pasted("red"), pasted("red"), True),
        (pasted("red"), pasted("green"), False),
        (written("Yes."), written("No."), False),
    ],
)
def test_a_resubmitted_answer_keeps_its_mark_only_if_it_looks_the_same(
    graded, first, second, is_kept
):
    graded.save("first/s1.ipynb", [*homework(5, why="")[:-1], first])
    graded.grade("first")
    graded.fill_marks(2)
    graded.save("second/s1.ipynb", [*homework(why="")[:-1], second])
    row = graded.grade("second")["s1"]
    assert (row["total"], "not marked" in row["status"]) == (
        ("3", False) if is_kept else ("1", True)
    )
    page = MarkingPage("out")
    assert ("earlier answer had the mark 2. Fair." in page.answer.value) != is_kept
