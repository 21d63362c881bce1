"""Small masters and submissions as plain JSON, without cell ids, as older Jupyters wrote them."""

import html
import json
import zipfile

from coursekit._cli.main import main
from tests.classroom.grading.classroom import read_rows, write_rows


def code(source, kind="code", **marks):
    cell = {"cell_type": kind, "source": source, "metadata": {}}
    if marks:
        flags = dict.fromkeys(["grade", "solution", "locked", "task"], False)
        cell["metadata"]["nbgrader"] = flags | {"schema_version": 3} | marks
    return cell | ({"outputs": [], "execution_count": None} if kind == "code" else {})


def text(source, **marks):
    return code(source, "markdown", **marks)


def given(source, name="setup"):
    return code(source, grade_id=name, locked=True)


def answer(source, name="a"):
    return code(source, grade_id=name, solution=True)


def check(source, name="q1", points=1):
    return code(source, grade_id=name, grade=True, locked=True, points=points)


def written(source, name="why", kind="markdown"):
    return code(source, kind, grade_id=name, grade=True, solution=True, points=3)


def solution(source, indent=""):
    return "\n".join(indent + line for line in ["### BEGIN SOLUTION", source, "### END SOLUTION"])


def hidden(source):
    return f"### BEGIN HIDDEN TESTS\n{source}\n### END HIDDEN TESTS"


def as_json(cells):
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(whole)


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else as_json(content), encoding="utf-8")
    return path


def zipped(target, files):
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, as_json(content) if isinstance(content, list) else content)
    return target


def homework(x=4, why=None):
    """One check of 1 point and, if `why` is given, a written answer of 3."""
    cells = [text("# Homework"), answer(f"x = {x}"), check("assert x == 4")]
    return cells if why is None else [*cells, text("Explain why it is so."), written(why)]


class Course:
    """An instructor at a terminal, in a folder with the master hw.ipynb."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.said = folder, capsys, ""

    def save(self, name, content):
        return save(self.folder / name, content)

    def run(self, *words, code=0):
        self.capsys.readouterr()
        ended = main(list(map(str, words)))
        self.said = "".join(self.capsys.readouterr())
        assert ended == code, self.said
        return self.said

    def grade(self, source="in", *flags, master="hw.ipynb"):
        self.run("grade", master, source, "--out", "out", *flags)
        return self.rows()

    def rows(self, name="out/grades.csv", key="student"):
        return {row[key]: row for row in read_rows(self.folder / name)}

    def totals(self):
        return {student: float(row["total"]) for student, row in self.rows().items()}

    def answers(self):
        rows = read_rows(self.folder / "out" / "marks.csv")
        return {(row["student"], row["question"]): row["answer"] for row in rows}

    def fill_marks(self, mark):
        path = self.folder / "out" / "marks.csv"
        path.write_bytes(path.read_bytes().replace(b",3,,,", f",3,{mark},Fair.,".encode()))

    def marks(self):
        rows = read_rows(self.folder / "out" / "marks.csv")
        return {row["student"]: (row["mark"], row["comment"]) for row in rows}

    def edit_marks(self, student, **cells):
        rows = read_rows(path := self.folder / "out" / "marks.csv")
        write_rows(path, [row | cells if row["student"] == student else row for row in rows])

    def regrade(self, *flags, code=0, master="hw.ipynb"):
        return self.run("grade", master, "--out", "out", *flags, code=code)

    def page(self, name):
        return html.unescape((self.folder / "out" / name).read_text(encoding="utf-8"))
