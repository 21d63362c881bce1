"""Which of the master's cells each cell of a submission is."""

from __future__ import annotations

import re
from dataclasses import replace
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from coursekit._classroom.grading.markers import without_stubs
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.notebook import Cell, squeezed
from coursekit._classroom.grading.syntax import names_set, statements

_MOST_WORDS = 600  # that are compared; the time grows with their square


class Placed(NamedTuple):
    """A cell of the submission, and where it belongs among the master's."""

    cell: Cell
    number: int
    place: int | None  # None for a cell that the student added
    anchor: int  # its own place or the nearest one above it, and -1 at the very top
    is_unchanged: bool


def place_all(master: Master, cells: list[Cell]) -> list[Placed]:
    """By grade_id or exact text, then by cell id, then by likeness to a missing cell."""
    cells = _with_our_file_names(master, cells)
    by_grade_id = _unique([cell.grade_id for cell in master.cells])
    by_text = _unique([squeezed(public) for public in master.public])
    by_id = _unique([cell.cell_id for cell in master.cells])
    places = [by_grade_id.get(c.grade_id, by_text.get(squeezed(c.source))) for c in cells]
    pairs = list(zip(cells, places, strict=True))
    # A corrected master may have had its cells numbered afresh.
    if all(by_id.get(c.cell_id, at) == at for c, at in pairs if c.grade_id in by_grade_id):
        places = [by_id.get(c.cell_id) if at is None and not c.grade_id else at for c, at in pairs]
    placed, anchor = [], -1
    for i, cell in enumerate(cells):
        if places[i] is None:
            places[i] = _lookalike(master, cell, anchor, places, i)
        place = places[i]
        anchor = anchor if place is None else place
        is_unchanged = place is not None and _bare(cell.source) == _bare(master.public[place])
        placed.append(Placed(cell, i + 1, place, anchor, is_unchanged))
    return placed


def _with_our_file_names(master: Master, cells: list[Cell]) -> list[Cell]:
    """A handout calls itself by its own name, which is no edit of the student's."""
    for cell, public in zip(master.cells, master.public, strict=True):
        for line in (line for line in public.split("\n") if ".ipynb" in line):
            parts = master.renamed(line, cell.is_code, ["\0"]).split("\0")
            pattern = r'"?[\w@+./ -]{1,100}\.ipynb"?'.join(map(re.escape, parts))
            ours = line.replace("\\", r"\\")
            cells = [replace(c, source=re.sub(f"(?m)^{pattern}$", ours, c.source)) for c in cells]
    return cells


def _unique(keys: list[str]) -> dict[str, int]:
    return {key: i for i, key in enumerate(keys) if key and keys.count(key) == 1}


def _bare(source: str) -> list[str]:
    return [line.rstrip() for line in without_stubs(source).split("\n") if line.strip()]


def _lookalike(
    master: Master, cell: Cell, anchor: int, places: list[int | None], position: int
) -> int | None:
    """A missing cell that belongs between this one's neighbours, and that it may once have been."""
    end = next((at for at in places[position:] if at is not None), len(master.cells))
    for i in range(anchor + 1, end):
        original, public = master.cells[i], master.public[i]
        if i in places or original.is_code != cell.is_code:
            continue
        if squeezed(cell.source) == squeezed(public):
            return i
        if original.is_fixed and (
            likeness(cell.source, public) > 0.6
            or (cell.is_code and names_set(statements(public)) & names_set(statements(cell.source)))
            or (public.strip() and cell.source.startswith(public.strip().split("\n")[0]))
        ):
            return i
    return None


def likeness(one: str, other: str) -> float:
    ours, theirs = (text.split()[:_MOST_WORDS] for text in (one, other))
    return SequenceMatcher(None, ours, theirs, autojunk=False).ratio()


def fit(master: Master, cells: list[Cell], metadata: dict[str, Any]) -> float:
    """How surely a notebook is this assignment: above a half is sure enough.

    Its label can be lost, masters are renamed and reworded, and some students start afresh.
    """
    label = metadata.get("coursekit")
    if isinstance(label, dict) and label.get("assignment") == master.name:
        return 2.0
    fixed = [i for i, c in enumerate(master.cells) if c.is_fixed and master.public[i].strip()]
    texts = {squeezed(cell.source) for cell in cells}
    # Ids such as q1 and cell-3 are shared by assignments, so the text must agree as well.
    alike = {
        each.place
        for each in place_all(master, cells)
        if each.place is not None
        and (
            likeness(each.cell.source, master.public[each.place]) > 0.75
            or (not each.cell.is_code and _heading(each.cell) == _heading(master.cells[each.place]))
        )
    }
    found = sum(i in alike or squeezed(master.cells[i].source) in texts for i in fixed)
    shares = [found / max(len(fixed), 1)]
    checks = " ".join(cell.source for cell in master.graded("check"))
    solved = set().union(*(names_set(statements(c.source)) for c in master.graded("answer")))
    asked = {name for name in solved if len(name) > 2 and name in checks}
    if asked and not label:
        defined = set().union(*(names_set(statements(c.source)) for c in cells if c.is_code))
        shares.append(0.9 * len(asked & defined) / len(asked))
    # nbgrader's own ids are random, and so are proof by themselves.
    if own := {cell.grade_id for cell in master.cells if len(cell.grade_id) > 15}:
        shares.append(0.9 * len(own & {cell.grade_id for cell in cells}) / len(own))
    return max(shares)


def _heading(cell: Cell) -> str:
    return cell.source.strip().split("\n")[0]
