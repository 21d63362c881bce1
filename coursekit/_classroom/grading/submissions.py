"""Finding each student's files in a folder or a zip. Nothing is unpacked to disk."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from coursekit._classroom.grading.notebook import MOST_BYTES
from coursekit._classroom.grading.roster import Roster

MOST_ZIP_BYTES = 2_000_000_000
MOST_FILES = 20_000


class File(NamedTuple):
    parts: tuple[str, ...]
    read: Callable[[], bytes]

    @property
    def name(self) -> str:
        return "/".join(self.parts)


def find_submissions(source: Path, roster: Roster | None) -> dict[str, list[File]]:
    """Everyone on the roster comes first, then any name that is not on it."""
    if source.is_dir():
        files = [
            File(p.relative_to(source).parts, partial(_read_file, p, source))
            for p in sorted(source.rglob("*"))
            if p.is_symlink() or p.is_file()
        ]
    elif source.is_file() and zipfile.is_zipfile(source):
        files = _zipped(source)
    else:
        raise ValueError(f"{source} is neither a folder nor a zip.")
    files = [
        f
        for f in files
        if f.parts and not any(p.startswith(".") or p == "__MACOSX" for p in f.parts)
    ]
    if not files or len(files) > MOST_FILES:
        raise ValueError(
            f"{source} holds {len(files):,} files, and must hold from 1 to {MOST_FILES:,}."
        )
    if source.is_file() and _has_wrapper(files, roster):
        files = [file._replace(parts=file.parts[1:]) for file in files]

    found: dict[str, list[File]] = {student: [] for student in roster.students} if roster else {}
    spellings: dict[str, str] = {}
    for file in files:
        name = (file.parts[0] if len(file.parts) > 1 else Path(file.parts[0]).stem).strip()
        # "ada (1)" is what a browser calls a second download of "ada".
        first = re.sub(r" ?\(\d+\)$| - Copy$|-Copy\d+$", "", name) or name
        student = (roster and (roster.find(name) or roster.find(first))) or spellings.setdefault(
            first.casefold(), first
        )
        found.setdefault(student, []).append(file)
    return found


def _has_wrapper(files: list[File], roster: Roster | None) -> bool:
    """Whether the zip is of one folder that holds the class, and not of one student's folder."""
    top = {file.parts[0] for file in files}
    if (
        len(top) > 1
        or any(len(file.parts) == 1 for file in files)
        or (roster and roster.find(*top))
    ):
        return False
    return len(files) > 1 or len(files[0].parts) > 2


def _read_file(path: Path, folder: Path) -> bytes:
    if path.is_symlink() or not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError("the file is a link")  # it could point at the master
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"the file cannot be read ({error.strerror})") from None


def _zipped(path: Path) -> list[File]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
    except zipfile.BadZipFile as error:
        raise ValueError(f"{path.name} is a damaged zip ({error}).") from None
    if sum(member.file_size for member in members) > MOST_ZIP_BYTES:
        raise ValueError(f"{path.name} unpacks to over the limit of {MOST_ZIP_BYTES:,} bytes.")
    return [
        File(
            tuple(p for p in re.split(r"[/\\]", m.filename) if p not in ("", ".", "..")),
            partial(_read_member, path, m),
        )
        for m in members
    ]


def _read_member(path: Path, member: zipfile.ZipInfo) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return file.read(MOST_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise ValueError("the file is damaged or locked inside the zip") from None
