"""Reading a notebook's cells and their nbgrader roles."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

MOST_BYTES = 30_000_000
MOST_CELLS = 2_000


@dataclass(frozen=True)
class Cell:
    is_code: bool
    source: str
    cell_id: str
    grade_id: str
    role: str  # "given", "answer", "check" or "written"; "" for a cell with no nbgrader metadata
    points: Any
    raw: dict[str, Any]

    @property
    def question(self) -> str:
        """The checks q1--a and q1--b are two parts of question q1."""
        return self.grade_id.partition("--")[0]


def read_notebook(content: bytes) -> tuple[list[Cell], dict[str, Any]]:
    """The cells and the metadata. Lenient, since a slightly invalid notebook still holds work."""
    if not content.strip():
        raise ValueError("the file is empty")
    if len(content) > MOST_BYTES:
        raise ValueError(f"the file is over {MOST_BYTES // 10**6} MB")
    try:
        notebook = json.loads(content)
        cells, metadata = (
            [_cell(raw) for raw in notebook["cells"]],
            dict(notebook.get("metadata") or {}),
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError("the file is not a readable notebook (broken JSON)") from None
    if len(cells) > MOST_CELLS:
        raise ValueError(f"the notebook has over {MOST_CELLS:,} cells")
    return cells, metadata


def _cell(raw: dict[str, Any]) -> Cell:
    marks = (raw.get("metadata") or {}).get("nbgrader") or {}
    if marks.get("task") or (marks.get("grade") and marks.get("solution")):
        role = "written"
    else:
        role = (
            "check"
            if marks.get("grade")
            else "answer"
            if marks.get("solution")
            else "given"
            if marks
            else ""
        )
    source = "".join(raw.get("source", "")).encode(errors="replace").decode().replace("\r\n", "\n")
    identity = str(raw.get("id", "")), str(marks.get("grade_id") or "")
    return Cell(raw["cell_type"] == "code", source, *identity, role, marks.get("points", 0), raw)
