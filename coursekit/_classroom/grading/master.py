"""An instructor's master, and the student copy made from it."""

from __future__ import annotations

import copy
import json
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from coursekit._classroom.grading.notebook import Cell, read_notebook

FORMAT = 1
ID_LINE = re.compile(r"^(student_id|STUDENT_ID)\s*=.*$", re.MULTILINE)
_MARKER = re.compile(
    r"(\s*)[#=\s]*(BEGIN|END)\s+(SOLUTION|HIDDEN TESTS?|MARK SCHEME)[#=\s]*", re.IGNORECASE
)
_ROLES = {"SOLU": ("answer", "written"), "HIDD": ("check",), "MARK": ("written",)}
_CODE_STUB, _TEXT_STUB = "...  # Your code here", "*Write your answer here.*"


@dataclass(frozen=True)
class Master:
    path: Path
    cells: list[Cell]
    public: list[str]  # each cell's source as students get it
    secrets: list[str]

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def files(self) -> Path:
        """A folder of this name beside the master goes wherever the notebook is run."""
        return self.path.with_suffix("")

    def graded(self, *roles: str) -> list[Cell]:
        return [cell for cell in self.cells if cell.role in roles]

    @property
    def questions(self) -> dict[str, float]:
        points: dict[str, float] = {}
        for cell in self.graded("check", "written"):
            points[cell.question] = points.get(cell.question, 0) + cell.points
        return points

    def student_copy(self, student: str | None = None) -> bytes:
        cells = []
        for number, (cell, source) in enumerate(zip(self.cells, self.public, strict=True)):
            metadata = {
                k: copy.deepcopy(v)
                for k, v in cell.raw.get("metadata", {}).items()
                if k in ("nbgrader", "tags", "jupyter")
            }
            if cell.role:
                metadata["deletable"] = False
            if cell.role in ("given", "check") and not ID_LINE.search(source):
                metadata["editable"] = False
            source = (
                source if student is None or not is_given(cell) else with_student(source, student)
            )
            new = {
                "cell_type": cell.raw["cell_type"],
                "id": cell.cell_id or f"cell-{number}",
                "metadata": metadata,
                "source": source,
            }
            if cell.is_code:
                new |= {"execution_count": None, "outputs": []}
            elif attachments := cell.raw.get("attachments"):
                new["attachments"] = {
                    name: data for name, data in attachments.items() if name in source
                }
            cells.append(new)
        metadata = {
            "coursekit": {"format": FORMAT, "assignment": self.name},
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        }
        notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
        return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def is_given(cell: Cell) -> bool:
    return cell.role in ("given", "")


def with_student(source: str, student: str) -> str:
    return ID_LINE.sub(
        lambda found: f"{found[1]} = {json.dumps(student, ensure_ascii=False)}", source
    )


def read_master(path: Path) -> Master:
    try:
        cells, metadata = read_notebook(path.read_bytes())
        if "coursekit" in metadata:
            raise ValueError("it is a student copy, not a master")
        _check_grades(cells)
        split = [_split(cell, number) for number, cell in enumerate(cells, 1)]
    except ValueError as error:
        raise ValueError(f"{path.name} cannot serve as a master: {error}.") from None
    return Master(
        path, cells, [public for public, _ in split], [s for _, found in split for s in found]
    )


def _check_grades(cells: list[Cell]) -> None:
    graded = [cell for cell in cells if cell.role in ("check", "written")]
    if not graded:
        raise ValueError("no cell has the nbgrader metadata 'grade': true")
    for grade_id, count in Counter(cell.grade_id for cell in cells if cell.role).items():
        if count > 1 or not re.fullmatch(r"[\w-]+", grade_id):
            raise ValueError(
                "each nbgrader cell needs a grade_id of its own, in letters, digits, _ and "
                f"-, and {count} have {grade_id!r}"
            )
    for cell in graded:
        if type(cell.points) not in (int, float) or not 0 <= cell.points < math.inf:
            raise ValueError(f"{cell.grade_id} needs a number of points, not {cell.points!r}")
        if cell.question in ("", "student", "total", "status") or (
            cell.role == "check" and not cell.is_code
        ):
            raise ValueError(
                f"{cell.grade_id} must be a code cell, and not be named student, total or status"
            )


def _split(cell: Cell, number: int) -> tuple[str, list[str]]:
    """A cell's public source, and the blocks taken out of it."""
    public: list[str] = []
    secrets: list[list[str]] = []
    inside, stub = "", _CODE_STUB if cell.is_code else _TEXT_STUB
    has_solution = False
    for line in cell.source.split("\n"):
        if not (marker := _MARKER.fullmatch(line)):
            (secrets[-1] if inside else public).append(line)
            continue
        kind, begins = marker[3][:4].upper(), marker[2].upper() == "BEGIN"
        if cell.role not in _ROLES[kind]:
            raise ValueError(
                f"cell {number} has '{line.strip()}', but its nbgrader metadata does not "
                "make it that kind of cell"
            )
        if inside != ("" if begins else kind):
            raise ValueError(f"in cell {number}, '{line.strip()}' has no partner")
        inside = kind if begins else ""
        if begins:
            secrets.append([])
        elif kind == "SOLU":
            public.append(marker[1] + (_assigned(secrets[-1]) if cell.is_code else "") + stub)
            has_solution = True
    if inside:
        raise ValueError(f"cell {number} has a BEGIN marker with no END")
    is_task = cell.raw.get("metadata", {}).get("nbgrader", {}).get("task")
    if cell.role in ("answer", "written") and not has_solution and not is_task:
        return stub, [cell.source]
    return "\n".join(public).rstrip(), ["\n".join(block) for block in secrets]


def _assigned(solution: list[str]) -> str:
    """As in "slope = ", when the solution's last statement sets that name."""
    statements = [line for line in solution if re.match(r"\w", line)]
    found = statements and re.match(r"(\w+(?:, \w+)*) = ", statements[-1])
    return found[0].replace(",", " =") if found else ""
