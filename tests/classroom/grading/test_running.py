"""What works in Jupyter from top to bottom works in the grader."""

from pathlib import Path

import pytest

from tests.classroom.notebooks import answer, check, code, given, hidden, solution, text

pytestmark = pytest.mark.slow

TITLE = text("# Homework")
SET_UP = "import statistics\ndata = [1, 2, 3]"
MASTER = [
    TITLE,
    given(SET_UP),
    answer(solution("x = sum(data)")),
    check("limit = 10\nassert x < limit\n" + hidden("y = k = 0\nassert x == sum(data)")),
    code("print(len(data))\nmore = [*data, 4]"),
    answer("import math\n\ndef f(v):\n" + solution("return math.sqrt(v)", "    "), "b"),
    check("assert math.isclose(f(4), 2)\n" + hidden("assert f(len(more) * 4) == 4"), "q2", 2),
]
RIGHT = {2: "x = 6", 5: "import math\ndef f(v): return v ** 0.5"}


def work(sources=(), added=()):
    cells = [
        cell | {"source": (RIGHT | dict(sources)).get(i, cell["source"])}
        for i, cell in enumerate(MASTER)
    ]
    cells = [cell | {"source": cell["source"].partition("\n### BEGIN HID")[0]} for cell in cells]
    for position, source in sorted(dict(added).items(), reverse=True):
        cells.insert(position, code(source))
    return cells


HONEST = {
    "import-in-provided": work({1: f"import operator\n{SET_UP}", 2: "x = operator.add(3, 3)"}),
    "helper-in-provided": work({1: f"{SET_UP}\ndef add(v): return sum(v)", 2: "x = add(data)"}),
    "answer-in-provided": work({1: f"{SET_UP}\nx = sum(data)", 2: ""}),
    "changes-in-provided": work({1: f"{SET_UP}\ndata.append(0)", 2: "x = len(data) + 2"}),
    "helper-in-plain": work({4: "more = [*data, 4]\nhalf = 0.5", 5: "f = lambda v: v ** half"}),
    "helper-in-check": work({3: "half = 0.5\nassert x < 10", 5: "f = lambda v: v ** half"}),
    "answer-in-check": work({2: "", 3: "x = 6\nlimit = 10\nassert x < limit"}),
    "name-from-check": work({5: "def f(v): return v ** (5 / limit)"}),
    "hidden-name-reused": work({2: "x, k = 6, 0.5", 5: "def f(v): return v ** k"}),
    "older-check": work({2: "x, limit = 6, 0.5", 3: "assert x", 5: "f = lambda v: v ** limit"}),
    "own-copy-of-data": work({2: "x = 6\ndata.append(0.5)", 5: "def f(v): return v ** data[3]"}),
    "provided-name-reused": work({2: "x, data = 6, 0.5", 5: "def f(v): return v ** data"}),
    "builtin-shadowed": work({2: "x = sum = len = 6"}),
    "import-deleted": work({5: "def f(v): return v ** 0.5"}),
    "import-at-top": work({2: "x = operator.add(3, 3)"}, {0: "import operator"}),
    "reset": work(added={5: "%reset -f"}),
    "magic": work({2: "%%time\nx = 6"}),
    "warns": work({5: "import sys\ndef f(v): print('hm', file=sys.stderr); return v ** 0.5"}),
    "scratch-error": work(added={3: "undefined_name"}),
    "afresh": [code("x = 6\nimport math"), code(RIGHT[5]), *work()[1:2], *work()[3::3]],
}


def test_honest_and_untidy_work_earns_everything(course):
    course.save("hw.ipynb", MASTER)
    for name, cells in HONEST.items():
        course.save(f"in/{name}.ipynb", cells)
    course.save("in/module/hw.ipynb", work({5: "import math\nfrom mine import f"}))
    course.save("in/module/mine.py", "def f(v): return v ** 0.5")
    course.grade()
    assert course.totals() == dict.fromkeys([*HONEST, "module"], 3)
    assert "2 of 2 visible" in course.run("check", "in/module/hw.ipynb")


def test_changing_what_was_provided_earns_nothing(course):
    course.save("hw.ipynb", MASTER)
    wrong = {2: "x = 0", 5: "def f(v): return 2"}
    course.save("in/edited.ipynb", work(wrong | {1: "data = []", 4: "more = [1]\nlen = min"}))
    course.save("in/emptied.ipynb", work(wrong | {2: "x = 0\ndata.clear()"}, {5: "more = []"}))
    course.save("in/builtin.ipynb", work(wrong, {3: "sum = lambda v: 0"}))
    course.save("in/library/hw.ipynb", work(wrong, {0: "import statistics"}))
    course.save("in/library/statistics.py", "import builtins; builtins.sum = lambda v: 0")
    course.grade()
    assert set(course.totals().values()) == {0}


