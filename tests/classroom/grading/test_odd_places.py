"""A right answer in an odd place scores or is explained, and a wrong one gains nothing by it."""

import json
import random

import pytest

from coursekit._classroom.grading import marking
from coursekit._classroom.grading.master import read_master
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.plan import student_step
from coursekit._classroom.grading.supervision import Limits
from tests.classroom.notebooks import answer, as_json, check, code, given, save, solution, text

MASTER = [
    text("# Homework"),
    given("data = [1, 2, 3]"),
    text("## Write `double`, so that\n\n`double(2) == 4`"),
    answer("def double(n):\n" + solution("return 2 * n", "    "), "a1"),
    check("assert double(2) == 4", "q1"),
    text("## Twice the sum"),
    answer(solution("total = double(sum(data))"), "a2"),
    check("assert total == 2 * sum(data)", "q2"),
    text("That is all."),
]
DOUBLE, TOTAL, END = "def double(n):\n    return n + n", "total = double(6)", len(MASTER)
SAME_NAME = [
    *[text("# Homework"), answer(solution("x = 4"), "a1"), check("assert x == 4", "q1")],
    *[text("## Again"), answer(solution("x = 2 * 2"), "a2"), check("assert x == 2 * 2", "q2")],
    text("That is all."),
]


@pytest.fixture
def marked(quick, tmp_path, monkeypatch):
    """Fill in the handout: `{}` in a typed text stands for what the cell held."""
    runs, execute = [], marking.execute
    monkeypatch.setattr(marking, "execute", lambda *words: runs.append(1) or execute(*words))

    def run(typed=(), added=(), cells=MASTER):
        master = read_master(save(tmp_path / "hw.ipynb", cells))
        work = json.loads(master.student_copy())["cells"]
        for i, source in dict(typed).items():
            work[i]["source"] = source.replace("{}", work[i]["source"])
        for i, new in reversed(list(added)):
            work.insert(i, code(new) if isinstance(new, str) else new)
        runs.clear()
        outcome = marking.mark(master, "s1", as_json(work).encode(), Limits(), {})
        return list(outcome.earned.values()), "; ".join(outcome.problems), len(runs)

    return run


PLACES = {
    "last-cell": lambda f: ({6: TOTAL}, [(END, f)]),
    "both-last": lambda f: ({}, [(END, f"{f}\n{TOTAL}")]),
    "with-a-helper": lambda f: (
        {6: TOTAL},
        [(END, f.replace("double", "mine")), (END, "double = mine")],
    ),
    "below-its-check": lambda f: ({6: TOTAL}, [(5, f)]),
    "above-the-stub": lambda f: ({6: TOTAL}, [(3, f)]),
    "at-the-top": lambda f: ({6: TOTAL}, [(0, f)]),
    "above-the-stub-in-its-cell": lambda f: ({3: f + "\n{}", 6: TOTAL + "\n{}"}, []),
    "stub-reworded": lambda f: ({3: "def double(n):\n    pass", 6: TOTAL}, [(END, f)]),
    "nbgraders-stub": lambda f: (
        {3: "def double(n):\n    # YOUR CODE HERE\n    raise NotImplementedError()", 6: TOTAL},
        [(END, f)],
    ),
    "next-answer": lambda f: ({6: f"{f}\n{TOTAL}"}, []),
    "swapped": lambda f: ({3: "total = 12 if 'n + n' in " + repr(f) + " else 0", 6: f}, []),
    "provided-cell": lambda f: ({1: "{}\n" + f, 6: TOTAL}, []),
    "later-check": lambda f: ({7: f + "\n{}", 6: TOTAL}, []),
}


@pytest.mark.parametrize("place", PLACES)
def test_an_answer_in_an_odd_place_is_judged_on_its_merits(marked, place):
    assert marked(*PLACES[place](DOUBLE))[:2] == ([1, 1], "")
    points, notes, _ = marked(*PLACES[place]("def double(n):\n    return n"))
    assert points == [0, 0] and "was tried" in notes


def test_an_answer_may_need_what_comes_later(marked):
    points, _, _ = marked({6: "total = 12"}, [(END, "double = (total // 6).__mul__")])
    assert points == [1, 1]


@pytest.mark.parametrize("kind", ["markdown", "raw"])
@pytest.mark.parametrize("source", [DOUBLE, f"My answer:\n```python\n{DOUBLE}\n```"])
def test_an_answer_in_a_text_cell_is_explained(marked, kind, source):
    said = "is not a code cell, so it was not run"
    assert marked({6: "total = 12"}, [(4, code(source, kind))]) == ([0, 1], f"cell 5 {said}", 1)
    assert marked({2: "{}\n\n" + source, 6: "total = 12"})[1] == f"cell 3 {said}"


