"""From a download's files to uploads, and from a student's uploads to the files that are run."""

from __future__ import annotations

import contextlib
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.machinery import PathFinder
from typing import NamedTuple

from coursekit._classroom.gradebook.facts import Download, Upload
from coursekit._classroom.gradebook.store import Store
from coursekit._classroom.grading.assignment import Assignment, is_named_in
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.notebook import MOST_BYTES, Cell, read_notebook
from coursekit._classroom.grading.placing import place_all
from coursekit._classroom.sites.roster import Roster
from coursekit._classroom.sites.submissions import Batch, File

_MOST_FILES = 200  # of one upload, besides its notebooks
_RENAMED_NOTEBOOK = re.compile(r"(?i).*\.(ipynb|json|txt)|.*\.ipynb\W.*|[^.]*")


class _Notebook(NamedTuple):
    file: File
    content: bytes
    cells: list[Cell]


def read_download(
    batch: Batch, assignment: Assignment, store: Store, worksheet: Roster | None
) -> Download:
    """Store the files. `worksheet` is the roster, if one came with this download."""
    folders = {assignment.name, assignment.folder.resolve().name}
    attempts: defaultdict[tuple, list[File]] = defaultdict(list)
    for student, own in batch.files.items():
        for file in [f for f in own if folders & set(f.parts[:-1])] or own:  # nbgrader's tree
            if student == next(iter(file.owners), student):  # a group's files, once
                attempts[file.owners or (student,), file.time].append(file)
    uploads = []
    # A group's work goes first, so that a member's own takes its place.
    for files in sorted(attempts.values(), key=lambda files: len(files[0].owners) < 2):
        uploads += _uploads(files, assignment, store, worksheet)
    return Download(uploads)


def _uploads(
    files: list[File], assignment: Assignment, store: Store, worksheet: Roster | None
) -> list[Upload]:
    """One attempt's notebooks with the files that they name, and apart from them its other files.

    The others may be meant for a notebook that was handed in at another time.
    """
    notebooks, notes = _notebooks(assignment, files)
    first = notebooks[-1].file if notebooks else files[0]
    upload = Upload(
        first.sender.text,
        time=_time(first, worksheet),
        serial=max(file.sender.serial for file in files),
        is_late=any(file.sender.is_late for file in files),
    )
    stored, named = [], dict[str, str]()
    spare = _beside(files, first.inner[:-1] if notebooks else (), "", store)
    for file, content, cells in notebooks:
        stored.append([file.inner[-1], store.add_file(content)])
        beside = _beside(files, file.inner[:-1], _text(cells), store)
        named |= _named(cells, beside, store)
    spare = {name: digest for name, digest in spare.items() if digest not in named.values()}
    main = replace(upload, notebooks=stored, files=named, notes=notes)
    return [replace(upload, files=spare), main] if spare else [main]


def _time(file: File, worksheet: Roster | None) -> str:
    """Moodle's names hold no time, but its worksheet does."""
    times = [file.time]
    if worksheet and file.sender.site == "moodle":
        people = map(worksheet.person, file.owners)
        times = [p.time for p in people if p.is_in(file.sender) or p.has_number_of(file.sender)]
    return max(filter(None, times)).isoformat() if any(times) else ""


def _notebooks(assignment: Assignment, files: list[File]) -> tuple[list[_Notebook], list[str]]:
    """At most one for each master, and what is wrong with the other files."""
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
    chosen: list[_Notebook] = []
    for master in assignment.graded:
        copies = found[master.name]
        worked = [each for each in copies if _is_worked(master, each.cells)] or copies[:1]
        versions = {tuple(cell.source for cell in each.cells): each for each in worked}
        if len(versions) > 1:
            names = ", ".join(each.file.name for each in versions.values())
            advice = "keep one and grade again"
            return [], [
                *notes,
                f"{len(versions)} different files were handed in ({names}); {advice}",
            ]
        chosen += versions.values()
    return chosen, notes


def _is_worked(master: Master, cells: list[Cell]) -> bool:
    """Some students hand in the untouched handout along with their work."""
    return any(
        not each.is_unchanged and each.cell.source.strip()
        for each in place_all(master, cells)
        if each.place is None or not master.cells[each.place].is_fixed
    )


