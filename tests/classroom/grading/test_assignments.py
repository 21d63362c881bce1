"""The six bundled assignments."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

from coursekit._classroom.grading.master import read_master, with_student
from coursekit._classroom.grading.plan import answer_names
from tests.classroom.grading.attempts import ATTEMPTS
from tests.classroom.grading.classroom import MASTERS, Submission, grade

each_master = pytest.mark.parametrize("path", MASTERS, ids=lambda path: path.stem[:2])


def run_plainly(master, student):
    names = {}
    for cell in master.cells:
        if cell.is_code:
            exec(with_student(cell.source, student), names)
    return names


def test_there_are_six_of_five_to_eight_questions():
    assert [5 <= len(read_master(path).questions) <= 8 for path in MASTERS] == [True] * 6


@each_master
def test_marks(path, tmp_path):
    master, attempts = read_master(path), ATTEMPTS[path.stem[:2]]
    right = {f"q{i}-answer": code for i, (code, _, _) in enumerate(attempts, 1)}
    wrong = {f"q{i}-answer": code.replace(a, b) for i, (code, a, b) in enumerate(attempts, 1)}
    batch = tmp_path / "batch"
    Submission(path).save(batch / "untouched.ipynb")
    Submission(path, **right).save(batch / "another-route.ipynb")
    Submission(path, **wrong).save(batch / "wrong.ipynb")
    mixed = right | {name: wrong[name] for name in ("q1-answer", "q4-answer")}
    Submission(path, **mixed).save(batch / "partly.ipynb")
    for student in ("ab123", "Zoë Ng"):
        shutil.copy(path, batch / f"{student}.ipynb")
    rows = grade(path, batch, tmp_path / "out")

    full = {q: master.questions[q] for q in ("q1", "q2", "q3", "q4", "q5")}
    none = dict.fromkeys(full, 0)
    expected = {"untouched": none, "wrong": none, "partly": full | {"q1": 0, "q4": 0}}
    for student, row in rows.items():
        assert {q: float(row[q]) for q in full} == expected.get(student, full), row
    assert len(rows) == 6
    # A slip must fail by its value, and not because it crashed.
    assert rows["wrong"]["status"] == "graded"
    assert "was raised" not in (tmp_path / "out" / "feedback" / "wrong.html").read_text()


@each_master
def test_the_checks_hold_for_a_class_and_no_numbers_can_be_copied(path):
    master = read_master(path)
    students = [run_plainly(master, f"s{i}") for i in range(12)]
    checks = [cell.source for cell in master.graded("check")]
    numbers = [
        name
        for name in answer_names(master)
        if any(source.startswith(f"expect_like({name},") for source in checks)
    ]
    assert numbers
    for name in numbers:
        answers = [names[name] for names in students]
        flat = [np.ravel(list(a.values()) if isinstance(a, dict) else a) for a in answers]
        assert not any(np.allclose(flat[0], other, rtol=1e-4, atol=0) for other in flat[1:]), name


@each_master
def test_the_student_copy_hides_solutions_and_hidden_checks(path):
    master = read_master(path)
    public = "\n".join(cell["source"] for cell in json.loads(master.student_copy())["cells"])
    assert len(master.secrets) >= 11
    assert not any(secret.strip() in public for secret in master.secrets)
    assert "BEGIN" not in public and "One point each" not in public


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
