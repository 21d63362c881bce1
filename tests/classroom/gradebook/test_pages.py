"""What the feedback and the summary say."""

import re

from tests.classroom.notebooks import answer, check, hidden, homework, solution, text


def summary_rows(course):
    rows = re.findall(r"<tr>(<td>.*?)</tr>", course.page("summary.html"), re.S)
    return [re.findall(r"<td>(.*?)</td>", row, re.S)[:5] for row in rows]


def test_the_summary_counts_only_work_that_was_handed_in_and_marked(course):
    course.save("hw.ipynb", homework(why="Model."))
    course.save("class.csv", "student\ns1\ns2\ns3\n")
    course.save("in/s1.ipynb", homework(why="Because."))
    course.save("in/s2.ipynb", homework(5, why="Since."))
    course.grade("in", "--roster", "class.csv")
    assert summary_rows(course)[1] == ["why", "none yet", "0", "0", "2"]
    course.edit_marks("s1", mark="2")
    course.run("override", "out", "s3", "total", 0, "--reason", "Absent")
    assert "2 of 3 students" in course.page("summary.html")
    assert summary_rows(course) == [
        ["q1", "0.50 of 1", "1", "1", "0"],
        ["why", "2.00 of 3", "0", "0", "1"],
    ]


def test_feedback_names_the_question_and_says_which_check_failed(course):
    def work(source):
        tests = "assert double(2) == 4\n" + hidden("assert double(3) == 6")
        return [text("# Homework"), text("## Doubling <b>"), answer(source), check(tests)]

    course.save("hw.ipynb", work(solution("double = lambda n: 2 * n")))
    for student, formula in {"right": "n + n", "lucky": "n * n", "wrong": "n"}.items():
        course.save(f"in/{student}.ipynb", work(f"double = lambda n: {formula}"))
    course.grade()
    pages = {name: course.page(f"feedback/{name}.html") for name in ("right", "lucky", "wrong")}
    assert ["passed the visible check" in page for page in pages.values()] == [False, True, False]
    assert all("Doubling" in page and "width=device-width" in page for page in pages.values())


def test_a_missing_library_is_named_and_its_zero_is_not_kept(course, monkeypatch, tmp_path):
    course.save("hw.ipynb", homework())
    course.save("in/s1.ipynb", homework("__import__('tinystats').four"))
    course.save("in/s2.ipynb", homework())
    course.grade()
    words = "'tinystats' could not be imported for 's1'."
    assert words in course.said and words in course.page("summary.html")
    course.save("library/tinystats.py", "four = 4")
    monkeypatch.syspath_prepend(tmp_path / "library")
    assert "imported" not in course.regrade() and course.totals() == {"s1": 1, "s2": 1}
