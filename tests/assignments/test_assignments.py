"""The bundled assignments, through the real grader."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from coursekit._classroom.grading.master import read_master
from tests.assignments.attempts import ATTEMPTS
from tests.assignments.released import TYPED, old_copy
from tests.classroom.grading.classroom import MASTERS, Submission, grade

each_master = pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem[:2])


def test_there_are_seven_of_five_to_eight_questions():
    assert [5 <= len(read_master(path).questions) <= 8 for path in MASTERS] == [True] * 7


@pytest.mark.slow
@each_master
def test_marks(path, tmp_path):
    name = path.stem[:2]
    master, attempts = read_master(path), ATTEMPTS[name]
    right = {f"{q}-answer": tried.right[0] for q, tried in attempts.items()}
    wrong = {f"{q}-answer": next(iter(tried.slips.values())) for q, tried in attempts.items()}
    batch = tmp_path / "batch"
    Submission(path).save(batch / "untouched.ipynb")
    Submission(path, **wrong).save(batch / "wrong.ipynb")
    mixed = right | {cell: wrong[cell] for cell in ("q1-answer", "q4-answer")}
    Submission(path, **mixed).save(batch / "partly.ipynb")
    if name in TYPED:
        typed = {f"{q}-answer": code for q, code in TYPED[name]["Zoë Ng"].items()}
        (batch / "Zoë Ng.ipynb").write_text(json.dumps(old_copy(name, right | typed)))
    else:
        Submission(path, **right).save(batch / "Zoë Ng.ipynb")
    rows = grade(path, batch, tmp_path / "out")

    full = {q: master.questions[q] for q in attempts}
    none = dict.fromkeys(full, 0)
    expected = {"untouched": none, "wrong": none, "partly": full | {"q1": 0, "q4": 0}}
    if name == "a1":  # its slip in the peak leaves the error, which has points of its own, right
        expected["wrong"] = none | {"q5": 2}
    for student, row in rows.items():
        assert {q: float(row[q]) for q in full} == expected.get(student, full), row
    assert len(rows) == 4
    # A slip must fail by its value, and not because it crashed.
    assert rows["wrong"]["status"] == rows["Zoë Ng"]["status"] == "graded"
    assert "was raised" not in (tmp_path / "out" / "feedback" / "wrong.html").read_text()


@pytest.mark.parametrize("name", TYPED)
def test_a_released_assignment_keeps_its_cells_points_and_data(name):
    master = next(read_master(path) for path in MASTERS if path.stem[:2] == name)
    cells = zip(
        old_copy(name, {})["cells"], json.loads(master.student_copy())["cells"], strict=True
    )
    for (old, new), cell in zip(cells, master.cells, strict=True):
        assert (old["id"], old["metadata"].get("nbgrader")) == (
            new["id"],
            new["metadata"].get("nbgrader"),
        )
        assert cell.role != "given" or old["source"] == new["source"]


@each_master
def test_the_student_copy_hides_solutions_and_hidden_checks(path):
    master = read_master(path)
    public = "\n".join(cell["source"] for cell in json.loads(master.student_copy())["cells"])
    assert len(master.secrets) >= 11
    assert not any(secret.strip() in public for secret in master.secrets)
    assert "BEGIN" not in public and "One point each" not in public


@pytest.mark.slow
def test_nbgrader_accepts_the_masters(tmp_path):
    pytest.importorskip("nbgrader", reason="nbgrader is optional")
    source = tmp_path / "source" / "all"
    source.mkdir(parents=True)
    for path in MASTERS:
        shutil.copy(path, source)
    command = [sys.executable, "-m", "nbgrader", "generate_assignment", "all"]
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])  # for alembic
    environment = os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for path in MASTERS:
        released = (tmp_path / "release" / "all" / path.name).read_text()
        assert "YOUR CODE HERE" in released
        assert "HIDDEN" not in released and "One point each" not in released
