"""The two promises: programs written for a release still run, and what it stored still opens."""

import json
import zipfile
from importlib import import_module
from inspect import signature
from pathlib import Path

import pytest

from coursekit._cli.main import main
from coursekit.widgets._explore import Explorer
from tests.classroom.grading.classroom import grade, read_rows
from tests.lesson_runner import value_of
from tests.support import ROOT

RELEASE = zipfile.ZipFile(Path(__file__).with_name("4f08d81.zip"))
LESSON_CODE = json.loads(RELEASE.read("code.json"))
SIGNATURES = json.loads(Path(__file__).with_name("signatures.json").read_text(encoding="utf-8"))
ASSIGNMENT = "a1-least-squares.ipynb"


@pytest.fixture
def stored(tmp_path):
    RELEASE.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_order_and_defaults(name):
    module, _, function = name.rpartition(".")
    now = signature(getattr(import_module(module), function)).parameters
    for place, (argument, kind, default) in enumerate(SIGNATURES[name]):
        assert repr(now[argument].default) == default, argument
        if kind.startswith("POSITIONAL"):
            assert (list(now)[place], now[argument].kind.name) == (argument, kind)
    added = set(now) - {argument for argument, _, _ in SIGNATURES[name]}
    assert [new for new in added if now[new].default is now[new].empty] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("lesson", LESSON_CODE)
def test_a_released_lesson_runs_and_its_solutions_pass(lesson, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    shown = [value_of(source, names) for source in LESSON_CODE[lesson]]
    errors = [widget.error for widget in shown if isinstance(widget, Explorer)]
    assert errors and not any(errors)


def test_a_released_lessons_folder_is_updated_and_the_students_work_kept(stored):
    folder = stored / "lessons"
    worked_on = [folder / "00-start-here.ipynb", folder / "assignments" / ASSIGNMENT]
    for path in worked_on:
        path.write_bytes(path.read_bytes().replace(b"...", b"42", 1))
    work = [path.read_bytes() for path in worked_on]
    assert main(["lab", str(folder), "--copy-only"]) == 0
    assert [path.read_bytes() for path in worked_on] == work
    for name in ("guide.ipynb", "new-versions/00-start-here.ipynb", "01-least-squares.ipynb"):
        assert (folder / name).read_bytes() == (ROOT / "notebooks" / Path(name).name).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("masters", ["as released", "today's"])
def test_a_released_graded_folder_keeps_every_grade_mark_and_comment(stored, masters):
    marked = stored / "marked"
    before = read_rows(marked / "grades.csv")
    assert [row["total"] for row in before] == ["15.5", "2", "0"]
    master = (stored if masters == "as released" else ROOT / "notebooks/assignments") / ASSIGNMENT
    after = grade(master, stored / "handed-in", marked, "--roster", stored / "class.csv")
    for row in before:
        points = {column: value for column, value in row.items() if column != "status"}
        assert {column: after[row["student"]][column] for column in points} == points
    (mark,) = (row for row in read_rows(marked / "marks.csv") if row["mark"])
    assert (mark["student"], mark["mark"], mark["comment"]) == ("s01", "1.5", "Say why.")
    assert "Say why." in (marked / "feedback" / "s01.html").read_text(encoding="utf-8")