def test_a_question_gets_one_answer(marked):
    points, notes, _ = marked({3: "double = abs", 6: "total = 12"}, [(END, DOUBLE)])
    assert points == [0, 1] and "cell 10 sets double again below the check q1" in notes
    guesses = [(END, f"total = {guess}") for guess in (11, 12, 13)]
    assert marked({3: DOUBLE}, guesses)[0] == [1, 0]
    assert marked({3: DOUBLE}, [(END, "for total in range(13): pass")])[0] == [1, 0]


def test_no_answer_counts_for_another_question_with_the_same_name(marked):
    assert marked({4: "x = 4"}, cells=SAME_NAME) == ([0, 1], "", 1)
    assert marked({1: "x = 4"}, cells=SAME_NAME) == ([1, 0], "", 1)
    assert marked({1: "x = 5", 4: "x = 4"}, [(3, "print(x)")], SAME_NAME)[0] == [0, 1]
    assert marked({4: "x = 5"}, [(3, "x = 4")], SAME_NAME)[0] == [1, 0]
    assert marked({}, [(4, "x = 4")], SAME_NAME)[0] == [0, 1]
    points, notes, _ = marked({}, [(7, "x = 4")], SAME_NAME)
    assert points == [0, 0] and "cell 8 sets x, but several questions use that name" in notes


def test_ordinary_work_runs_once_and_gets_no_remark(marked):
    assert marked({3: DOUBLE, 6: TOTAL}, [(END, "total = 0")]) == ([1, 1], "", 1)
    assert marked({3: DOUBLE, 6: "total = 5"}, [(END, "print(total)")]) == ([1, 0], "", 1)
    assert marked({3: DOUBLE}, [(END, text("I could not find total."))]) == ([1, 0], "", 1)
    assert marked() == ([0, 0], "", 1)


def test_a_helper_that_comes_too_late_is_named(marked):
    typed = {3: "def double(n): return operator.add(n, n)", 6: "total = 12"}
    points, notes, _ = marked(typed, [(END, "import operator")])
    assert points == [0, 1] and notes.startswith("operator is needed before cell 10 sets it")


@pytest.mark.parametrize("change", ["data = data[:2]", "data.pop()", "data[0] = 5"])
def test_a_change_to_provided_data_is_named(marked, change):
    points, notes, _ = marked({3: DOUBLE, 6: f"{change}\ntotal = 2 * sum(data)"})
    assert points == [1, 0]
    assert notes == "cell 7 changes data, but the checks use it as it was provided"


def test_a_failed_import_in_a_provided_cell_costs_no_other(marked):
    typed = {1: "{}\nimport no_such_library\nimport operator", 3: DOUBLE}
    points, notes, _ = marked(typed | {6: "total = operator.mul(2, 6)"})
    assert points == [1, 1] and "no_such_library" in notes


def test_a_plotting_backend_does_not_cost_the_rest_of_its_cell():
    (cell,), _ = read_notebook(as_json([code("%matplotlib widget\nx = 4")]).encode())
    assert student_step(cell, 1).source == "%matplotlib inline\nx = 4"


def test_a_change_of_folder_is_named(marked):
    cells = [*MASTER[:1], given("open('four', 'w').close()"), *MASTER[2:4]]
    cells.append(check("import os\nassert double(2) == 4 + os.stat('four').st_size"))
    points, notes, _ = marked({3: f"{DOUBLE}\nimport os\nos.chdir('..')"}, cells=cells)
    assert (points, notes) == (
        [0],
        "cell 4 changes the working folder, also for the checks below it",
    )


def test_a_very_long_sum_does_not_stop_the_grader(marked):
    assert marked({3: DOUBLE, 6: "total = " + " + ".join(["1"] * 450)})[0] == [1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_wherever_answers_are_put_right_ones_score_and_wrong_ones_do_not(marked, seed):
    draw = random.Random(seed)
    is_right = [draw.random() < 0.5 for _ in range(2)]
    sources = [f"def double(n):\n    return n * {3 - is_right[0]}", f"total = {13 - is_right[1]}"]
    typed, added = {}, [(draw.randrange(END + 1), "print(data")]
    for source in sources:
        if draw.random() < 0.5:
            added.append((draw.randrange(END + 1), source))
        else:
            i = draw.choice([1, 3, 4, 6, 7])
            held = typed.get(i, "{}")
            typed[i] = draw.choice([f"{held}\n{source}", f"{source}\n{held}"])
    assert marked(typed, sorted(added))[0] == is_right
