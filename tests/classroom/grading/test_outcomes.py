"""What a run tells the gradebook besides the points."""

import json
import os
import sys
from dataclasses import asdict

import pooch
import pytest

from coursekit._classroom.grading.environment import clean_environment, fingerprint
from coursekit._classroom.grading.marking import mark
from coursekit._classroom.grading.master import read_master
from coursekit._classroom.grading.supervision import Limits
from tests.classroom.grading.classroom import MASTERS
from tests.classroom.notebooks import answer, as_json, check, given, hidden, save, text, written

TITLE = text("# Homework")


def marked(folder, master, work, files=()):
    master = read_master(save(folder / "hw.ipynb", master))
    return mark(master, "s1", as_json(work).encode(), Limits(), dict(files))


@pytest.mark.slow
def test_every_failed_import_is_named_and_no_other(tmp_path):
    master = [TITLE, given("import in_provided"), answer("f = abs"), check("assert f(1)")]
    sources = [
        "import in_cell.part",
        "import mine",
        "try:\n    import caught\nexcept ImportError:\n    pass",
        "import pickle\npickle.loads(b'cin_pickle\\nx\\n.')",
        "import json.no_such_part",
        "from json import no_such_name",
        "import importlib.util\nimportlib.util.find_spec('only_asked_for')",
        "import pandas",  # which tries for optional libraries of its own
        "import later",
        "open('later.py', 'w').close()\nimportlib.invalidate_caches()\nimport later",
        "def f(x):\n    import in_function",
    ]
    helper = {"mine.py": save(tmp_path / "mine.py", "from in_helper import x")}
    outcome = marked(tmp_path, master, [*master[:2], *map(answer, sources), master[3]], helper)
    names = ["caught", "in_cell", "in_function", "in_helper", "in_pickle", "in_provided"]
    assert json.loads(json.dumps(asdict(outcome)))["missing"] == names
    assert "not installed" in outcome.checks["q1"]


def test_only_a_failure_after_passed_visible_tests_counts_as_hidden(quick, tmp_path):
    good, bad = "assert f(2) == 4", "assert f(3) == 6"
    indented = hidden(bad).replace("\n", "\n    ")
    flagged = {
        "plain": f"\n\n{good}\n{hidden(bad)}",
        "crash": f"{good}\n{hidden('f(None)')}",
        "first": f"{hidden(bad)}\n{good}",
        "nested": f"def test():\n    {good}\n    {indented}\ntest()",
        "false": f"{good}\n{hidden('f(3) == 6')}",
        "part": f"{good}\n{hidden('0.5')}",
        "complaint": f"import sys\n{good}\n" + hidden("print('No', file=sys.stderr)"),
    }
    others = {
        "passes": f"{good}\n{hidden(good)}",
        "visible": f"{bad}\n{hidden(bad)}",
        "no-hidden": bad,
        "only-hidden": f"# A comment\nimport math\nprint('Testing')\n{hidden(bad)}",
        "visible-after": f"{good}\n{hidden(bad)}\n{bad}",
        "visible-complaint": f"print('No', file=sys.stderr)\n{good}\n{hidden(good)}",
        "blank": f"{good}\n{hidden('assert y')}",
    }
    checks = [check(source, name) for name, source in (flagged | others).items()]
    cells = [TITLE, answer("def f(x): return x * x\ny = ..."), *checks]
    outcome = marked(tmp_path, cells, cells)
    assert outcome.failed_hidden == list(flagged)
    assert [name for name, reason in outcome.checks.items() if not reason] == ["passes"]
    assert outcome.checks["plain"] == "The answer is not right." and outcome.earned["part"] == 0.5


@pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem[:2])
def test_the_bundled_questions_have_their_own_titles(path):
    master = read_master(path)
    for cell in master.graded("check", "written"):
        assert master.title_of(cell.grade_id).startswith(f"{cell.question[1:]}. ")


def test_a_title_is_plain_text_and_belongs_to_its_question(tmp_path):
    cells = [
        *[TITLE, answer("x = 1"), check("assert x", "untitled")],
        text("## The *mean* of `a_b` & $x_1 * y_1 * z$\n\n```\n# a comment\n```"),
        *[answer("x = 1", "b"), check("assert x", "mean"), check("assert x", "mean_again")],
        *[text("Now say why."), written("# The model answer", "why")],
        *[text("Underlined\n---"), written("So.", "how")],
        text("<h3>Draw it</h3>", grade_id="task", task=True, points=1),
    ]
    master, mean = (
        read_master(save(tmp_path / "hw.ipynb", cells)),
        "The mean of a_b & $x_1 * y_1 * z$",
    )
    titles = [master.title_of(cell.grade_id) for cell in master.graded("check", "written")]
    assert titles == ["", mean, mean, "", "Underlined", "Draw it"]
    assert master.title_of("unknown") == ""


def test_the_fingerprint_follows_what_a_notebook_can_see_and_nothing_else(tmp_path, monkeypatch):
    library, data = tmp_path / "library", tmp_path / "data"
    save(library / "course" / "__init__.py", "")
    monkeypatch.setenv("PYTHONPATH", str(library))
    monkeypatch.setenv("COURSEKIT_EXTERNAL_DATA", str(data))
    seen = [fingerprint()]

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", os.environ["PATH"] + os.pathsep + str(tmp_path))
    monkeypatch.setenv("COURSEKIT_EXTERNAL_DATA", "data")
    for name in ("__pycache__/a.pyc", "course/__pycache__/a.pyc", "out/grades.csv", "notes.txt"):
        save(library / name, "")
    assert fingerprint() == seen[0]

    for path in ("tiny.py", "course/__init__.py", "tiny-1.0.dist-info/METADATA", "../data/a.csv"):
        save(library / path, "x = 1")
        seen.append(fingerprint())
    (library / "tiny-1.0.dist-info").rename(library / "tiny-1.1.dist-info")
    seen.append(fingerprint())
    monkeypatch.setenv("LC_ALL", "fr_FR.UTF-8")
    seen.append(fingerprint())
    assert len(set(seen)) == len(seen)


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_a_notebook_finds_the_papers_tables(tmp_path, monkeypatch, platform):
    cached = save(tmp_path / "cache" / "coursekit" / "5year.arff", "cached")
    save(tmp_path / "papers" / "horowitz_data.mat", "named")
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    monkeypatch.setenv("COURSEKIT_EXTERNAL_DATA", "papers")
    with monkeypatch.context() as patch:
        patch.setattr(pooch, "os_cache", lambda name: cached.parent)
        patch.setattr(sys, "platform", platform)
        environment = clean_environment(home)
    folder = home / environment["COURSEKIT_EXTERNAL_DATA"]
    cache = home / environment["XDG_CACHE_HOME"] / "coursekit" if platform == "linux" else folder
    assert (folder / "horowitz_data.mat").read_text() == "named"
    assert (cache / "5year.arff").read_text() == "cached"