def _text(cells: list[Cell]) -> str:
    return "\n".join(cell.source for cell in cells)


def _beside(files: list[File], home: tuple[str, ...], text: str, store: Store) -> dict[str, str]:
    """Store what is in or below a folder, by its path from there. What `text` names goes first."""
    readers: dict[str, Callable[[], bytes]] = {}
    for file in sorted(files, key=lambda file: file.sender.serial):
        top, *rest = file.inner[len(home) :] or ("",)
        if file.inner[: len(home)] != home or file.name.lower().endswith(".ipynb"):
            continue
        if file.sender.site == "canvas" and not is_named_in(top, text):
            top = re.sub(r"-\d+(\.\w+)$", r"\1", top)  # as Canvas renames a second upload
        name = "/".join([top, *rest])
        if top and not re.search(r'[:*?"<>|\x00-\x1f]', name) and len(name.encode()) < 200:
            readers[name] = file.read
    stored = {}
    for name in sorted(readers, key=lambda n: not is_named_in(_top(n), text))[:_MOST_FILES]:
        with contextlib.suppress(ValueError):  # its absence will show when the notebook runs
            if len(content := readers[name]()) <= MOST_BYTES:
                stored[name] = store.add_file(content)
    return stored


def _top(name: str) -> str:
    return name.partition("/")[0]


def _named(cells: list[Cell], files: Mapping[str, str], store: Store) -> dict[str, str]:
    """The files that a notebook names, and that its modules name in their turn."""
    named: dict[str, str] = {}
    text = _text(cells)
    while text:
        tops = {_top(name) for name in files.keys() - named.keys()}
        tops = {top for top in tops if is_named_in(top, text) and not _shadows_a_library(top)}
        new = {name: digest for name, digest in files.items() if _top(name) in tops}
        named |= new
        modules = (store.file(digest) for name, digest in new.items() if name.endswith(".py"))
        text = "\n".join(module.read_text("utf-8", "replace") for module in modules)
    return named


def _shadows_a_library(name: str) -> bool:
    module = name.removesuffix(".py")
    installed = [path for path in sys.path if path.endswith("-packages")]
    is_known = module in sys.stdlib_module_names or module == "coursekit"
    return is_known or (module.isidentifier() and bool(PathFinder.find_spec(module, installed)))


class Work(NamedTuple):
    """One notebook to run."""

    notebook: str
    files: dict[str, str]
    latest: int  # the place of the latest upload that it takes anything from


def choose_work(uploads: list[Upload], assignment: Assignment, store: Store) -> dict[str, Work]:
    """For each master, by name, the student's latest notebook. An upload may hold only some."""
    chosen: dict[str, Work] = {}
    for place, upload in reversed(list(enumerate(uploads))):
        for name, digest in upload.notebooks:
            if len(chosen) == len(assignment.graded):
                return chosen
            cells, metadata = read_notebook(store.file(digest).read_bytes())
            # A lone notebook that was accepted once stays so, however the master is reworded.
            master: Master | None = assignment.graded[0]
            if len(assignment.graded) > 1:
                master = assignment.master_of(name, cells, metadata)
            if master and master.questions and master.name not in chosen:
                files, sources = _files_for(place, uploads)
                files = _named(cells, files, store)
                chosen[master.name] = Work(
                    digest, files, max([place, *(sources[n] for n in files)])
                )
    return chosen


def _files_for(place: int, uploads: list[Upload]) -> tuple[dict[str, str], dict[str, int]]:
    """The files that the notebook of this upload may use, and the place of each one's upload.

    It keeps those that came with it, unless one was handed in again and is no other notebook's.
    """
    files: dict[str, str] = {}
    sources: dict[str, int] = {}
    for other, upload in enumerate(uploads):
        is_anothers = other > place and bool(upload.notebooks)
        for name, digest in upload.files.items():
            if files.get(name) != digest and not (is_anothers and name in files):
                files[name], sources[name] = digest, other
    return files, sources
