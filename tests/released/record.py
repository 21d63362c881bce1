"""Record what a release offers, hands out and writes, for test_released.py.

Run it in a checkout of that release, with its own Python: python record.py COMMIT.zip
"""

import contextlib
import csv
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import nbformat

ASSIGNMENT = "a1-least-squares.ipynb"
KEPT_LESSONS = {".coursekit.json", "guide.ipynb", "00-start-here.ipynb", ASSIGNMENT}
PUBLIC = ["simulate", "plots", "widgets", "exercises", "assignments", "estimators", "results"]
CHECK = re.compile(r"^tutor\.(exercise_\w+)\.check\(.*", re.MULTILINE | re.DOTALL)


def coursekit(*words):
    subprocess.check_call([sys.executable, "-m", "coursekit", *map(str, words)])


def public_callables():
    """Each public function and class, and each method that coursekit gives such a class."""
    for module in map(import_module, ["coursekit", *(f"coursekit.{name}" for name in PUBLIC)]):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            has_public_constructor = module.__name__ != "coursekit.results"
            if callable(item) and has_public_constructor and name != "CoursekitWarning":
                yield path, item
            if inspect.isclass(item):
                for method, function in inspect.getmembers(item, inspect.isfunction):
                    if function.__module__.startswith("coursekit") and method[0] != "_":
                        yield f"{path}.{method}", function


def signatures():
    return {
        path: [
            [argument.name, argument.kind.name, repr(argument.default)]
            for argument in inspect.signature(function).parameters.values()
        ]
        for path, function in public_callables()
    }


def commands():
    """Each command's flags, and its other arguments in order."""
    from coursekit._cli.main import _parser

    parsers = _parser()._subparsers._group_actions[0].choices
    return {
        name: {
            "flags": [flag for action in parser._actions for flag in action.option_strings],
            "arguments": [action.dest for action in parser._actions if not action.option_strings],
        }
        for name, parser in parsers.items()
    }


def code_cells(path):
    """A lesson's code, with each solution and its check after the exercise."""
    from coursekit.exercises import tutor

    cells = []
    with contextlib.chdir(path.parent):
        answers = tutor(path.stem)
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "code":
                cells.append(cell.source)
                if check := CHECK.search(cell.source):
                    cells.append(f"{getattr(answers, check[1])._solution}\nassert {check[0]}")
    return cells


def record_lessons(folder):
    coursekit("lab", folder / "lessons", "--copy-only")
    code = {path.stem: code_cells(path) for path in sorted(folder.glob("lessons/[0-9]*.ipynb"))}
    (folder / "code.json").write_text(json.dumps(code), encoding="utf-8")
    for path in list((folder / "lessons").rglob("*.*")):
        if path.name not in KEPT_LESSONS and path.parent.name != "answers":
            path.unlink()
    address = "git+https://example.org/coursekit.git"
    coursekit(
        "colab", "--lessons", folder / "lessons", "--out", folder / "colab", "--install", address
    )


def hand_in(folder, student, count, time):
    """Answer the first `count` questions, and file the work as nbgrader's exchange does."""
    answers = {
        cell.id: re.sub(r" *### (BEGIN|END) SOLUTION\n?", "", cell.source)
        if cell.cell_type == "code"
        else "The sandwich mends the errors, and leaves the slopes alone."
        for cell in nbformat.read(folder / ASSIGNMENT, as_version=4).cells
        if cell.metadata.get("nbgrader", {}).get("solution")
    }
    notebook = nbformat.read(folder / "released" / f"{student}.ipynb", as_version=4)
    for cell in [cell for cell in notebook.cells if cell.id in answers][:count]:
        cell.source = answers[cell.id]
    own = folder / "handed-in" / student / Path(ASSIGNMENT).stem
    own.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, own / ASSIGNMENT)
    (own / "timestamp.txt").write_text(f"{time} UTC")


def record_a_class(folder):
    """s01 hands in twice, and has a written mark. s03 is absent.

    s02 and s04 are late. s02 has a question overridden, and s04 an extension.
    """
    master, roster, marked = folder / ASSIGNMENT, folder / "class.csv", folder / "marked"
    shutil.copy(Path("notebooks/assignments") / ASSIGNMENT, master)
    roster.write_text("student\ns01\ns02\ns03\ns04\n")
    coursekit("release", master, "--roster", roster, "--out", folder / "released")
    grade = ["grade", master, folder / "handed-in", "--roster", roster, "--out", marked]
    hand_in(folder, "s01", 1, "2026-01-20 09:00:00.000000")
    hand_in(folder, "s02", 1, "2026-02-02 12:00:00.000000")
    hand_in(folder, "s04", 2, "2026-02-02 12:00:00.000000")
    coursekit(*grade, "--due", "2026-01-30 17:00+00:00", "--late-penalty", 10)
    hand_in(folder, "s01", None, "2026-01-25 09:00:00.000000")
    coursekit(*grade)
    shutil.rmtree(folder / "released")

    with (marked / "marks.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    with (marked / "marks.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"mark": "1.5", "comment": "Say why."} for row in rows)
    coursekit("override", marked, "s02", "q2", 1, "--reason", "Right method.")
    coursekit("extend", marked, "s04", "2026-02-05 17:00+00:00")
    coursekit(*grade)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, record in [("signatures", signatures), ("commands", commands)]:
            Path(scratch, f"{name}.json").write_text(json.dumps(record()), encoding="utf-8")
        record_lessons(Path(scratch))
        record_a_class(Path(scratch))
        shutil.make_archive(sys.argv[1].removesuffix(".zip"), "zip", scratch)
