"""A student's own random draws cost them nothing."""

import pytest

from coursekit._classroom.grading import marking
from coursekit._classroom.grading.chance import unsteady_data
from coursekit._classroom.grading.master import read_master
from coursekit._classroom.grading.supervision import Limits
from tests.classroom.grading.classroom import MASTERS
from tests.classroom.notebooks import answer, as_json, check, given, hidden, save, text

IMPORTS = "import random\nimport numpy as np\n"
# How the master seeds, how anyone draws, and how a student reseeds.
KINDS = {
    "generator": (
        "rng = np.random.default_rng(1)",
        "rng.random()",
        "rng = np.random.default_rng(7)",
    ),
    "legacy": ("rng = np.random.RandomState(1)", "rng.random()", "rng.seed(7)"),
    "other-kind": ("rng = random.Random(1)", "rng.random()", "rng = np.random.default_rng(7)"),
    "numpy": ("np.random.seed(1)", "np.random.random()", "np.random.seed(7)"),
    "python": ("random.seed(1)", "random.random()", "random.seed(7)"),
    "in-a-function": (
        "rng = np.random.default_rng(1)\ndef draw(): return rng.random()",
        "draw()",
        "rng = np.random.default_rng(7)",
    ),
}


def notebook(seed, draw, first="x = 1", second="y = weight", visible="", tests=None):
    return [
        *[text("# Homework"), given(IMPORTS + seed), answer(first)],
        check(f"assert x == 1\n{visible}\n" + hidden(f"{draw}\npass")),
        given(f"weight = {draw}", "more"),
        *[answer(second, "b"), check(tests or "assert y == weight", "q2")],
    ]


def in_jupyter(*sources):
    names = {}
    exec(IMPORTS + "\n".join(sources), names)
    return names["weight"]


@pytest.fixture
def marked(quick, tmp_path, monkeypatch):
    runs, execute = [], marking.execute
    monkeypatch.setattr(marking, "execute", lambda *words: runs.append(1) or execute(*words))

    def run(cells, work):
        runs.clear()
        master = read_master(save(tmp_path / "hw.ipynb", cells))
        outcome = marking.mark(master, "s1", as_json(work).encode(), Limits(), {})
        return sum(outcome.earned.values()), len(runs)

    return run


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("habit", ["draws", "reseeds"])
def test_a_student_who_draws_keeps_their_marks(marked, kind, habit):
    seed, draw, reseed = KINDS[kind]
    own = f"x = 1\n{draw if habit == 'draws' else reseed}"
    meant, seen = in_jupyter(seed, f"weight = {draw}"), in_jupyter(seed, own, f"weight = {draw}")
    assert meant != seen
    fixed = notebook(seed, draw, tests=f"assert y == {meant}")
    assert marked(fixed, notebook(seed, draw, own)) == (2, 1)
    master = notebook(seed, draw)
    assert marked(master, notebook(seed, draw, own, f"y = {seen}")) == (2, 2)
    assert marked(master, notebook(seed, draw, own, "y = 0.5"))[0] == 1


@pytest.mark.parametrize("kind", ["generator", "numpy"])
def test_a_check_moves_the_generator_only_as_far_as_the_student_saw(marked, kind):
    seed, draw, _ = KINDS[kind]
    for visible in ("", draw):
        seen = in_jupyter(seed, visible, f"weight = {draw}")
        work = notebook(seed, draw, second=f"y = {seen}", visible=visible)
        assert marked(notebook(seed, draw, visible=visible), work)[0] == 2


def test_a_made_up_generator_earns_nothing(marked):
    seed, draw, _ = KINDS["generator"]
    fake = "x = 1\nclass Fake(random.Random):\n    def random(self): return 0\nrng = Fake()"
    assert marked(notebook(seed, draw), notebook(seed, draw, fake, "y = 0"))[0] == 1


def test_a_students_own_seed_outlasts_a_provided_cell(marked):
    expected = in_jupyter("np.random.seed(7)", "weight = np.random.random()")
    parts = "np.random.seed(1)", "1", "x = 1\nnp.random.seed(7)", "y = np.random.random()"
    cells = notebook(*parts, tests=f"assert y == {expected}")
    assert marked(cells, cells) == (2, 1)


def test_a_cell_that_seeds_for_itself_needs_no_second_run(marked):
    parts = "np.random.seed(1)", "np.random.seed(1) or np.random.random()"
    assert marked(notebook(*parts), notebook(*parts, "x = 1\nnp.random.random()", "y = 2")) == (
        1,
        1,
    )


UNSTEADY = {kind: KINDS[kind][:2] for kind in ("generator", "numpy", "python")} | {
    "hidden-away": ("draw = np.random.default_rng(1).random", "draw()"),
    "no-seed": ("", "np.random.default_rng().random(3)"),
    "a-table": (
        "import pandas as pd\nnp.random.seed(1)",
        "pd.DataFrame({'a': range(99)}).sample(9)",
    ),
}
STEADY = {
    "own-generator": ("rng = np.random.default_rng(1)", "np.random.default_rng(2).random()"),
    "seeded-again": ("np.random.seed(1)", "np.random.seed(2) or np.random.random()"),
    "drawn-at-the-top": ("np.random.seed(1)\nfirst = np.random.random()", "first"),
    "a-draw-that-changes-nothing": ("", "1 + 0 * np.random.random()"),
}


@pytest.mark.parametrize("name", UNSTEADY | STEADY)
def test_only_data_that_can_change_is_warned_of(quick, tmp_path, name):
    master = read_master(save(tmp_path / "hw.ipynb", notebook(*(UNSTEADY | STEADY)[name])))
    warnings = unsteady_data(master, "s1", Limits(), {})
    assert ["cell 5" in w and "'weight'" in w for w in warnings] == [True] * (name in UNSTEADY)


@pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem[:2])
def test_the_bundled_data_is_steady(quick, path):
    assert unsteady_data(read_master(path), "s1", Limits(), {}) == []


def test_release_gives_the_warning(course):
    course.save("hw.ipynb", notebook(*KINDS["generator"][:2]))
    assert "generator of its own" in course.run("release", "hw.ipynb", "--out", "handout")
