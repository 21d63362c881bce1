"""A notebook's cells and their nbgrader roles."""

from __future__ import annotations

import html
import json
import re
from dataclasses import dataclass
from typing import Any

import mistune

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

    @property
    def marks(self) -> dict[str, Any]:
        return (self.raw.get("metadata") or {}).get("nbgrader") or {}

    @property
    def is_task(self) -> bool:
        return bool(self.marks.get("task"))

    @property
    def is_fixed(self) -> bool:
        """Whether its text is the instructor's, and not the student's to write."""
        return self.role not in ("answer", "written")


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
    source = "".join(raw.get("source") or "").encode(errors="replace").decode()
    source = source.replace("\r\n", "\n").replace("\0", "")
    identity = str(raw.get("id") or ""), str(marks.get("grade_id") or "")
    points = marks.get("points", 0)
    if isinstance(points, str) and re.fullmatch(r"\d+\.?\d*", points):  # as old nbgrader wrote it
        points = float(points)
    return Cell(raw["cell_type"] == "code", source, *identity, _role(marks), points, raw)


def _role(marks: dict[str, Any]) -> str:
    if marks.get("task") or (marks.get("grade") and marks.get("solution")):
        return "written"
    if marks.get("grade"):
        return "check"
    if marks.get("solution"):
        return "answer"
    return "given" if marks.get("grade_id") or marks.get("locked") else ""


def notebook_bytes(cells: list[dict[str, Any]], **metadata: object) -> bytes:
    """A valid notebook, from cells that need only a `cell_type` and a `source`."""
    whole = []
    for number, cell in enumerate(cells):
        new = {"cell_type": "", "id": f"cell-{number}", "metadata": {}} | cell
        if cell["cell_type"] == "code":
            new |= {"execution_count": None, "outputs": []}
        whole.append(new)
    metadata["kernelspec"] = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = {"cells": whole, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode(errors="replace")


def squeezed(text: str) -> str:
    return "".join(text.split())


def headings(markdown: str) -> list[tuple[int, str]]:
    """Each one's level and plain text. A formula stays as it was typed."""
    formulas = re.compile(r"\$[^$\n]+\$")
    guarded = formulas.sub(lambda found: re.sub(r"([^\w\s]|_)", r"\\\1", found[0]), markdown)
    found = re.findall(r"(?is)<h([1-6])\b[^>]*>(.*?)</h\1>", str(mistune.html(guarded)))
    texts = ((level, html.unescape(re.sub(r"<[^>]*>", "", inner))) for level, inner in found)
    return [(int(level), " ".join(text.split())) for level, text in texts if text.strip()]
