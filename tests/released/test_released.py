"""The two promises: programs written for a release still run, and what it stored still opens."""

import json
import zipfile
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name

import nbformat
import pytest

from coursekit._cli.main import main
from coursekit.widgets._explore import Explorer
from tests.classroom.grading.classroom import grade, read_rows
from tests.lesson_runner import value_of
from tests.released.record import ASSIGNMENT, commands
from tests.support import ROOT

RELEASES = {
    path.stem: zipfile.ZipFile(path) for path in sorted(Path(__file__).parent.glob("*.zip"))
}
TOTALS = {"4f08d81": ["15.5", "2", "0"], "d416de3": ["15.5", "2.1", "0", "4"]}


def recorded(name):
    """Each release that has this record, with each of the record's keys and its value."""
    return [
        pytest.param(release, key, value, id=f"{release}-{key}")
        for release, files in RELEASES.items()
        if name in files.namelist()
        for key, value in json.loads(files.read(name)).items()
    ]


def is_still_current(release, lesson, code):
    """Whether today's lesson has this code and these answers, so that its own tests run them."""
    notebook, answers = ROOT / "notebooks" / f"{lesson}.ipynb", f"answers/{lesson}.py"
    if not notebook.exists() or f"lessons/{answers}" not in RELEASES[release].namelist():
        return False
    cells = nbformat.read(notebook, as_version=4).cells
    released = [source for source in code if "\nassert tutor." not in source]
    return released == [cell.source for cell in cells if cell.cell_type == "code"] and (
        RELEASES[release].read(f"lessons/{answers}") == (notebook.parent / answers).read_bytes()
    )


@pytest.fixture
def stored(release, tmp_path):
    RELEASES[release].extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("release", "name", "arguments"), recorded("signatures.json"))
def test_arguments_keep_their_names_order_and_defaults(release, name, arguments):
    now = signature(resolve_name(name)).parameters
    for place, (argument, kind, default) in enumerate(arguments):
        assert repr(now[argument].default) == default, argument
        if kind.startswith("POSITIONAL"):
            assert (list(now)[place], now[argument].kind.name) == (argument, kind)
    added = set(now) - {argument for argument, _, _ in arguments}
    assert [new for new in added if now[new].default is now[new].empty] == []


@pytest.mark.parametrize(("release", "command", "words"), recorded("commands.json"))
def test_commands_keep_their_flags_and_the_order_of_their_arguments(release, command, words):
    now = commands()[command]
    assert set(words["flags"]) <= set(now["flags"])
    assert now["arguments"][: len(words["arguments"])] == words["arguments"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize(
    ("release", "lesson", "code"),
    [case for case in recorded("code.json") if not is_still_current(*case.values)],
)
def test_a_released_lesson_runs_and_its_solutions_pass(stored, lesson, code, monkeypatch):
    monkeypatch.chdir(stored / "lessons")
    names = {}
    shown = [value_of(source, names) for source in code]
    errors = [widget.error for widget in shown if isinstance(widget, Explorer)]
    assert errors and not any(errors)


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_lessons_folder_is_updated_and_the_students_work_kept(stored):
    folder = stored / "lessons"
    worked_on = [folder / "00-start-here.ipynb", folder / "assignments" / ASSIGNMENT]
    is_outdated = worked_on[0].read_bytes() != (ROOT / "notebooks" / worked_on[0].name).read_bytes()
    for path in worked_on:
        path.write_bytes(path.read_bytes().replace(b"...", b"42", 1))
    work = [path.read_bytes() for path in worked_on]
    assert main(["lab", str(folder), "--copy-only"]) == 0
    assert [path.read_bytes() for path in worked_on] == work
    current = ["guide.ipynb", "01-least-squares.ipynb"]
    for name in [*current, "new-versions/00-start-here.ipynb"] if is_outdated else current:
        assert (folder / name).read_bytes() == (ROOT / "notebooks" / Path(name).name).read_bytes()


@pytest.mark.parametrize("release", ["d416de3"])
def test_a_released_publishing_record_still_tells_our_files_from_edited_ones(stored, capsys):
    out, edited = stored / "colab", stored / "colab" / "guide.ipynb"
    command = ["colab", "--lessons", str(stored / "lessons"), "--out", str(out)]
    command += ["--install", "git+https://example.org/other.git"]
    edited.write_text("{}")
    assert main(command) == 1 and "'guide.ipynb'." in capsys.readouterr().err
    edited.unlink()
    assert main(command) == 0
    assert "other.git" in (out / "00-start-here.ipynb").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("masters", ["as released", "today's"])
def test_a_released_graded_folder_keeps_every_grade_mark_and_comment(release, stored, masters):
    marked = stored / "marked"
    before = read_rows(marked / "grades.csv")
    assert [row["total"] for row in before] == TOTALS[release]
    master = (stored if masters == "as released" else ROOT / "notebooks/assignments") / ASSIGNMENT
    after = grade(master, stored / "handed-in", marked, "--roster", stored / "class.csv")
    for row in before:
        points = {column: value for column, value in row.items() if column != "status"}
        assert {column: after[row["student"]][column] for column in points} == points
    (mark,) = (row for row in read_rows(marked / "marks.csv") if row["mark"])
    assert (mark["student"], mark["mark"], mark["comment"]) == ("s01", "1.5", "Say why.")
    assert "Say why." in (marked / "feedback" / "s01.html").read_text(encoding="utf-8")
