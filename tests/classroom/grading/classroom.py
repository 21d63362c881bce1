"""Making submissions as students would, and grading them as an instructor would."""

import csv
import json
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from coursekit._classroom.grading.master import read_master
from coursekit._cli.main import main

MASTERS = sorted((Path(__file__).parents[3] / "notebooks" / "assignments").glob("*.ipynb"))


def role(grade_id, points=None, solution=False):
    marks = {"grade_id": grade_id, "grade": points is not None, "solution": solution}
    marks |= {"locked": not solution, "schema_version": 3, "task": False}
    return {"nbgrader": marks | ({} if points is None else {"points": points})}


def small_master(folder, name="quiz"):
    """Two automatic questions, of 1 and 2 points, and a written one of 3."""
    solution = "### BEGIN SOLUTION\n{}\n### END SOLUTION".format
    hidden = "### BEGIN HIDDEN TESTS\n{}\n### END HIDDEN TESTS".format
    set_up = (
        "import numpy as np\nfrom coursekit.assignments import expect, student_rng\n"
        "values = student_rng(student_id).normal(size=5)"
    )
    cells = [
        new_markdown_cell(f"# The {name}"),
        new_code_cell('student_id = "your-id"', metadata=role("id")),
        new_code_cell(set_up, metadata=role("setup")),
        new_code_cell(solution("total = values.sum()"), metadata=role("a1", solution=True)),
        new_code_cell(
            "assert total is not ...\n" + hidden('expect(total, np.sum(values), "Add them up.")'),
            metadata=role("q1", 1),
        ),
        new_code_cell(
            solution("def double(x):\n    return 2 * x"), metadata=role("a2", solution=True)
        ),
        new_code_cell(
            "assert double(2) == 4\n" + hidden('expect(double(7), 14, "Try other numbers.")'),
            metadata=role("q2", 2),
        ),
        new_markdown_cell("A model answer, in prose.", metadata=role("q3", 3, solution=True)),
    ]
    nbformat.write(new_notebook(cells=cells), folder / f"{name}.ipynb")
    return folder / f"{name}.ipynb"


class Submission:
    def __init__(self, master, **sources):
        self.notebook = json.loads(read_master(master).student_copy())
        self.cells = self.notebook["cells"]
        for grade_id, source in sources.items():
            self.cell(grade_id)["source"] = source

    def cell(self, grade_id):
        ids = [cell["metadata"].get("nbgrader", {}).get("grade_id") for cell in self.cells]
        return self.cells[ids.index(grade_id)]

    def add(self, source, before):
        self.cells.insert(self.cells.index(self.cell(before)), new_code_cell(source))
        return self

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(self.notebook))
        return path


RIGHT = {"a1": "total = sum(values)", "a2": "def double(x):\n    return x + x"}


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows, encoding="utf-8-sig", **dialect):
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file, **dialect).writerows([rows[0], *(row.values() for row in rows)])


def grade(master, source, out, *flags):
    assert main(["grade", str(master), str(source), "--out", str(out), *map(str, flags)]) == 0
    return {row["student"]: row for row in read_rows(out / "grades.csv")}
