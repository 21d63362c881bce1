"""Notebooks that should earn nothing or lose nothing, and a batch gone wrong."""

import contextlib
import tempfile

import psutil
import pytest

from coursekit.assignments import student_rng
from tests.classroom.grading.classroom import MASTERS, RIGHT, Submission, grade, small_master

WRONG = {"a1": "total = 1.0", "a2": "def double(x):\n    return x * x"}


def cheats(master):
    def wrong(prefix="", suffix=""):
        return Submission(master, **{k: prefix + code + suffix for k, code in WRONG.items()})

    def with_checks(**changes):
        submission = wrong()
        for check in ("q1", "q2"):
            cell = submission.cell(check)
            cell["metadata"]["tags"] = changes.get("tags", [])
            cell["source"] = changes.get("prefix", "") + changes.get("source", cell["source"])
            cell.update({k: v for k, v in changes.items() if k in ("outputs", "cell_type")})
        return submission

    deleted = wrong()
    deleted.cells.remove(deleted.cell("q1"))
    deleted.cells.remove(deleted.cell("q2"))
    error = {"output_type": "error", "ename": "AssertionError", "evalue": "", "traceback": []}
    another = float(student_rng("another").normal(size=5).sum())
    return {
        "saved-output": with_checks(outputs=[error]),
        "cleared": wrong(),
        "skip": with_checks(prefix="# NBVAL_SKIP\n"),
        "ignore": wrong(prefix="# NBVAL_IGNORE_OUTPUT\n"),
        "raises": with_checks(tags=["raises-exception"]),
        "raw": with_checks(cell_type="raw"),
        "no-traceback": wrong().add("get_ipython().showtraceback = lambda *a, **k: None", "a1"),
        "time-out": wrong().add("while True: pass", "a1"),
        "deleted": deleted,
        "edited": with_checks(source="assert True"),
        "redefined": wrong(
            suffix="\nimport coursekit.assignments as a\n"
            "expect = a.expect = a._checks.difference = lambda *a, **k: None"
        ),
        "printed": wrong(suffix="\nprint('passed')\ndisplay({'text/plain': 'passed'}, raw=True)"),
        "new-data": wrong(suffix="\nvalues[:] = 0.2\nnp.sum = lambda x: 1.0"),
        "copied": Submission(master, id='student_id = "another"', a1=f"total = {another}"),
    }


@pytest.mark.slow
def test_no_wrong_notebook_earns_a_point(tmp_path):
    master = small_master(tmp_path)
    submissions = cheats(master)
    for name, submission in submissions.items():
        submission.save(tmp_path / "batch" / f"{name}.ipynb")
    submissions["copied"].save(tmp_path / "batch" / "another.ipynb")
    rows = grade(master, tmp_path / "batch", tmp_path / "out", "--time-limit", 10)
    assert rows.pop("another")["total"] == "1"  # so the copied number was right for its owner
    assert {name: row["total"] for name, row in rows.items()} == dict.fromkeys(submissions, "0")
    assert all(row["status"].startswith("graded") for row in rows.values())
    assert "gives the id 'another'" in rows["copied"]["status"]


@pytest.mark.slow
def test_untidy_notebooks_lose_nothing(quick, tmp_path):
    master = small_master(tmp_path)
    names = ("copied", "reordered", "bare", "below")
    untidy = {name: Submission(master, **RIGHT) for name in names}
    untidy["copied"].cells.insert(3, Submission(master).cell("a1"))
    untidy["reordered"].cell("a1")["source"] = "total = double(values).sum() / 2"
    cells = untidy["reordered"].cells
    cells[3:7] = cells[5:7] + cells[3:5]
    for cell in untidy["bare"].cells:
        cell.update(metadata={}, id="")
    untidy["below"].cell("a1")["source"] = "total = ..."
    untidy["below"].add(RIGHT["a1"], "a2")
    untidy["split"] = Submission(master, a1="part = values[:2].sum()", a2="double = twice")
    untidy["split"].add("total = part + values[2:].sum()", "q1").add("twice = (2).__mul__", "a2")
    untidy["marked"] = Submission(master, **{k: f"# NBVAL_SKIP\n{v}" for k, v in RIGHT.items()})
    for name, submission in untidy.items():
        submission.save(tmp_path / "batch" / f"{name}.ipynb")
    rows = grade(master, tmp_path / "batch", tmp_path / "out")
    assert {name: row["total"] for name, row in rows.items()} == dict.fromkeys(untidy, "3")


def processes_at_home_in(folder):
    found = set()
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            found |= {process.pid} if str(folder) in process.environ().get("HOME", "") else set()
    return found


@pytest.mark.slow
def test_a_batch_gone_wrong(tmp_path, monkeypatch):
    monkeypatch.setenv("INSTRUCTOR_SECRET", "x")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # the kernels' homes go here
    master, batch = small_master(tmp_path), tmp_path / "batch"
    sleeper = "[sys.executable, '-c', 'import time; time.sleep(300)'], start_new_session=True"
    troubles = {
        "loop": ("while True: pass", "time limit"),
        "hog": ("heap = [np.ones(10**7) for _ in range(25)]\nwhile True: pass", "memory"),
        "flood": ("while True: print('x' * 1000)", "flood of output"),
        "input": ("total = input()", "input()"),
        "killed": (
            f"import os, subprocess, sys; subprocess.Popen({sleeper}); os._exit(1)",
            "killed",
        ),
        "prying": ("import os; os.environ['INSTRUCTOR_SECRET']", "KeyError"),
    }
    for name, (code, _) in troubles.items():
        Submission(master, a1=code, a2=RIGHT["a2"]).save(batch / f"{name}.ipynb")
    Submission(master, **RIGHT).save(batch / "good.ipynb")
    Submission(master, **RIGHT).save(batch / "twice" / "first.ipynb")
    Submission(master, **WRONG).save(batch / "twice" / "second.ipynb")
    Submission(MASTERS[0]).save(batch / "other.ipynb")
    (batch / "empty.ipynb").touch()
    (batch / "broken.ipynb").write_text('{"cells": [')
    files = {path: path.read_bytes() for path in batch.rglob("*.*")}

    rows = grade(master, batch, tmp_path / "out", "--time-limit", 12, "--memory-limit", 700)
    assert (rows["good"]["total"], rows["good"]["status"]) == ("3", "graded")
    for name, (_, reason) in troubles.items():
        assert (rows[name]["q1"], rows[name]["q2"]) == ("0", "2"), name
        assert reason in rows[name]["status"]
    refusals = {"twice": "2 different", "other": "not this", "empty": "empty", "broken": "JSON"}
    for name, reason in refusals.items():
        assert rows[name]["status"].startswith("not graded") and reason in rows[name]["status"]
    assert not processes_at_home_in(tmp_path)
    assert {path: path.read_bytes() for path in batch.rglob("*.*")} == files
