import importlib.metadata
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

import coursekit as ck
from coursekit._classroom.grading.master import read_master
from coursekit._classroom.publishing.colab import colab_edition
from coursekit._cli.main import main
from coursekit.assignments import check_in_colab
from tests.classroom.grading.classroom import read_rows
from tests.classroom.notebooks import answer, check, hidden, save, solution
from tests.support import FULL_TESTS, LESSONS, ROOT

ADDRESS = "git+https://example.org/coursekit.git"
LESSON = "02-sandwich-errors.ipynb"
SMALL = [answer(solution("x = 6 * 7")), check("assert x > 0\n" + hidden("assert x == 42"))]


def first_cell(folder, address=ADDRESS):
    return json.loads(colab_edition(folder, address)[0][LESSON])["cells"][0]["source"]


def test_the_bundled_edition_is_valid_and_holds_no_secret():
    files, notes = colab_edition(ROOT / "notebooks", ADDRESS)
    masters = sorted(ROOT.glob("notebooks/assignments/*.ipynb"))
    assert notes == [] and len(files) == len(LESSONS) + 1 + len(masters)
    texts = {}
    for name, content in files.items():
        notebook = nbformat.reads(content.decode(), 4)
        nbformat.validate(notebook)
        assert ADDRESS in notebook.cells[0].source
        for cell in notebook.cells:
            if cell.metadata.get("jupyter", {}).get("source_hidden"):
                assert cell.metadata.cellView == "form" and cell.source.startswith("# @title")
        texts[name] = "\n".join(cell.source for cell in notebook.cells)
        assert ".ipynb)" not in texts[name] and "coursekit check" not in texts[name]
    for path in masters:
        text, secrets = texts[f"assignments/{path.name}"], read_master(path).secrets
        assert text.endswith("check_in_colab()") and "BEGIN" not in text
        assert secrets and not [s for s in secrets if len(s) > 60 and s.strip() in text]


def test_the_first_cell_adds_only_what_is_missing_and_the_address_stays_text(own, monkeypatch):
    address = "https://example.org/a b/'\"; $(x) {y} \\n/coursekit-1-py3-none-any.whl"
    source, calls = first_cell(own, address), []

    def pip(command, **options):
        words = command[command.index("--quiet") + 1 :]
        calls.append([Path(w).read_text() if w.endswith("pins.txt") else w for w in words])
        return SimpleNamespace(returncode=0)

    needs = ["jupyterlab>=4", "numpy>=2", "charset-normalizer", "nbval<1", "furo; extra == 'site'"]
    installed = [
        SimpleNamespace(metadata={"Name": name}, version=version, requires=needs)
        for name, version in [("NumPy", "2.1"), ("charset_normalizer", "3"), ("coursekit", "1")]
    ]
    monkeypatch.chdir(own)
    monkeypatch.setattr(subprocess, "run", pip)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(importlib.metadata, "distributions", lambda: installed)
    exec(source, {})
    pins = "coursekit===1\ncharset-normalizer===3\nnumpy===2.1\n"
    assert calls == [["--no-deps", address], ["--constraint", pins, "nbval<1"]]


def test_an_edited_answer_file_goes_along_unread(own, tmp_path, monkeypatch):
    with (own / "answers" / LESSON).with_suffix(".py").open("a", encoding="utf-8") as file:
        file.write("\nexercise_1 = Exercise(12345, 'Count on your fingers.')\n")
    source = first_cell(own)
    assert "fingers" not in source
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", None)  # all is installed here, so pip must not run
    exec(source, {})
    assert ck.exercises.tutor(LESSON).exercise_1.check(12345)


@pytest.mark.parametrize("address", ["", "coursekit", "https://example.org/c.git", "-r x.whl"])
def test_an_address_that_pip_would_misread_is_refused(address, own):
    with pytest.raises(ValueError, match=r"ends in \.whl"):
        colab_edition(own, address)


def test_a_student_copy_passes_unless_it_has_been_run(own):
    path = own / "assignments" / "a1-least-squares.ipynb"
    from_master = colab_edition(own, ADDRESS)
    path.write_bytes(read_master(path).student_copy())
    assert colab_edition(own, ADDRESS) == from_master
    path.write_bytes(path.read_bytes().replace(b'count": null', b'count": 1'))
    with pytest.raises(ValueError, match="may hold answers"):
        colab_edition(own, ADDRESS)


def as_in_colab(monkeypatch, request):
    colab = SimpleNamespace(_message=SimpleNamespace(blocking_request=request))
    monkeypatch.setitem(sys.modules, "google.colab", colab)


@pytest.mark.slow
def test_a_notebook_checks_itself_and_is_graded_as_usual(tmp_path, monkeypatch, capsys, quick):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "masters" / "small.ipynb", SMALL)
    assert main(["colab", "--lessons", "masters", "--out", "colab", "--install", ADDRESS]) == 0
    notebook = json.loads((tmp_path / "colab" / "small.ipynb").read_bytes())
    notebook["cells"][1]["source"] = "x = 42"
    with monkeypatch.context() as patch:
        as_in_colab(patch, lambda *words, **options: {"ipynb": notebook})
        check_in_colab()
    assert "1 of 1 visible checks pass" in capsys.readouterr().out
    assert not list(tmp_path.glob("*.ipynb"))
    save(tmp_path / "in" / "s01.ipynb", json.dumps(notebook))
    assert main(["grade", "masters/small.ipynb", "in", "--out", "marked", "--jobs", "1"]) == 0
    assert [row["total"] for row in read_rows(tmp_path / "marked" / "grades.csv")] == ["1"]


def test_a_colab_that_does_not_answer_gets_a_way_out(monkeypatch, capsys):
    as_in_colab(monkeypatch, lambda *words, **options: None)
    check_in_colab()
    assert "Restart session and run all" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.skipif(not FULL_TESTS, reason="needs the network; set COURSEKIT_FULL_TESTS=1")
def test_widgets_and_questions_work_under_colabs_ipywidgets(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.check_call([*pip, "--target", tmp_path, "ipywidgets==7.7.1", "ipython_genutils"])
    command = [sys.executable, Path(__file__).with_name("under_ipywidgets_7.py")]
    subprocess.check_call(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(tmp_path)})
