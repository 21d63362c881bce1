"""Choosing, among the files that a student handed in, the ones to grade."""

from __future__ import annotations

import contextlib
import re
import sys
from collections import defaultdict
from importlib.machinery import PathFinder
from typing import NamedTuple

from coursekit._classroom.gradebook.book import Book, Work
from coursekit._classroom.grading.assignment import Assignment, is_named_in
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.notebook import MOST_BYTES, Cell, read_notebook
from coursekit._classroom.grading.placing import place_all
from coursekit._classroom.sites.submissions import File

_MOST_HELPERS = 200
_RENAMED_NOTEBOOK = re.compile(r"(?i).*\.(ipynb|json|txt)|.*\.ipynb\W.*|[^.]*")


class _Notebook(NamedTuple):
    file: File
    content: bytes
    cells: list[Cell]


def choose(assignment: Assignment, files: list[File], book: Book) -> Work:
    """The latest attempt at each notebook. It is stored in the book, with the files it needs."""
    folders = {assignment.name, assignment.folder.resolve().name}
    files = [file for file in files if folders & set(file.parts[:-1])] or files  # nbgrader's tree
    found, notes = _notebooks(assignment, files)
    work = Work(origin=files[0].sender.text, notes=notes)
    chosen: list[_Notebook] = []
    for master in assignment.graded:
        attempts = found[master.name]
        times = {each.file.time for each in attempts}
        if len(times) > 1 and None not in times:
            attempts = [each for each in attempts if each.file.time == max(filter(None, times))]
            notes.append(f"the latest of {len(times)} attempts at {master.path.name} counts")
        worked = [each for each in attempts if _is_worked(master, each.cells)] or attempts[:1]
        versions = {tuple(cell.source for cell in each.cells): each for each in worked}
        if len(versions) > 1:
            names = ", ".join(each.file.name for each in versions.values())
            advice = "keep one and grade again"
            notes.append(f"{len(versions)} different files were handed in ({names}); {advice}")
            return work
        chosen += versions.values()
    for file, content, cells in chosen:
        work.notebooks.append([file.inner[-1], book.store(content)])
        work.helpers |= _helpers(file, cells, files, book)
        work.origin = file.sender.text
        work.is_late |= file.sender.is_late
    if stamps := [each.file.time for each in chosen if each.file.time]:
        work.time = max(stamps).isoformat()
    return work


def _notebooks(
    assignment: Assignment, files: list[File]
) -> tuple[defaultdict[str, list[_Notebook]], list[str]]:
    """The notebooks by their master's name, and what is wrong with the other files."""
    found: defaultdict[str, list[_Notebook]] = defaultdict(list)
    notes = []
    named = [file for file in files if file.name.lower().endswith(".ipynb")]
    for file in named or [file for file in files if _RENAMED_NOTEBOOK.fullmatch(file.parts[-1])]:
        try:
            content = file.read()
            cells, metadata = read_notebook(content)
            if not (master := assignment.master_of(file.inner[-1], cells, metadata)):
                raise ValueError("the notebook is not this assignment")
            found[master.name].append(_Notebook(file, content, cells))
        except ValueError as error:
            if named:
                notes.append(f"{file.name}: {error}")
    if not found and not notes:
        notes.append(f"{files[-1].name} is not a notebook")
    return found, notes


def _is_worked(master: Master, cells: list[Cell]) -> bool:
    """Some students hand in the untouched handout along with their work."""
    return any(
        not each.is_unchanged and each.cell.source.strip()
        for each in place_all(master, cells)
        if each.place is None or not master.cells[each.place].is_fixed
    )


def _helpers(notebook: File, cells: list[Cell], files: list[File], book: Book) -> dict[str, str]:
    """The student's own modules and data: the files beside the notebook that it names."""
    text, home = "\n".join(cell.source for cell in cells), notebook.inner[:-1]
    helpers: dict[str, str] = {}
    for file in sorted(files, key=lambda file: file.time.timestamp() if file.time else 0):
        top, *rest = file.inner[len(home) :] or ("",)
        if file.inner[: len(home)] != home or file.name.lower().endswith(".ipynb"):
            continue
        if file.sender.site == "canvas" and not is_named_in(top, text):
            top = re.sub(r"-\d+(\.\w+)$", r"\1", top)  # as Canvas renames a second upload
        name = "/".join([top, *rest])
        is_safe = not re.search(r'[:*?"<>|\x00-\x1f]', name) and len(name.encode()) < 200
        if top and is_safe and is_named_in(top, text) and not _shadows_a_library(top):
            with contextlib.suppress(ValueError):  # its absence will show when the notebook runs
                if len(helpers) < _MOST_HELPERS and len(content := file.read()) <= MOST_BYTES:
                    helpers[name] = book.store(content)
    return helpers


def _shadows_a_library(name: str) -> bool:
    module = name.removesuffix(".py")
    installed = [path for path in sys.path if path.endswith("-packages")]
    is_known = module in sys.stdlib_module_names or module == "coursekit"
    return is_known or (module.isidentifier() and bool(PathFinder.find_spec(module, installed)))
