"""Reading a folder of lessons. No notebook is run: what is published is its saved outputs."""

from __future__ import annotations

import ast
import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from coursekit._classroom.grading.notebook import Cell, read_notebook
from coursekit._core.resources import bundled
from coursekit.exercises._exercise import Exercise
from coursekit.exercises._question import Question, Quiz
from coursekit.exercises._tutor import ANSWERS, Tutor

FOLDED_LINE = re.compile(r"\A(# Run this folded cell.*\n)?")
_ITEM = re.compile(r"^tutor\.((?:exercise|predict|question)_\w+|quiz)(?:\.check\(|\s*$)", re.M)
_OPENS_ANSWERS = re.compile(r"""\btutor\(\s*["']([\w .-]+?)(?:\.py|\.ipynb)?["']""")
_LINK = re.compile(r"(`+).*?\1|(?<!!)\[([^\[\]]+)\]\((?!\w+:)([^()#\s]+\.\w+)(?:#[^()]*)?\)", re.S)


@dataclass(frozen=True)
class Lesson:
    path: Path
    cells: list[Cell]

    @property
    def title(self) -> str:
        texts = "\n".join(cell.source for cell in self.cells if not cell.is_code)
        heading = re.search(r"^# (.+)", texts, re.MULTILINE)
        return heading[1] if heading else self.path.stem

    @cached_property
    def answer_files(self) -> list[Path]:
        """The folder's own, and then the bundled one, as the notebook would find them."""
        opened = _OPENS_ANSWERS.search("\n".join(c.source for c in self.cells if c.is_code))
        if not opened:
            return []
        name = f"{ANSWERS}/{opened[1]}.py"
        homes = dict.fromkeys([self.path.parent, bundled("notebooks")])
        if files := [home / name for home in homes if (home / name).is_file()]:
            return files
        raise ValueError(f"{self.path.name} needs {name} beside it.")

    @cached_property
    def _tutor(self) -> Tutor:
        return Tutor(self.answer_files)

    def item(self, cell: Cell) -> Any:
        """The exercise, question or quiz that a cell uses, if any."""
        used = _ITEM.search(cell.source)
        if not (used and cell.is_code and self.answer_files):
            return None
        try:
            return getattr(self._tutor, used[1])
        except Exception as error:  # the answer file is the instructor's own program
            raise ValueError(
                f"{self.path.name} cannot get {used[1]} from {self.answer_files[0]}. "
                f"{type(error).__name__}: {error}"
            ) from None

    def exercise(self, cell: Cell) -> Exercise | None:
        """For its hints and solution. Where those are plain text, its answer is not worked out."""
        if (used := _ITEM.search(cell.source)) and self.answer_files:
            with contextlib.suppress(SyntaxError, ValueError, TypeError):
                return _words_of(used[1], self.answer_files[0])
        return self.item(cell)

    def questions(self, cell: Cell) -> list[Question]:
        item = None if is_exercise(cell) else self.item(cell)  # an exercise is slow to make
        if isinstance(item, Quiz):
            return [item[position] for position in range(len(item))]
        return [item] if isinstance(item, Question) else []


def _words_of(name: str, answers: Path) -> Exercise:
    """Working out every answer would compile each search, and take a minute or more."""
    (maker,) = (n for n in ast.parse(answers.read_bytes()).body if getattr(n, "name", "") == name)
    (call,) = (
        node
        for node in ast.walk(maker)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Exercise"
    )
    wanted = ("hint", "solution", None)  # None is a **, which literal_eval refuses
    words = {str(k.arg): ast.literal_eval(k.value) for k in call.keywords if k.arg in wanted}
    return Exercise(0, *map(ast.literal_eval, call.args[1:]), **words)


def read_folder(folder: Path) -> tuple[list[Lesson], list[Path]]:
    """The lessons, and the assignments: any notebook with graded cells or hidden parts."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Give --lessons the folder of your notebooks.")
    lessons, assignments = [], sorted(folder.glob("assignments/[!.]*.ipynb"))
    for path in sorted(folder.glob("[!.]*.ipynb")):
        try:
            cells, _ = read_notebook(path.read_bytes())
        except ValueError as error:
            raise ValueError(f"{path} cannot be read: {error}.") from None
        if any(cell.role or _has_hidden_part(cell) for cell in cells):
            assignments.append(path)
        else:
            lessons.append(Lesson(path, cells))
    if not lessons and not assignments:
        raise ValueError(f"There are no notebooks in {folder}.")
    return lessons, assignments


def _has_hidden_part(cell: Cell) -> bool:
    return bool(re.search(r"BEGIN\s+(SOLUTION|HIDDEN TEST|MARK SCHEME)", cell.source))


def tags(cell: Cell) -> set[str]:
    return set(metadata(cell).get("tags") or ())


def metadata(cell: Cell) -> dict[str, Any]:
    return cell.raw.get("metadata") or {}


def outputs(cell: Cell) -> list[dict[str, Any]]:
    return cell.raw.get("outputs") or []


def is_folded(cell: Cell) -> bool:
    return bool((metadata(cell).get("jupyter") or {}).get("source_hidden"))


def hides_code(cell: Cell) -> bool:
    """Folded code, and any that spells out an answer."""
    return is_folded(cell) or bool(re.search(r"\b(Exercise|Question)\(", cell.source))


def is_exercise(cell: Cell) -> bool:
    return cell.is_code and (
        "exercise" in tags(cell) or bool(re.search(r"exercise_\w+\.check\(", cell.source))
    )


def is_worked(cell: Cell) -> bool:
    """Whether someone has filled an exercise in, as an instructor does in trying a lesson."""
    said = str(outputs(cell))
    return is_exercise(cell) and ("..." not in cell.source or "✓" in said or "✗" in said)


def worked_notes(lessons: list[Lesson]) -> list[str]:
    return [
        f"Note: an exercise in {lesson.path.name} is filled in, and students will see it so."
        for lesson in lessons
        if any(map(is_worked, lesson.cells))
    ]


def description(cell: Cell) -> str:
    """The text alternative of a cell's figure."""
    return str(metadata(cell).get("alt") or "A figure drawn by the lesson's code.")


def relinked(markdown: str, new_address: Callable[[str], str | None]) -> str:
    """Redirect each link to another file. One with no new address becomes its words alone."""

    def replace(link: re.Match[str]) -> str:
        if link[1]:  # code, which only looks like a link
            return link[0]
        address = new_address(link[3])
        return link[0].replace(f"]({link[3]}", f"]({address}") if address else link[2]

    return _LINK.sub(replace, markdown)
