"""A handout speaks only of files that the student has."""

from pathlib import Path

import pytest

from coursekit._classroom.grading.master import read_master
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.placing import place_all
from tests.classroom.notebooks import code, homework, text

WORDS = "Open {0}.\nRun `coursekit check {1}`, or `coursekit check {2}`.\n"
OTHERS = "See https://example.org/hw.ipynb, and save a copy as my-hw.ipynb."


def cells_of(path):
    return read_notebook(Path(path).read_bytes())[0]


@pytest.mark.parametrize("student", ["s001", "Zoë Ng", ""])
def test_a_handout_calls_itself_by_its_own_name(course, student):
    words = WORDS.format("hw.ipynb", "hw.ipynb", "its-old-name.ipynb") + OTHERS
    master = course.save("hw.ipynb", [text(words), code("# This is hw.ipynb"), *homework()])
    roster = ["--roster", course.save("class.csv", f"student\n{student}\n")] if student else []
    assert "Warning" not in course.run("release", "hw.ipynb", "--out", "handout", *roster)
    name = f"{student or 'hw'}.ipynb"
    typed, cells = f'"{name}"' if " " in name else name, cells_of(f"handout/{name}")
    assert cells[0].source == WORDS.format(name, typed, typed) + OTHERS
    assert cells[1].source == f"# This is {name}"
    assert all(each.is_unchanged for each in place_all(read_master(master), cells))

    course.run("release", "hw.ipynb", "--out", "later", "--solutions")
    assert "check hw-solutions.ipynb" in cells_of("later/hw-solutions.ipynb")[0].source


def test_notebooks_that_go_out_together_may_name_each_other(course):
    words = "Run `coursekit check one.ipynb` and `coursekit check two.ipynb`. [Next](two.ipynb)"
    for name in ("one", "two"):
        course.save(f"set/{name}.ipynb", [text(words), *homework()])
    assert "Warning" not in course.run("release", "set", "--out", "handout")
    assert cells_of("handout/one.ipynb")[0].source == words


def test_release_warns_of_a_file_that_students_do_not_get(course):
    absent = "Read `prices.csv` and [the notes](notes.pdf), and see ![a plot](plots/a.png)."
    fine = "![A map](map.png) [A site](https://example.org/a.pdf) `f[0](a.b)` Save as results.csv."
    course.save("hw.ipynb", [text(absent), text(fine), *homework()])
    for name in ("prices.csv", "map.png", "class.csv"):
        course.save(name, "")
    said = course.run("release", "hw.ipynb", "--out", "handout")
    assert "mentions 'notes.pdf', 'plots/a.png', 'prices.csv', which students do not get" in said
