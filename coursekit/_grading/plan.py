"""Putting a student's cells into a fresh copy of the master."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from typing import Any, NamedTuple

from IPython.core.inputtransformer2 import TransformerManager

from coursekit._grading.master import ID_LINE, Master, is_given, with_student
from coursekit._grading.notebook import Cell

_NBVAL_MARKER = re.compile(r"^\s*#+\s*(NBVAL_\w+|PYTEST_VALIDATE_IGNORE_OUTPUT)\s*$", re.MULTILINE)


class Step(NamedTuple):
    kind: str  # "given", "student" or "check"
    source: str
    label: str  # a check's grade_id, or words for the cell


class Merged(NamedTuple):
    steps: list[Step]  # in the master's order
    as_written: list[Step]  # in the student's order, with every check last
    is_reordered: bool
    answered_below: set[str]  # checks that have a cell of the student's just below them
    written: dict[str, str]
    typed_id: str | None


def student_step(cell: Cell, number: int) -> Step:
    return Step("student", _NBVAL_MARKER.sub("", cell.source), f"cell {number}")


def is_same_assignment(master: Master, cells: list[Cell], metadata: dict[str, Any]) -> bool:
    """By its label or, since that can be lost and masters renamed, by most of its fixed text."""
    label = metadata.get("coursekit")
    if isinstance(label, dict) and label.get("assignment") == master.name:
        return True
    fixed = [
        (cell.source.strip(), public.strip())
        for cell, public in zip(master.cells, master.public, strict=True)
        if cell.role not in ("answer", "written")
    ]
    sources = {cell.source.strip() for cell in cells}
    return 2 * sum(bool(sources & set(versions)) for versions in fixed) > len(fixed)


def merge(master: Master, cells: list[Cell], student: str) -> Merged:
    """A cell that the student added stays with the master's cell above it."""
    places = [_place(master, cell) for cell in cells]
    ours = {
        i: _master_step(master, i, student)
        for i, cell in enumerate(master.cells)
        if cell.is_code and cell.role not in ("answer", "written")
    }
    theirs: defaultdict[int, list[Step]] = defaultdict(list)
    in_order: list[Step] = []
    written: defaultdict[str, list[str]] = defaultdict(list)
    anchor, typed_id = -1, None
    for number, (cell, place) in enumerate(zip(cells, places, strict=True), 1):
        anchor = anchor if place is None else place
        original = master.cells[anchor] if anchor >= 0 else None
        is_unchanged = place is not None and cell.source.strip() == master.public[place].strip()
        if place in ours and (found := ID_LINE.search(cell.source)):
            typed_id = next(iter(re.findall(r"""["']([^"']*)["']""", found[0])), None)
        if (
            original
            and original.role == "written"
            and not is_unchanged
            and (place is not None or not cell.is_code)
        ):
            written[original.grade_id].append(cell.source.replace(master.public[anchor], ""))
        if place in ours:
            in_order += [ours[place]] * (ours[place].kind == "given")
            if (
                is_unchanged
                or ID_LINE.search(cell.source)
                or cell.source == master.cells[place].source
            ):
                continue
        is_spare_stub = is_unchanged and places.count(place) > 1
        if cell.is_code and cell.source.strip() and not is_spare_stub:
            theirs[anchor].append(student_step(cell, number))
            in_order.append(theirs[anchor][-1])

    steps = [*theirs[-1]]
    for i in range(len(master.cells)):
        steps += [ours[i], *theirs[i]] if i in ours else theirs[i]
    first_answer = next((i for i, cell in enumerate(master.cells) if not is_given(cell)), 0)
    set_up = [
        step
        for i, step in ours.items()
        if step.kind == "given" and (i < first_answer or i not in places)
    ]
    checks = [step for step in ours.values() if step.kind == "check"]
    known = [place for place in places if place is not None]
    return Merged(
        steps,
        [*set_up, *(step for step in in_order if step not in set_up), *checks],
        known != sorted(known)
        or any(i not in known for i, c in enumerate(master.cells) if c.role == "answer"),
        {step.label for i, step in ours.items() if step.kind == "check" and theirs[i]},
        {
            grade_id: text
            for grade_id, parts in written.items()
            if (text := "\n\n".join(parts).strip())
        },
        typed_id,
    )


def _place(master: Master, cell: Cell) -> int | None:
    """Which of the master's cells this is, or is a copy or a part of."""
    for i, original in enumerate(master.cells):
        if (cell.grade_id and cell.grade_id == original.grade_id) or (
            not cell.grade_id and cell.cell_id and cell.cell_id == original.cell_id
        ):
            return i
    same = [
        i for i, public in enumerate(master.public) if public.strip() == cell.source.strip() != ""
    ]
    return same[0] if len(same) == 1 else None


def _master_step(master: Master, i: int, student: str) -> Step:
    cell = master.cells[i]
    if cell.role == "check":
        return Step("check", cell.source, cell.grade_id)
    return Step("given", with_student(cell.source, student), f"the provided cell {i + 1}")


def answer_names(master: Master) -> list[str]:
    """The names that the model answers set or change: all that a check may take from a student."""
    names: set[str] = set()
    for cell in (cell for cell in master.graded("answer", "written") if cell.is_code):
        try:
            waiting: list[ast.AST] = [ast.parse(TransformerManager().transform_cell(cell.source))]
        except SyntaxError as error:
            raise ValueError(
                f"The master's cell {cell.grade_id} is not valid Python: {error}"
            ) from None
        while waiting:
            node = waiting.pop()
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store) and not isinstance(
                node, ast.Tuple | ast.List
            ):
                while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred):
                    node = node.value
                names.add(getattr(node, "id", ""))
            elif not isinstance(
                node, ast.Lambda | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
            ):
                waiting += ast.iter_child_nodes(node)
    return sorted(names - {""})
