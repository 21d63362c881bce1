"""An instructor's master, and the copies made from it."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coursekit._classroom.grading.markers import SOLUTION, Secret, split
from coursekit._classroom.grading.notebook import Cell, headings, notebook_bytes, read_notebook

FORMAT = 1
ID_LINE = re.compile(r"^(student_id|STUDENT_ID)\s*=.*$", re.MULTILINE)


@dataclass(frozen=True)
class Master:
    path: Path
    cells: list[Cell]
    public: list[str]  # each cell's source as students get it
    hidden: list[list[Secret]]  # and what was taken out of it

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def files(self) -> Path:
        """A folder of this name beside the master goes wherever the notebook is run."""
        return self.path.with_suffix("")

    @property
    def secrets(self) -> list[str]:
        return [secret.text for found in self.hidden for secret in found]

    def graded(self, *roles: str) -> list[Cell]:
        return [cell for cell in self.cells if cell.role in roles]

    @property
    def questions(self) -> dict[str, float]:
        points: dict[str, float] = {}
        for cell in self.graded("check", "written"):
            points[cell.question] = points.get(cell.question, 0) + cell.points
        return points

    def title_of(self, grade_id: str) -> str:
        """The heading that a student sees over this cell or question, or "" if it has none."""
        at = next((i for i, c in enumerate(self.cells) if grade_id in (c.grade_id, c.question)), -1)
        found = [
            (i, level, text)
            for i, cell in enumerate(self.cells)
            if cell.raw["cell_type"] == "markdown"
            for level, text in headings(self.public[i])
        ]
        if [level for _, level, _ in found].count(1) == 1 and found[0][1] == 1:
            del found[0]  # the title of the whole notebook
        own = [each for each in found if each[0] == at]
        above = [each for each in found if each[0] < at]
        if not (nearest := own[:1] or above[-1:]):
            return ""
        start, _, title = nearest[0]
        # The heading is another question's, if that one ended and something new was then asked.
        has_ended = False
        for cell in self.cells[start : at + 1]:
            if has_ended and not (cell.is_code and cell.is_fixed):
                return ""
            is_graded = cell.role in ("check", "written")
            has_ended |= is_graded and cell.question != self.cells[at].question
        return title

    def student_copy(
        self, student: str | None = None, files: Sequence[str] = (), notebooks: Sequence[str] = ()
    ) -> bytes:
        """`files` names what is handed out beside it, for `coursekit check` to find.

        `notebooks` names the notebooks that the student gets, this one first.
        """
        sources = [
            with_student(source, student) if student is not None and is_given(cell) else source
            for cell, source in zip(self.cells, self.public, strict=True)
        ]
        return self._copy(sources, {"files": list(files)} if files else {}, notebooks)

    def solutions_copy(self, notebooks: Sequence[str] = ()) -> bytes:
        """With the model answers, and without the hidden tests and mark schemes."""
        return self._copy([split(cell, 0, [SOLUTION])[0] for cell in self.cells], {}, notebooks)

    def renamed(self, source: str, is_code: bool, notebooks: Sequence[str]) -> str:
        """Where a cell's text means this notebook, it gives the first of these names instead."""
        own = notebooks[0]

        def rename(found: re.Match[str]) -> str:
            if found["command"] is None:
                return own
            if found["name"] != self.path.name and found["name"].strip('"') in notebooks:
                return found[0]
            return found["command"] + (f'"{own}"' if " " in own else own)

        name = rf"(?<![\w./-]){re.escape(self.path.name)}\b"
        command = rf'(?P<command>coursekit check +)(?P<name>{name}|"[^"]+\.ipynb"|[\w./-]+\.ipynb)'
        return "\n".join(
            re.sub(command if is_code and "#" not in line else f"{command}|{name}", rename, line)
            for line in source.split("\n")
        )

    def _copy(self, sources: list[str], label: dict[str, Any], notebooks: Sequence[str]) -> bytes:
        cells = []
        for cell, source in zip(self.cells, sources, strict=True):
            source = self.renamed(source, cell.is_code, notebooks or [self.path.name])
            metadata = {
                k: v
                for k, v in (cell.raw.get("metadata") or {}).items()
                if k in ("nbgrader", "tags", "jupyter")
            }
            if cell.role:
                metadata["deletable"] = False
            is_locked = cell.role == "given" and cell.marks.get("locked", True)
            if (is_locked or cell.role == "check") and not ID_LINE.search(source):
                metadata["editable"] = False
            new = {"cell_type": cell.raw["cell_type"], "metadata": metadata, "source": source}
            if cell.cell_id:
                new["id"] = cell.cell_id
            if not cell.is_code and (attachments := cell.raw.get("attachments")):
                new["attachments"] = {
                    name: data for name, data in attachments.items() if name in source
                }
            cells.append(new)
        return notebook_bytes(cells, coursekit={"format": FORMAT, "assignment": self.name} | label)


def is_given(cell: Cell) -> bool:
    return cell.role in ("given", "")


def with_student(source: str, student: str) -> str:
    return ID_LINE.sub(
        lambda found: f"{found[1]} = {json.dumps(student, ensure_ascii=False)}", source
    )


def read_master(path: Path, needs_grades: bool = True) -> Master:
    try:
        cells, metadata = read_notebook(path.read_bytes())
        if "coursekit" in metadata:
            raise ValueError("it is a student copy, not a master")
        language = str((metadata.get("kernelspec") or {}).get("language") or "python")
        if not language.lower().startswith("python"):
            raise ValueError(f"it is in {language}, and only Python can be graded")
        if needs_grades and not any(cell.role in ("check", "written") for cell in cells):
            raise ValueError("no cell has the nbgrader metadata 'grade': true")
        _check_grades(cells)
        parts = [split(cell, number) for number, cell in enumerate(cells, 1)]
    except ValueError as error:
        message = f"{path.name} cannot serve as a master: {error}"
        raise ValueError(message if message.endswith("?") else f"{message}.") from None
    return Master(path, cells, [public for public, _ in parts], [found for _, found in parts])


def _check_grades(cells: list[Cell]) -> None:
    counts = Counter(cell.grade_id for cell in cells)
    for number, cell in enumerate(cells, 1):
        if is_given(cell):
            continue
        if counts[cell.grade_id] > 1 or not re.fullmatch(r"[\w-]+", cell.grade_id):
            raise ValueError(
                f"cell {number} needs a grade_id of its own, in letters, digits, _ and -, and "
                f"has {cell.grade_id!r}"
            )
        if cell.role == "answer":
            continue
        if type(cell.points) not in (int, float) or not 0 <= cell.points < math.inf:
            raise ValueError(f"{cell.grade_id} needs a number of points, not {cell.points!r}")
        if cell.question in ("", "student", "total", "status") or (
            cell.role == "check" and not cell.is_code
        ):
            raise ValueError(
                f"{cell.grade_id} must be a code cell, and not be named student, total or status"
            )
        if re.search(r"^\s*#+\s*(HASHED\s+)?AUTOTEST\b", cell.source, re.MULTILINE):
            raise ValueError(
                f"cell {number} ({cell.grade_id}) has an AUTOTEST line, which is not supported: it "
                "is only a comment, and would pass for everyone. Write its tests as asserts"
            )
