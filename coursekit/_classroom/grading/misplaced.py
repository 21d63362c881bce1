"""Answers that were typed somewhere other than their cell: trying them, and saying so.

A question gets one answer. Another cell is tried only if its own cell is blank, and never
the answer to another question that happens to use the same name.
"""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from coursekit._classroom.grading.execution import Outcome
from coursekit._classroom.grading.markers import CODE_STUBS
from coursekit._classroom.grading.master import Master, is_given
from coursekit._classroom.grading.placing import Placed
from coursekit._classroom.grading.plan import Step
from coursekit._classroom.grading.syntax import (
    is_stub,
    names_bound,
    names_read,
    names_set,
    statements,
)

_DEFINITIONS = ast.Assign | ast.AnnAssign | ast.FunctionDef | ast.ClassDef | ast.ImportFrom


class _Asked(NamedTuple):
    """A name that an answer must set. Positions are among the steps."""

    name: str
    check: int  # the first one that needs it
    due: int  # where it should have been set by
    is_answered: bool
    elsewhere: list[int]  # the student's cells that define it for this question
    unclear: list[int]  # and the added ones that may be for another


def second_try(
    master: Master, placed: list[Placed], steps: list[Step], failed: set[str]
) -> list[Step]:
    """The steps with misplaced answers copied to their places, or none if there are none."""
    if not failed:
        return []
    added = {f"cell {each.number}" for each in placed if each.place is None}
    before: defaultdict[int, list[Step]] = defaultdict(list)
    for asked in _asked(master, added, steps):
        later = [s for s in steps[asked.check :] if s.kind == "check" and s.label in failed]
        if asked.is_answered or not asked.elsewhere or not later:
            continue
        first = last = asked.elsewhere[-1]
        while first > asked.due and {steps[first - 1].label, steps[first].label} <= added:
            first -= 1  # its helpers may be in the new cells above it
        for step in steps[first : last + 1]:
            copy = step._replace(
                kind="edit", source="\n".join(map(ast.unparse, _work(master, step)))
            )
            before[asked.due] += [] if copy in before[asked.due] else [copy]
        # It may work only where it was typed, so its checks run there as well.
        before[last + 1] += [
            check
            for check in later
            if check.place <= steps[last].place
            and asked.name in names_read(statements(check.source))
            and check not in before[last + 1]
        ]
    if not before:
        return []
    return [s for i in range(len(steps) + 1) for s in [*before[i], *steps[i : i + 1]]]


def explanations(
    master: Master, placed: list[Placed], steps: list[Step], outcome: Outcome
) -> list[str]:
    """Why checks failed that may have passed on the student's screen."""
    if not outcome.failed:
        return []
    added = {f"cell {each.number}" for each in placed if each.place is None}
    notes = []
    for asked in _asked(master, added, steps):
        name, check = asked.name, steps[asked.check].label
        if not outcome.checks[check]:
            continue
        below = [i for i in asked.elsewhere if i > asked.check and steps[i].label in added]
        if asked.is_answered:
            notes += [
                f"{steps[i].label} sets {name} again below the check {check}, and cells run from "
                "top to bottom"
                for i in below[-1:]
            ]
        elif asked.elsewhere:
            source = steps[asked.elsewhere[-1]].label
            notes.append(
                f"the answer's cell for {check} does not set {name}, so {source} was tried"
            )
        else:
            notes += [
                f"{steps[i].label} sets {name}, but several questions use that name, so it was "
                f"not taken as the answer for {check}"
                for i in asked.unclear[-1:]
            ]
            notes += [_not_code(each) for each in placed if _is_in_text(master, each, name)]
    return notes


def not_run(master: Master, placed: list[Placed]) -> list[str]:
    """The answers' cells that were turned into Markdown or raw ones."""
    return [
        _not_code(each)
        for each in placed
        if each.place is not None
        and master.cells[each.place].role == "answer"
        and master.cells[each.place].is_code
        and not (each.cell.is_code or each.is_unchanged)
    ]


def _not_code(each: Placed) -> str:
    return f"cell {each.number} is not a code cell, so it was not run"


def _is_in_text(master: Master, each: Placed, name: str) -> bool:
    defines = re.compile(
        rf"^[ \t`>]*((def|class) {name}\b|(\w+, *)*{name}(, *\w+)* *=[^=]).*", re.M
    )
    ours = "\n".join(cell.source for cell in master.cells if is_given(cell) and not cell.is_code)
    found = () if each.cell.is_code else defines.finditer(each.cell.source)
    return any(line[0] not in ours for line in found)


def _asked(master: Master, added: set[str], steps: list[Step]) -> Iterator[_Asked]:
    sets = {
        i: names_set(statements(cell.source))
        for i, cell in enumerate(master.cells)
        if cell.is_code and not cell.is_fixed
    }
    reads = [
        names_read(statements(s.source)) if s.kind in ("given", "check") else () for s in steps
    ]
    checks = [i for i, step in enumerate(steps) if step.kind == "check"]
    theirs = {i: _work(master, s) for i, s in enumerate(steps) if s.kind in ("student", "edit")}
    defined = {
        i: names_bound([s for s in theirs[i] if isinstance(s, _DEFINITIONS)]) for i in theirs
    }
    for place, name in ((i, each) for i in sets for each in sorted(sets[i])):
        rivals = [other for other in sets if other != place and name in sets[other]]
        end = min((other for other in rivals if other > place), default=len(master.cells))
        readers = (
            i for i, step in enumerate(steps) if place < step.place < end and name in reads[i]
        )
        reader = next(readers, len(steps))
        if (check := next((i for i in checks if i >= reader), None)) is None:
            continue
        near = range(len(steps))
        if rivals:  # from the question's own text to the cells that were added below its check
            above = max((steps[i].place for i in checks if steps[i].place < place), default=-2)
            inside = [i for i, s in enumerate(steps) if above < s.place <= steps[check].place]
            near = range(inside[0], inside[-1] + 1)
        setters = [
            i
            for i in near
            if i < reader
            and steps[i].kind in ("student", "edit", "blank")
            and name in names_bound(statements(steps[i].source) or [])
        ]
        is_answered = bool(setters) and _ends_answered(master, steps[setters[-1]], name)
        due = max(
            i + 1 for i in range(-1, reader) if i < 0 or steps[i].place <= place or i in setters
        )
        found = [i for i in theirs if name in defined[i]]
        unclear = [i for i in found if i not in near and steps[i].label in added]
        yield _Asked(name, check, due, is_answered, [i for i in found if i in near], unclear)


def _work(master: Master, step: Step) -> list[ast.stmt]:
    """A student's cell without what is left of the stubs."""
    code, stubs = statements(step.source) or (), _unfinished(tuple(master.public))
    return [each for each in code if not is_stub(each) and ast.dump(each) not in stubs]


@lru_cache(maxsize=16)
def _unfinished(sources: tuple[str, ...]) -> set[str]:
    """The functions and classes that were handed out with a stub somewhere inside."""
    return {
        ast.dump(each)
        for source in filter(CODE_STUBS.search, sources)
        for each in statements(source) or ()
        if isinstance(each, ast.FunctionDef | ast.ClassDef) and any(map(is_stub, ast.walk(each)))
    }


def _ends_answered(master: Master, step: Step, name: str) -> bool:
    last = [each for each in statements(step.source) or () if name in names_bound([each])][-1]
    return step.kind != "blank" and ast.dump(last) in map(ast.dump, _work(master, step))
