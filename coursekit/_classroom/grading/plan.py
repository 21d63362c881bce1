"""Putting a student's code into a fresh copy of the master."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from typing import NamedTuple

from coursekit._classroom.grading import syntax
from coursekit._classroom.grading.master import ID_LINE, Master, is_given, with_student
from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.grading.placing import Placed

_NBVAL_MARKER = re.compile(r"^\s*#+\s*(NBVAL_\w+|PYTEST_VALIDATE_IGNORE_OUTPUT)\s*$", re.MULTILINE)
# A window or a widget needs a screen or a library, and the rest of its cell would be lost.
_BACKEND = re.compile(r"^([ \t]*%matplotlib)[ \t]+\w+", re.MULTILINE)
_TYPED_ID = re.compile(r"""^(?:student_id|STUDENT_ID)\s*=\s*(?:["']([^"']*)["']|(\d+))""", re.M)


class Step(NamedTuple):
    """The master's are "given" or a "check". The student's are an untouched answer ("blank"),
    an "edit" of one of the master's cells, or plain "student"."""

    kind: str
    source: str
    label: str  # a check's grade_id, or words for the cell
    points: float = 0
    sets: tuple[str, ...] = ()  # the names that the student's own copy of a check sets
    place: int = -1  # of the master's cell that it is, or that it follows


class Plan(NamedTuple):
    steps: list[Step]  # in the master's order, where the master's provided cells win
    as_written: list[Step]  # in the student's order with all their edits, then every check again
    in_doubt: set[str]  # the checks that might do better as written


def student_step(cell: Cell, number: int) -> Step:
    source = _BACKEND.sub(r"\1 inline", _NBVAL_MARKER.sub("", cell.source))
    return Step("student", source, f"cell {number}")


def make_plan(master: Master, placed: list[Placed], student: str) -> Plan:
    """A cell that the student added stays with the master's cell above it."""
    places = [each.place for each in placed if each.place is not None]
    ours = _master_steps(master, student)
    has_id = any(ID_LINE.search(cell.source) for cell in master.cells if is_given(cell))
    theirs: defaultdict[int, list[Step]] = defaultdict(list)
    in_their_order: list[Step] = []
    is_untidy = places != sorted(places) or any(
        cell.role == "answer" and i not in places for i, cell in enumerate(master.cells)
    )
    for each in placed:
        original = None if each.place is None else master.cells[each.place]
        step = student_step(each.cell, each.number)._replace(place=each.anchor)
        if has_id and _TYPED_ID.search(step.source):
            step = step._replace(source=with_student(step.source, student))
        if original and original.is_code and original.is_fixed:
            own = ours[each.anchor]
            if own.kind == "check":
                code = syntax.statements(step.source)
                sets = syntax.names_set(code) | syntax.names_imported(code)
                own = ours[each.anchor] = own._replace(sets=tuple(sorted(sets)))
            edits = []
            if each.cell.is_code and (added := syntax.added_statements(step.source, own.source)):
                edits = [step._replace(kind="edit")]
                harmless = _harmless(added, ours, original)
                is_untidy |= is_given(original) and len(harmless) < len(added)
                # One by one, so that an import that fails does not take the others with it.
                theirs[each.anchor] += [edits[0]._replace(source=ast.unparse(s)) for s in harmless]
            in_their_order += [own, *edits] if is_given(original) else [*edits, own]
        elif each.cell.is_code and step.source.strip():
            if original and each.is_unchanged:
                if places.count(each.anchor) > 1:  # a spare copy of the stub
                    continue
                step = step._replace(kind="blank")
            theirs[each.anchor].append(step)
            in_their_order.append(step)

    steps = [*theirs[-1]]
    for i in range(len(master.cells)):
        steps += [ours[i], *theirs[i]] if i in ours else theirs[i]
    checks = {i: step for i, step in ours.items() if step.kind == "check"}
    in_doubt = {step.label for i, step in checks.items() if is_untidy or theirs[i]}
    set_up = _set_up(master, ours, places)
    in_their_order = [step for step in in_their_order if step not in set_up]
    again = [step for i, step in checks.items() if i not in places or not _is_outdated(master, i)]
    return Plan(steps, [*set_up, *in_their_order, *again], in_doubt)


def _is_outdated(master: Master, place: int) -> bool:
    """Whether this check, if it ran at the end, would judge the answer to a later question."""
    earlier, later = (
        syntax.names_set(
            s
            for c in part
            if c.is_code and not c.is_fixed
            for s in syntax.statements(c.source) or ()
        )
        for part in (master.cells[:place], master.cells[place:])
    )
    check = syntax.statements(master.cells[place].source)
    return bool(earlier & later and earlier & later & syntax.names_read(check))


def _master_steps(master: Master, student: str) -> dict[int, Step]:
    steps = {}
    for i, cell in enumerate(master.cells):
        label = f"the provided cell {i + 1}"
        if cell.role == "check":
            steps[i] = Step("check", cell.source, cell.grade_id, cell.points)
        elif cell.is_code and is_given(cell):
            steps[i] = Step("given", with_student(cell.source, student), label)
        elif cell.is_code and (imports := syntax.imports(master.public[i])):
            steps[i] = Step("given", imports, label)  # a check may need them
    return {i: step._replace(place=i) for i, step in steps.items()}


def _harmless(added: list[ast.stmt], ours: dict[int, Step], original: Cell) -> list[ast.stmt]:
    """The statements that bring new names. Any other may be what the instructor has mended."""
    if original.role == "check":
        return [each for each in added if syntax.names_set([each]) or syntax.names_imported([each])]
    given = [
        s
        for step in ours.values()
        if step.kind == "given"
        for s in syntax.statements(step.source) or ()
    ]
    assigned, imported = syntax.names_set(given), syntax.names_imported(given)
    return [
        each
        for each in added
        if not (names := syntax.names_set([each])) & (assigned | imported)
        and (names or syntax.names_imported([each]) - imported)
    ]


def _set_up(master: Master, ours: dict[int, Step], places: list[int]) -> list[Step]:
    """The provided cells that were deleted, with those that they may need: the opening ones."""
    first_answer = next((i for i, cell in enumerate(master.cells) if not is_given(cell)), 0)
    return [
        step
        for i, step in ours.items()
        if step.kind == "given"
        and (i < first_answer or i not in places or not is_given(master.cells[i]))
    ]


def answer_names(master: Master) -> list[str]:
    """The names that the model answers set or change: a check always takes the student's."""
    answers = (cell for cell in master.graded("answer", "written") if cell.is_code)
    return sorted(set().union(*(syntax.names_set(syntax.statements(c.source)) for c in answers)))


def typed_id(master: Master, cells: list[Cell]) -> str:
    """The id that the student put in the notebook, if the master asks for one."""

    def ids(among: list[Cell]) -> list[str]:
        found = (line for c in among if c.is_code for line in _TYPED_ID.finditer(c.source))
        return [(line[1] or line[2] or "").strip() for line in found]

    templates = ids(master.cells)
    return next(
        (typed for typed in reversed(ids(cells)) if templates and typed not in templates), ""
    )
