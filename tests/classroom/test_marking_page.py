"""The page's logic. tests/browser/test_marking.py drives it in JupyterLab."""

import json
import re
from pathlib import Path

import pytest

from coursekit._classroom.marking_page.cells import as_markdown
from coursekit._classroom.marking_page.page import MarkingPage, write_notebook
from tests.classroom.notebooks import homework
from tests.classroom.sites.rosters import CANVAS


@pytest.fixture
def page(course, unproven):
    course.save("hw.ipynb", homework(why="The model answer."))
    for student in ("s1", "s2", "s3"):
        course.save(f"in/{student}.ipynb", homework(why=f"=<b>{student}"))
    course.grade()
    return MarkingPage("out")


def type_in(box, text):
    for length in range(1, len(text) + 1):
        box.value = text[:length]


def test_each_change_is_saved_to_its_own_answer_and_the_grades_follow(course, page):
    assert "The model answer." in page.rubric.value and "Explain why" in page.rubric.value
    assert "=&lt;b&gt;s1" in page.answer.value and "<b>s1" not in page.answer.value
    mark, comment, _ = page.form.children
    type_in(mark, "2,5")
    assert not page.errors.value and course.totals()["s1"] == 3.5
    page.buttons["Next unmarked"].click()
    comment.value = "-1 for the sign"  # typed before the click, and heard after it
    assert page.student.value == "s2" and "Saved" not in page.status.value
    assert list(course.marks().values())[:2] == [("2,5", "'-1 for the sign"), ("", "")]

    page.buttons["Next"].click()
    page.form.children[2].index = 0
    assert course.marks()["s3"] == ("2,5", "'-1 for the sign") and "2 of 3" in page.progress.value
    course.fill_marks(1)  # in a spreadsheet, meanwhile
    type_in(page.form.children[0], "3+1")
    assert course.totals() == {"s1": 3.5, "s2": 2, "s3": 5} and "3 of 3" in page.progress.value
    assert course.answers()["s1", "why"] == "'=<b>s1"


def test_the_status_is_true_of_what_the_box_shows(course, page):
    mark = page.form.children[0]
    for typed, counts, status in [
        ("30", "", "Not marked yet"),
        ("1", "1", "Saved: 1 of 3"),
        ("30", "1", "still 1"),
        ("3", "3", "Saved: 3 of 3"),
    ]:
        type_in(mark, typed)
        assert course.marks()["s1"][0] == counts and status in page.status.value
        assert ("Not saved" in page.errors.value) == (typed == "30")


def test_an_open_page_follows_a_new_download_and_another_marker(course, page):
    old = page.form.children[0]
    course.save("late/s1.ipynb", homework(why="Second thoughts."))
    course.save("late/s4.ipynb", homework(why="A newcomer."))
    course.grade("late")
    old.value = "2"  # for the answer that is on the screen
    assert "Second thoughts." in page.answer.value and "just changed" in page.message.value
    assert "Saved" not in page.status.value and "0 of 4" in page.progress.value
    page.form.children[0].value = "3"
    MarkingPage("out").form.children[0].value = "1"
    other = MarkingPage("out")
    other.student.value = "s1"
    other.form.children[0].value = "2.5"
    page._look_for_changes()
    assert page.form.children[0].value == "2.5" and "2 of 4" in page.progress.value
    assert course.totals() == {"s1": 3.5, "s2": 2, "s3": 1, "s4": 1}


def test_the_page_says_when_the_grades_cannot_follow(course, page):
    course.edit_marks("s2", mark="20")
    page.form.children[0].value = "2"
    assert "Saved: 2" in page.status.value and "out of date" in page.errors.value
    course.edit_marks("s2", mark="2")
    page._look_for_changes()
    assert not page.errors.value and course.totals() == {"s1": 3, "s2": 3, "s3": 1}


def test_an_anonymous_page_sends_no_name_to_the_browser(course, unproven):
    course.save("hw.ipynb", homework(why="Model."))
    words = "By Pupil Óne, or ONE (PONE, id 7001): 101 rows give one pupil."
    course.save("in/ónepupil_101_900_hw.ipynb", homework(why=words))
    course.save("in/threepupil_103_901_hw.ipynb", homework(why="Signed, pthree"))
    course.grade("in", "--roster", course.save("class.csv", CANVAS.replace("7001", "ab7001")))
    page, shown = MarkingPage("out", anonymous=True), []

    def state(widget):
        return [widget.get_state(), *map(state, getattr(widget, "children", ()))]

    for mark, button in [("30", "Update grades"), ("2", "Next"), ("1", "Update grades")]:
        page.form.children[0].value = mark
        page.buttons[button].click()
        shown.append(json.dumps(state(page), ensure_ascii=False))
    assert not re.findall(r"Óne|ONE|Pupil|(?i:\bpone|pthree|ab7001|ónepupil)", " ".join(shown))
    assert "101 rows give one pupil" in " ".join(shown)
    assert sorted(mark for mark, _ in course.marks().values()) == ["1", "2"]


def test_the_notebook_keeps_the_markers_notes_when_names_are_hidden_or_shown(page):
    path = Path("out/marking.ipynb")
    write_notebook(Path("out"))
    path.write_text(path.read_text().replace("Choose", "My notes. Choose"))
    for anonymous in (True, True, False):
        write_notebook(Path("out"), anonymous)
        assert ("anonymous=True" in path.read_text()) == anonymous
        assert "My notes" in path.read_text()


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("**So** _it_ is", "<strong>So</strong> <em>it</em> is"),
        ("| a | b |\n|---|---|\n| $|x|$ | 2 |", "$|x|$</span></td>"),
        ("$a_1 * b_1 < c * d$", 'process">$a_1 * b_1 &lt; c * d$</span>'),
        ("$$\nx\n- y\n$$", 'process">$$\nx\n- y\n$$</span>'),
        (r"\begin{align}a\\b\end{align}", r'process">\begin{align}a\\b\end{align}</span>'),
        ("It costs $5 or $6.", "<p>It costs $5 or $6.</p>"),
        ("At $5, $2 x$ is $ y $", '<p>At $5, <span class="mathjax_process tex2jax_process">$2 x$'),
        (r"$2 \times 3 = 6 $", r'process">$2 \times 3 = 6 $'),
        ("In US$.\n\nSo $x$", "<p>In US$.</p>"),
        ("`$x$`", "<code>$x$</code>"),
        (r"$\def\beta{0}$", r"<code>$\def\beta{0}$</code>"),
        ("[here](javascript:go)", "<u>here</u> (javascript:go)"),
        ("![a plot](plot.png)", "not attached: a plot"),
        ("<script>go()</script>", "&lt;script&gt;"),
        ('```x" onclick="go\n1\n```', 'ck-code">1'),
    ],
)
def test_markdown_and_formulas_are_rendered_and_nothing_can_run_or_load(typed, shown):
    html = as_markdown(typed)
    assert shown in html and not re.search(r"<(a|img|script)\b|onclick", html)
