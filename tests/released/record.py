"""Record what a release hands out and writes, for test_released.py.

Run it in a checkout of that release, with its own Python: python record.py OUT.zip
"""

import csv
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

ASSIGNMENT = "a1-least-squares.ipynb"
KEPT_LESSONS = {".coursekit.json", "guide.ipynb", "00-start-here.ipynb", ASSIGNMENT}


def coursekit(*words):
    subprocess.check_call([sys.executable, "-m", "coursekit", *map(str, words)])


def code_cells(path):
    """A lesson's code, with each printed solution and its check after the exercise."""
    cells = []
    for cell in nbformat.read(path, as_version=4).cells:
        if "solution" in cell.metadata.get("tags", []):
            solution = re.search(r"```python\n(.*?)```", cell.source, re.DOTALL)[1]
            cells.append(f"{solution}\nassert {cells[-1].splitlines()[-1]}")
        elif cell.cell_type == "code":
            cells.append(cell.source)
    return cells


def record_lessons(folder):
    coursekit("lab", folder / "lessons", "--copy-only")
    code = {path.stem: code_cells(path) for path in sorted(folder.glob("lessons/[0-9]*.ipynb"))}
    (folder / "code.json").write_text(json.dumps(code), encoding="utf-8")
    for path in list((folder / "lessons").rglob("*.*")):
        if path.name not in KEPT_LESSONS:
            path.unlink()


def record_a_class(folder):
    """s01 answers everything and has a written mark; s02 answers one question; s03 is absent."""
    master, roster = folder / ASSIGNMENT, folder / "class.csv"
    shutil.copy(Path("notebooks/assignments") / ASSIGNMENT, master)
    roster.write_text("student\ns01\ns02\ns03\n")
    coursekit("release", master, "--roster", roster, "--out", folder / "handed-in")
    answers = {
        cell.id: re.sub(r" *### (BEGIN|END) SOLUTION\n?", "", cell.source)
        if cell.cell_type == "code"
        else "The sandwich mends the errors, and leaves the slopes alone."
        for cell in nbformat.read(master, as_version=4).cells
        if cell.metadata.get("nbgrader", {}).get("solution")
    }
    for student, count in [("s01", len(answers)), ("s02", 1)]:
        path = folder / "handed-in" / f"{student}.ipynb"
        notebook = nbformat.read(path, as_version=4)
        for cell in [cell for cell in notebook.cells if cell.id in answers][:count]:
            cell.source = answers[cell.id]
        nbformat.write(notebook, path)
    (folder / "handed-in" / "s03.ipynb").unlink()

    grade = ["grade", master, folder / "handed-in", "--roster", roster, "--out", folder / "marked"]
    coursekit(*grade)
    marks = folder / "marked" / "marks.csv"
    with marks.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    with marks.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"mark": "1.5", "comment": "Say why."} for row in rows)
    coursekit(*grade)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record_lessons(Path(scratch))
        record_a_class(Path(scratch))
        shutil.make_archive(sys.argv[1].removesuffix(".zip"), "zip", scratch)
