"""release, check and grade, as an instructor meets them."""

import csv
import signal
import subprocess
import sys
import time
import zipfile

import nbformat
import pytest

from coursekit._classroom.gradebook.store import Store
from coursekit._classroom.grading import grade as grading
from coursekit._cli.main import main
from tests.classroom.grading.classroom import RIGHT, Submission, grade, read_rows, small_master

pytestmark = pytest.mark.slow


@pytest.fixture
def master(tmp_path):
    return small_master(tmp_path)


def edit(master, position, source):
    notebook = nbformat.read(master, 4)
    notebook.cells[position].source = source
    nbformat.write(notebook, master)


def test_release_then_check(master, tmp_path, capsys):
    notebook = nbformat.read(master, 4)
    notebook.cells[3].outputs = [nbformat.v4.new_output("stream", text="a saved answer")]
    nbformat.write(notebook, master)
    (tmp_path / "class.csv").write_text("Name;Student ID\nAda;007\nBo;a/b\n", encoding="utf-16")
    command = ["release", str(master), "--out", str(tmp_path / "out")]
    assert main([*command, "--roster", str(tmp_path / "class.csv")]) == 0
    assert len(list((tmp_path / "out").iterdir())) == 2
    copy = tmp_path / "out" / "007.ipynb"
    nbformat.validate(nbformat.read(copy, 4))
    assert 'student_id = \\"007\\"' in copy.read_text() and "total = ..." in copy.read_text()
    for secret in ("values.sum", "2 * x", "double(7)", "saved answer", "model answer"):
        assert secret not in copy.read_text()

    Submission(master, a1=RIGHT["a1"]).save(copy)
    assert main(["check", str(copy)]) == 1
    assert "q1: passed\nq2: double is not defined" in capsys.readouterr().out
    assert main([*command, "--roster", str(tmp_path / "class.csv")]) == 1
    assert RIGHT["a1"] in copy.read_text()
    assert main(["check", str(Submission(master, **RIGHT).save(copy))]) == 0


@pytest.mark.parametrize(
    ("position", "source", "message"),
    [
        (3, "total = 0", "does not earn full marks"),
        (4, "assert True", "untouched copy passes q1"),
        (0, "Hint: def double(x):\n    return 2 * x ### BEGIN SOLUTION", "would give away"),
        (0, 'expect(total, np.sum(values), "Add them up.")', "would give away"),
        (3, "### BEGIN SOLUTION\ntotal = 1", "no END"),
        (2, "### BEGIN SOLUTION\nx = 1\n### END SOLUTION", "metadata"),
    ],
)
def test_a_faulty_master_is_not_released(
    quick, master, tmp_path, capsys, position, source, message
):
    edit(master, position, source)
    assert main(["release", str(master), "--out", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_marks_merge_and_survive_and_finished_work_is_not_rerun(
    quick, master, tmp_path, monkeypatch
):
    batch, out = tmp_path / "batch", tmp_path / "out"
    Submission(master, **RIGHT, q3="Because, «à peu près».").save(batch / "ada.ipynb")
    assert "not marked yet" in grade(master, batch, out)["ada"]["status"]
    (row,) = read_rows(out / "marks.csv")
    assert row["answer"] == "Because, «à peu près»."

    def save_as_german_excel(mark):
        with (out / "marks.csv").open("w", encoding="cp1252", newline="") as file:
            marked = row | {"mark": mark, "comment": "<i>Good"}
            csv.writer(file, delimiter=";").writerows([marked, marked.values()])

    save_as_german_excel("30")
    assert main(["grade", str(master), str(batch), "--out", str(out)]) == 1
    save_as_german_excel("2,5")
    (out / "grades.csv").write_text("my own notes")
    with monkeypatch.context() as patch:
        patch.setattr(grading, "mark", None)
        rows = grade(master, batch, out)
    assert list(rows["ada"].values()) == ["ada", "1", "2", "2.5", "5.5", "graded"]
    assert list(rows["ada"]) == ["student", "q1", "q2", "q3", "total", "status"]
    assert (out / "grades-edited.csv").read_text() == "my own notes"
    assert "&lt;i&gt;Good" in (out / "feedback" / "ada.html").read_text()

    Submission(master, q3="Late.").save(batch / "bo.ipynb")
    assert grade(master, batch, out)["ada"]["total"] == "5.5"
    assert [r["mark"] for r in read_rows(out / "marks.csv")] == ["2,5", ""]
    assert "0.50 of 1" in (out / "summary.html").read_text()


def runs_stored(out):
    if not (out / ".coursekit" / "class.json").exists():
        return 0
    with Store(out).transaction(is_writing=False) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_a_stopped_run_keeps_what_it_finished(master, tmp_path):
    Submission(master, **RIGHT).save(tmp_path / "batch" / "a.ipynb")
    Submission(master, a1="while True: pass").save(tmp_path / "batch" / "b.ipynb")
    command = [sys.executable, "-m", "coursekit", "grade", master, "batch", "--out", "out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and runs_stored(tmp_path / "out") < 2:
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert "carry on" in process.communicate(timeout=50)[1]
    assert runs_stored(tmp_path / "out") == 2  # the master's proof, and a's notebook
    assert not (tmp_path / "out" / "grades.csv").exists()


def test_names_stay_text_and_a_zip_stays_in_its_folder(quick, master, tmp_path):
    work = tmp_path / "deep" / "work"
    work.mkdir(parents=True)
    content = Submission(master, **RIGHT, q3="=2+2").save(tmp_path / "one.json").read_bytes()
    with zipfile.ZipFile(work / "class.zip", "w") as archive:
        archive.writestr("=1+1.ipynb", content)
        for name in ("<b>x.ipynb", "../../up.ipynb", f"{tmp_path}/absolute.ipynb"):
            archive.writestr(name, "")
    before = set(tmp_path.rglob("*"))
    rows = grade(master, work / "class.zip", work / "out")
    assert all(path.is_relative_to(work / "out") for path in set(tmp_path.rglob("*")) - before)
    assert rows["'=1+1"]["total"] == "3" and "<b>x" in rows
    assert read_rows(work / "out" / "marks.csv")[0]["answer"] == "'=2+2"
    assert (work / "out" / "grades.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    pages = "".join(path.read_text() for path in (work / "out").rglob("*.html"))
    assert "&lt;b&gt;x" in pages and "<b>" not in pages
