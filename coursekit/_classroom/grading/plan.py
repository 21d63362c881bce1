"""Putting a student's cells into a fresh copy of the master."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from typing import Any, NamedTuple

from IPython.core.inputtransformer2 import TransformerManager

from coursekit._classroom.grading.master import ID_LINE, Master, is_given, with_student
from coursekit._classroom.grading.notebook import Cell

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


class _Placed(NamedTuple):
    """A cell of the submission, and where it belongs among the master's."""

    cell: Cell
    number: int
    place: int | None  # None for a cell that the student added
    anchor: int  # its own place or the nearest one above it, and -1 at the very top
    is_unchanged: bool


def merge(master: Master, cells: list[Cell], student: str) -> Merged:
    """A cell that the student added stays with the master's cell above it."""
    placed = _place_all(master, cells)
    places = [each.place for each in placed if each.place is not None]
    ours = {
        i: _master_step(master, i, student)
        for i, cell in enumerate(master.cells)
        if cell.is_code and cell.role not in ("answer", "written")
    }
    theirs: defaultdict[int, list[Step]] = defaultdict(list)
    in_their_order: list[Step] = []
    typed_id = None
    for each in placed:
        is_ours = each.place in ours
        if is_ours and ours[each.anchor].kind == "given":
            in_their_order.append(ours[each.anchor])
        if is_ours and (id_line := ID_LINE.search(each.cell.source)):
            typed_id = next(iter(re.findall(r"""["']([^"']*)["']""", id_line[0])), None)
        elif _holds_their_code(master, each, is_ours, places):
            theirs[each.anchor].append(student_step(each.cell, each.number))
            in_their_order.append(theirs[each.anchor][-1])

    steps = [*theirs[-1]]
    for i in range(len(master.cells)):
        steps += [ours[i], *theirs[i]] if i in ours else theirs[i]
    answers = {i for i, cell in enumerate(master.cells) if cell.role == "answer"}
    return Merged(
        steps=steps,
        as_written=_with_set_up_and_checks(master, ours, in_their_order, places),
        is_reordered=places != sorted(places) or not answers <= set(places),
        answered_below={s.label for i, s in ours.items() if s.kind == "check" and theirs[i]},
        written=_written_answers(master, placed),
        typed_id=typed_id,
    )


def _place_all(master: Master, cells: list[Cell]) -> list[_Placed]:
    placed, anchor = [], -1
    for number, cell in enumerate(cells, 1):
        place = _place(master, cell)
        anchor = anchor if place is None else place
        is_unchanged = place is not None and cell.source.strip() == master.public[place].strip()
        placed.append(_Placed(cell, number, place, anchor, is_unchanged))
    return placed


def _holds_their_code(master: Master, each: _Placed, is_ours: bool, places: list[int]) -> bool:
    """An edited cell of the master's may hold an answer, so it runs too, as the student's."""
    if is_ours and (each.is_unchanged or each.cell.source == master.cells[each.anchor].source):
        return False
    is_spare_stub = each.is_unchanged and places.count(each.anchor) > 1
    return each.cell.is_code and bool(each.cell.source.strip()) and not is_spare_stub


def _with_set_up_and_checks(
    master: Master, ours: dict[int, Step], steps: list[Step], places: list[int]
) -> list[Step]:
    """First the provided cells that open the master or were deleted, and last every check."""
    first_answer = next((i for i, cell in enumerate(master.cells) if not is_given(cell)), 0)
    set_up = [
        step
        for i, step in ours.items()
        if step.kind == "given" and (i < first_answer or i not in places)
    ]
    checks = [step for step in ours.values() if step.kind == "check"]
    return [*set_up, *(step for step in steps if step not in set_up), *checks]


def _written_answers(master: Master, placed: list[_Placed]) -> dict[str, str]:
    """Each answer's own cell and the text cells added below it, without the prompt."""
    parts: defaultdict[str, list[str]] = defaultdict(list)
    for each in placed:
        is_added_code = each.place is None and each.cell.is_code
        if each.anchor < 0 or each.is_unchanged or is_added_code:
            continue
        original, prompt = master.cells[each.anchor], master.public[each.anchor]
        if original.role == "written":
            parts[original.grade_id].append(each.cell.source.replace(prompt, ""))
    texts = {grade_id: "\n\n".join(found).strip() for grade_id, found in parts.items()}
    return {grade_id: text for grade_id, text in texts.items() if text}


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
