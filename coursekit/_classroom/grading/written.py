"""Gathering each written answer, wherever it was typed."""

from __future__ import annotations

import ast
import contextlib
import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from coursekit._classroom.grading.markers import without_stubs
from coursekit._classroom.grading.master import Master, is_given
from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.grading.placing import Placed, likeness
from coursekit._classroom.grading.syntax import statements
from coursekit._core.files import sha256

_LEAST_STRAY_WORDS = 4  # fewer are a name or a heading


@dataclass
class Answer:
    text: str
    cells: list[int] = field(default_factory=list)  # to show the marker, counting from 1
    is_unsure: bool = False
    other_cells: list[int] = field(default_factory=list)  # the rest of the student's work
    notebook: str = ""  # the stored file
    outputs: str = ""  # a digest of its cells' outputs and pictures, if they have any
    format_1_text: str | None = None

    @property
    def identity(self) -> str:
        """All that the marker sees of it. When this changes, it needs a new mark."""
        return f"{self.text}\n{self.outputs}" if self.outputs else self.text


class _Piece(NamedTuple):
    number: int
    text: str
    is_sure: bool


def gather(master: Master, placed: list[Placed]) -> dict[str, Answer]:
    """Text in or below an answer's cell is surely the answer, and text above it probably.

    A question that has neither gets any text that is left over, since a person can tell.
    """
    pieces: defaultdict[int | None, list[_Piece]] = defaultdict(list)
    last_resorts: defaultdict[int | None, list[_Piece]] = defaultdict(list)
    for each in placed:
        owner = _owner(master, each.anchor)
        if each.is_unchanged or not (text := _new_text(master, each)):
            continue
        is_own = each.place is not None and each.place == owner
        is_sure = owner is not None and (owner <= each.anchor)
        wants_code = owner is not None and (
            master.cells[owner].is_code or master.cells[owner].is_task
        )
        piece = _Piece(each.number, text, is_sure)
        if is_own or not each.cell.is_code or (wants_code and is_sure):
            pieces[owner].append(piece)
        elif owner is not None and _is_prose(text):
            pieces[owner].append(piece._replace(is_sure=False))
        elif owner is not None and (is_sure or (wants_code and each.place is None)):
            last_resorts[owner].append(piece._replace(is_sure=False))
    strays = [piece for piece in pieces.pop(None, []) if _is_wordy(piece.text)]
    strays += [piece for found in pieces.values() for piece in found[1:] if _is_wordy(piece.text)]

    answers, work = {}, [each.number for each in placed if _is_work(master, each)]
    for i, cell in enumerate(master.cells):
        if cell.role != "written":
            continue
        found = pieces[i] or last_resorts[i] or [p._replace(is_sure=False) for p in strays]
        if found or cell.is_task:
            near = [
                p.number for p in placed if _owner(master, p.anchor) == i and not p.is_unchanged
            ]
            answer = answers[cell.grade_id] = Answer(
                "\n\n".join(piece.text for piece in sorted(found)),
                sorted({*near, *(piece.number for piece in found)}),
                not all(piece.is_sure for piece in found),
            )
            answer.other_cells = [number for number in work if number not in answer.cells]
            answer.outputs = _digest_of_outputs(
                [p.cell for p in placed if p.number in answer.cells]
            )
    return answers


def _digest_of_outputs(cells: list[Cell]) -> str:
    """Without what changes whenever the same code is run again."""
    shown: list[object] = []
    for cell in cells:
        with contextlib.suppress(TypeError, AttributeError):  # a damaged cell shows nothing
            bundles = [*(cell.raw.get("attachments") or {}).values()]
            for output in cell.raw.get("outputs") or []:
                printed = output.get("text") if output.get("name") == "stdout" else None
                bundles.append(output.get("data") or {"text": printed or output.get("ename", "")})
            for kind, data in (pair for bundle in bundles for pair in sorted(bundle.items())):
                if data and "json" not in kind:  # a widget's holds only its random id
                    shown.append(re.sub(r"\s|\b0x[0-9a-fA-F]{6,}", "", "".join(data)))
    return sha256(json.dumps(shown).encode()) if shown else ""


def _is_work(master: Master, each: Placed) -> bool:
    """The student's own cells, and the provided ones that have outputs to show."""
    if each.place is None or not master.cells[each.place].is_fixed:
        return not each.is_unchanged and bool(each.cell.source.strip())
    return is_given(master.cells[each.place]) and bool(each.cell.raw.get("outputs"))


def _owner(master: Master, anchor: int) -> int | None:
    """The written question to which the cells at this place belong."""
    cells = master.cells
    if anchor >= 0 and cells[anchor].role == "written":
        return anchor
    above = next((i for i in range(anchor, -1, -1) if not is_given(cells[i])), None)
    below = next((i for i in range(anchor + 1, len(cells)) if not is_given(cells[i])), None)
    is_under_task = above is not None and cells[above].is_task
    if is_under_task and not any(
        re.match(r"[-\s]*#", c.source) for c in cells[above : anchor + 1][1:] if not c.is_code
    ):
        return above  # a task's work goes in the spare cells below it, up to the next heading
    if below is None or cells[below].role != "written" or cells[below].is_task:
        return None
    return below if anchor + 1 == below or (anchor >= 0 and is_given(cells[anchor])) else None


def _new_text(master: Master, each: Placed) -> str:
    """What the student typed in a cell."""
    source = each.cell.source
    if each.place is None:
        return without_stubs(source).strip()
    original, public = master.cells[each.place], master.public[each.place]
    is_question = original.is_task or (original.is_fixed and not original.is_code)
    if public.strip() in source or not is_question:
        return without_stubs(source.replace(public.strip(), "")).strip()
    known = [line.strip() for line in public.split("\n")]
    lines = [line.strip() for line in source.split("\n")]
    if set(known) <= {"", *lines}:
        return "\n".join(line for line in lines if line not in known)
    if likeness(source, public) < 0.25 and lines[0] != known[0]:
        return without_stubs(source).strip()
    # The instructor may have reworded it since, so only further paragraphs count.
    further = source.strip().split("\n\n")[len(public.strip().split("\n\n")) :]
    return "\n\n".join(text for text in further if text not in public).strip()


def _is_prose(source: str) -> bool:
    """Whether a code cell holds only comments, strings, or text that is not Python."""
    for statement in statements(source) or ():
        value = statement.value if isinstance(statement, ast.Expr | ast.Assign) else None
        if isinstance(value, ast.Call) and getattr(value.func, "id", "") in ("print", "Markdown"):
            value = next(iter(value.args), None)
        if not isinstance(value, ast.Constant | ast.JoinedStr) or not _is_wordy(ast.unparse(value)):
            return False
    return True


def _is_wordy(text: str) -> bool:
    return len(text.split()) >= _LEAST_STRAY_WORDS or len(text) > 30


def as_in_format_1(master: Master, placed: list[Placed], grade_id: str) -> str:
    """The text that a mark of format 1 is tied to: the cell, and the text cells below it."""
    place = next(i for i, cell in enumerate(master.cells) if cell.grade_id == grade_id)
    own = [p for p in placed if p.anchor == place and (p.place is not None or not p.cell.is_code)]
    prompt = master.public[place]
    texts = (p.cell.source for p in own if p.cell.source.strip() != prompt.strip())
    return "\n\n".join(text.replace(prompt, "") for text in texts).strip()
