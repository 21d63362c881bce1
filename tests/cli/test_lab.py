import json
from pathlib import Path

import pytest

from coursekit._classroom.lessons import RECORD, copy_lessons
from coursekit._cli.lab import split_words
from coursekit._cli.main import main
from tests.support import GUIDE, LESSONS


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.ipynb")}


def test_an_upgrade_adds_updates_and_keeps(tmp_path):
    copy_lessons(dict.fromkeys(["a.ipynb", "b.ipynb", "c.ipynb"], b"old"), tmp_path)
    (tmp_path / "a.ipynb").write_bytes(b"my a")
    (tmp_path / "c.ipynb").write_bytes(b"my c")
    release = {"a.ipynb": b"new", "b.ipynb": b"new", "c.ipynb": b"old", "d.ipynb": b"new"}
    said = copy_lessons(release, tmp_path)
    after = {
        "a.ipynb": b"my a",
        "new-versions/a.ipynb": b"new",
        "b.ipynb": b"new",
        "c.ipynb": b"my c",
        "d.ipynb": b"new",
    }
    assert contents(tmp_path) == after
    assert said[:3] == [
        "Added: d.ipynb",
        "Updated, as you had not changed: b.ipynb",
        "Kept your work in: c.ipynb",
    ]
    assert "Kept your a.ipynb" in said[3] and "differs" in said[3]
    assert copy_lessons(release, tmp_path) == ["Kept your work in: a.ipynb, c.ipynb"]
    assert contents(tmp_path) == after


def test_work_in_a_new_version_survives_the_next_upgrade(tmp_path):
    (tmp_path / "a.ipynb").write_bytes(b"mine")
    copy_lessons({"a.ipynb": b"two"}, tmp_path)
    (tmp_path / "new-versions/a.ipynb").write_bytes(b"also mine")
    copy_lessons({"a.ipynb": b"three"}, tmp_path)
    assert sorted(contents(tmp_path).values()) == [b"also mine", b"mine", b"three"]


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"lessons": 3}', b"\xff\xfe"])
def test_a_damaged_record_costs_no_work(tmp_path, damage):
    (tmp_path / "a.ipynb").write_bytes(b"mine")
    (tmp_path / RECORD).write_bytes(damage)
    copy_lessons({"a.ipynb": b"new"}, tmp_path)
    assert (tmp_path / "a.ipynb").read_bytes() == b"mine"
    assert json.loads((tmp_path / RECORD).read_text())["format"] == 1


@pytest.mark.parametrize(
    ("words", "folder", "flags"),
    [
        ("", "~/coursekit-lessons", ""),
        ("--port 8890", "~/coursekit-lessons", "--port 8890"),
        ("mine --port 8890", "mine", "--port 8890"),
        ("--no-browser mine", "mine", "--no-browser"),
        ("--port=8890 mine", "mine", "--port=8890"),
    ],
)
def test_the_folder_is_told_from_jupyters_flags(words, folder, flags):
    assert split_words(words.split()) == (Path(folder).expanduser().resolve(), flags.split())


def test_the_command_copies_every_lesson(tmp_path):
    assert main(["lab", str(tmp_path / "my lessons"), "--copy-only"]) == 0
    copied = contents(tmp_path / "my lessons")
    for path in [*LESSONS, GUIDE]:
        assert copied.pop(path.name) == path.read_bytes()
    for path in (GUIDE.parent / "answers").glob("*.py"):
        assert (tmp_path / "my lessons/answers" / path.name).read_bytes() == path.read_bytes()
    masters = (GUIDE.parent / "assignments").glob("*.ipynb")
    assert set(copied) == {f"assignments/{path.name}" for path in masters} != set()
    assert all(b"Your code here" in c and b"BEGIN" not in c for c in copied.values())


def test_a_file_in_the_folders_place_is_named(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["lab", str(tmp_path / "taken"), "--copy-only"]) == 1
    assert "cannot be written" in capsys.readouterr().err
    assert (tmp_path / "taken").read_text() == "mine"


@pytest.mark.parametrize("words", ["check absent.ipynb", "release absent.ipynb --out handout"])
def test_a_missing_file_is_named_before_anything_is_compiled(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 1
    printed = capsys.readouterr()
    assert (printed.out, printed.err) == (
        "",
        "coursekit: absent.ipynb: No such file or directory.\n",
    )