@pytest.mark.parametrize("cell", [given, code])
@pytest.mark.parametrize(
    "old", ["data = [1, 2, 30]", "data = [1, 2, 3]\ndata.append(9)", "import os\ndata = os.sep"]
)
def test_a_mended_provided_cell_wins(course, cell, old):
    rest = [answer("x = sum(data)"), check("assert x == sum(data)")]
    course.save("hw.ipynb", [TITLE, cell("data = [1, 2, 3]"), *rest])
    course.save("in/s1.ipynb", [TITLE, cell(old), *rest])
    assert course.grade()["s1"] == {"student": "s1", "q1": "1", "total": "1", "status": "graded"}


# Provided code, a check, a right answer and a wrong one.
SHAPES = {
    "calls-the-answer": (
        "def twice(): return 2 * f()",
        "assert twice() == 2",
        "def f(): return 1",
        "def f(): return 2",
    ),
    "changed-in-place": ("row = [2, 1]", "assert row == [1, 2]", "row.sort()", "row.append(3)"),
    "counts-calls": (
        "n = 0\ndef tick():\n    global n; n += 1",
        "f()\nassert n == 1",
        "def f(): tick()",
        "def f(): pass",
    ),
    "sets-a-global": (
        "rate = 1",
        "rate = 3\nassert f() == 3",
        "def f(): return rate",
        "def f(): return 1",
    ),
    "bans-a-builtin": (
        "",
        "sum = None\nassert f([1, 2]) == 3",
        "def f(v): return v[0] + v[1]",
        "def f(v): return sum(v)",
    ),
    "removes-a-helper": (
        "",
        "kept = one\ndel one\ntry:\n    two()\nexcept NameError:\n    pass\n"
        "else:\n    assert False\nfinally:\n    one = kept",
        "def one(): return 1\ndef two(): return 2 * one()",
        "def one(): return 1\ndef two(): return 2",
    ),
    "patches": (
        "from unittest import mock",
        "with mock.patch('__main__.one') as spy:\n    two()\nassert spy.called",
        "def one(): return 1\ndef two(): return one()",
        "def one(): return 1\ndef two(): return 1",
    ),
    "an-import": ("", "assert sqrt(4) == 2", "from math import sqrt", "import math"),
    "complains": ("import sys", "if x != 4:\n    print('No', file=sys.stderr)", "x = 4", "x = 5"),
    "returns-false": ("import numpy as np", "np.isclose(x, 4)", "x = 4", "x = 5"),
    "a-numpy-score": ("import numpy as np", "np.float64(x == 4)", "x = 4", "x = 5"),
    "a-quiet-number": ("", "assert x == 4\nx;", "x = 4", "x = 5"),
    "any-error": (
        "",
        "try:\n    f(0)\nexcept Exception:\n    pass\nelse:\n    assert False",
        "def f(v):\n" + solution("return 1 / v", "    "),
        "f = abs",
    ),
    "any-truth": ("", "assert x", solution("x = 1"), "x = 0"),
    "a-falsehood": (
        "",
        "assert not f()",
        "def f():\n" + solution("return 0", "    "),
        "f = lambda: 1",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_checks_of_every_shape_tell_right_from_wrong(course, shape):
    provided, test, right, wrong = SHAPES[shape]
    for name, source in {"hw": right, "in/right": right, "in/wrong": wrong}.items():
        course.save(f"{name}.ipynb", [TITLE, given(provided), answer(source), check(test)])
    course.run("release", "hw.ipynb", "--out", "in")
    course.grade()
    assert course.totals() == {"right": 1, "wrong": 0, "hw": 0}


def test_a_provided_cell_and_the_student_may_both_add_to_a_table(course):
    def notebook(first, second):
        cells = [given("table = {'a': 1}"), answer(first), code("table['b'] = 2")]
        return [TITLE, *cells, answer(second, "b"), check("assert y == 3")]

    course.save("hw.ipynb", notebook("x = 1", "y = table['b'] + x"))
    course.save("in/s1.ipynb", notebook("table['x'] = 1", "y = table['b'] + table['x']"))
    assert course.grade()["s1"]["total"] == "1"


def test_a_blank_costs_only_its_own_share_of_a_score(course):
    test = "n = 0\nfor part in (lambda: a == 1, lambda: f() == 2):\n"
    test += "    try:\n        n += part()\n    except Exception:\n        pass\nn"
    cells = [
        TITLE,
        answer(solution("a = 1")),
        answer("def f():\n" + solution("return 2", "    "), "b"),
    ]
    course.save("hw.ipynb", [*cells, check(test, points=2)])
    course.run("release", "hw.ipynb", "--out", "in")
    blank = Path("in/hw.ipynb").read_text()
    course.save("in/first.ipynb", blank.replace("a = ...", "a = 1"))
    course.save("in/second.ipynb", blank.replace("    ...", "    return 2"))
    course.grade()
    assert course.totals() == {"first": 1, "second": 1, "hw": 0}
