"""The page's logic. tests/browser/test_marking.py drives it in JupyterLab."""

from coursekit._classroom.marking_page.page import MarkingPage
from tests.classroom.notebooks import homework


def test_each_change_is_saved_to_its_own_row(course):
    course.save("hw.ipynb", homework(why="The model answer."))
    for student in ("s1", "s2", "s3"):
        course.save(f"in/{student}.ipynb", homework(why=f"=<b>{student}"))
    course.grade()
    page = MarkingPage("out")
    assert "The model answer." in page.rubric.value and "Explain why" in page.rubric.value
    assert "=&lt;b&gt;s1" in page.answer.value and "<b>s1" not in page.answer.value

    def saved():
        return [(row["mark"], row["comment"]) for row in course.rows("out/marks.csv").values()]

    mark, comment, _ = page.form.children
    mark.value = "30"
    comment.value = "A"
    assert "Not saved" in page.errors.value and saved()[0] == ("", "A")
    mark.value = "2,5"
    assert not page.errors.value
    page.buttons["Next unmarked"].click()
    comment.value = "-1 for the sign"  # typed before the click, and heard after it
    assert page.student.value == "s2" and saved()[:2] == [("2,5", "'-1 for the sign"), ("", "")]

    page.buttons["Next"].click()
    page.form.children[2].index = 0
    assert saved()[2] == ("2.5", "'-1 for the sign") and "2 of 3" in page.progress.value
    course.fill_marks(1)  # in a spreadsheet, meanwhile
    page.form.children[0].value = "3"
    page.buttons["Update grades"].click()
    assert course.totals() == {"s1": 3.5, "s2": 2, "s3": 4}
    assert course.answers()["s1", "why"] == "'=<b>s1"
