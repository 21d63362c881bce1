"""An assignment: one master or a folder of them, and the files that go with it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coursekit._classroom.grading.master import Master, read_master
from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.grading.placing import fit

MOST_DATA_FILES = 2_000
_NEVER_DATA = re.compile(r"\..*|__pycache__|coursekit|feedback|.*\.pyc|.*\.ipynb|autotests\.yml")


@dataclass(frozen=True)
class Assignment:
    name: str
    folder: Path
    masters: list[Master]
    data: dict[str, Path]  # by their names beside the notebooks
    handed_out: list[str]  # those of them that students get

    @property
    def graded(self) -> list[Master]:
        return [master for master in self.masters if master.questions]

    def prefix(self, master: Master) -> str:
        """Goes before a grade_id, which is unique only within its notebook."""
        return f"{master.name}/" if len(self.graded) > 1 else ""

    def master_of(self, name: str, cells: list[Cell], metadata: dict[str, Any]) -> Master | None:
        """The one that a submitted notebook was made from."""

        def score(master: Master) -> float:
            is_named = Path(name).name == master.path.name
            return fit(master, cells, metadata) + (0.2 if is_named else 0)

        best, master = max(((score(m), m) for m in self.masters), key=lambda pair: pair[0])
        return master if best > 0.5 else None


def read_assignment(path: Path) -> Assignment:
    """A folder brings all its files, as in nbgrader. A single master brings those that it names."""
    if path.is_dir():
        masters = [read_master(p, needs_grades=False) for p in sorted(path.glob("[!.]*.ipynb"))]
        name, folder = path.resolve().name, path
        if not any(master.questions for master in masters):
            raise ValueError(f"No notebook in {path} has the nbgrader metadata 'grade': true.")
    else:
        masters, name, folder = [read_master(path)], path.stem, path.parent
    if path.is_dir() or folder.resolve().parent.name == "source":
        data = public = files_in(folder, [entry.name for entry in folder.iterdir()])
    else:
        (master,) = masters
        sources = [cell.source for cell in master.cells]
        seen = [
            shown if cell.role == "check" else cell.source
            for cell, shown in zip(master.cells, master.public, strict=True)
        ]
        data, public = (files_beside(folder, texts, [name]) for texts in (sources, seen))
    handed_out = [name for name, file in public.items() if not _holds_solutions(file)]
    return Assignment(name, folder, masters, data, handed_out)


def is_named_in(name: str, text: str) -> bool:
    """Whether code or Markdown opens, shows or imports this file or folder."""
    as_path = rf"""(?:["'(]|^[%!].*\s)(?:\./)?{re.escape(name)}(?:["')/\\]|\s*$)"""
    as_module = rf"^\s*(?:from|import|import .*,)\s+{re.escape(name.removesuffix('.py'))}\b"
    return bool(re.search(f"{as_path}|{as_module}", text, re.MULTILINE))


def files_beside(folder: Path, sources: Iterable[str], always: list[str]) -> dict[str, Path]:
    """What the cells name, and what the modules among those name in their turn."""
    entries = [entry for entry in folder.iterdir() if not _NEVER_DATA.fullmatch(entry.name)]
    names, text = [entry.name for entry in entries if entry.name in always], "\n".join(sources)
    while text:
        new = [
            entry
            for entry in entries
            if entry.name not in names and is_named_in(entry.name, text) and not _is_class(entry)
        ]
        names += [entry.name for entry in new]
        modules = (entry for entry in new if entry.suffix == ".py" and entry.is_file())
        text = "\n".join(entry.read_text("utf-8", "replace") for entry in modules)
    return files_in(folder, names)


def files_in(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    files = {}
    for name in sorted(names):
        if (folder / name / ".coursekit").exists():  # a class's grades
            continue
        for path in [folder / name, *sorted((folder / name).rglob("*"))]:
            relative = path.relative_to(folder)
            if path.is_file() and not any(map(_NEVER_DATA.fullmatch, relative.parts)):
                files[relative.as_posix()] = path
    if len(files) > MOST_DATA_FILES:
        raise ValueError(
            f"{len(files):,} files in {folder} would go with the notebook, and the limit is "
            f"{MOST_DATA_FILES:,}. Keep the notebook in a folder with only its own data."
        )
    return files


def _is_class(entry: Path) -> bool:
    """A folder of handouts or submissions, whose name a cell may hold by chance."""
    return entry.is_dir() and any(entry.rglob("*.ipynb"))


def _holds_solutions(file: Path) -> bool:
    """As a master does that was exported to a script or a web page."""
    with file.open("rb") as stream:
        return bool(re.search(rb"BEGIN (SOLUTION|HIDDEN TEST|MARK SCHEME)", stream.read(10**7)))
