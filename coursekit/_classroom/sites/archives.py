"""The files in a folder or a zip, and in the zips inside it. Nothing is unpacked to disk."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from coursekit._classroom.sites.names import repaired

MOST_ZIP_BYTES = 2_000_000_000
MOST_FILES = 20_000
_MOST_INNER_BYTES = 500_000_000  # a zip inside another is held in memory
_MOST_DEPTH = 3
_LITTER = re.compile(r"\..*|~\$.*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini")
_UTF8_FLAG = 0x800


class Member(NamedTuple):
    parts: tuple[str, ...]
    read: Callable[[int], bytes]  # at most so many bytes


def members_of(source: Path) -> list[Member]:
    """A zip inside counts as a folder of the same name."""
    if source.is_dir():
        members = [
            Member(
                tuple(map(repaired, p.relative_to(source).parts)), partial(_read_file, p, source)
            )
            for p in sorted(source.rglob("*"))
            if p.is_symlink() or p.is_file()
        ]
    elif source.is_file() and zipfile.is_zipfile(source):
        members = _zipped(source, source.name)
    elif source.is_file() and source.suffix.lower() == ".ipynb":
        target = source.resolve()
        members = [Member((repaired(source.name),), partial(_read_file, target, target.parent))]
    else:
        raise ValueError(f"{source} is not a folder, a zip or a notebook.")
    members = _without_litter(members)
    if not members or len(members) > MOST_FILES:
        raise ValueError(
            f"{source} holds {len(members):,} files, and must hold from 1 to {MOST_FILES:,}."
        )
    room = MOST_ZIP_BYTES
    for _ in range(_MOST_DEPTH):
        opened = []
        for member in members:
            inner, size = _inside(member, min(room, _MOST_INNER_BYTES))
            opened += inner or [member]
            room -= size
        members = opened
    return members


def _without_litter(members: list[Member]) -> list[Member]:
    return [m for m in members if m.parts and not any(map(_LITTER.fullmatch, m.parts))]


def _inside(member: Member, most: int) -> tuple[list[Member], int]:
    """What a zip holds, and its size. One that cannot be opened stays an ordinary file."""
    *folders, name = member.parts
    if not name.lower().endswith(".zip"):
        return [], 0
    try:
        content = member.read(most)
        inner = _without_litter(_zipped(io.BytesIO(content), name))
    except ValueError:
        return [], 0
    if len(inner) > MOST_FILES:
        return [], 0
    return [m._replace(parts=(*folders, name[:-4], *m.parts)) for m in inner], len(content)


def _read_file(path: Path, folder: Path, most: int) -> bytes:
    if path.is_symlink() or not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError("the file is a link")  # it could point at the master
    try:
        with path.open("rb") as file:
            return file.read(min(most, path.stat().st_size))
    except OSError as error:
        raise ValueError(f"the file cannot be read ({error.strerror})") from None


def _zipped(source: Path | io.BytesIO, name: str) -> list[Member]:
    try:
        with zipfile.ZipFile(source) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, UnicodeError, NotImplementedError) as error:
        raise ValueError(f"{name} is a damaged zip ({error}).") from None
    if sum(entry.file_size for entry in entries) > MOST_ZIP_BYTES:
        raise ValueError(f"{name} unpacks to over the limit of {MOST_ZIP_BYTES:,} bytes.")
    return [Member(_parts(entry), partial(_read_entry, source, entry)) for entry in entries]


def _parts(entry: zipfile.ZipInfo) -> tuple[str, ...]:
    is_decoded = entry.flag_bits & _UTF8_FLAG or entry.filename != entry.orig_filename
    name = repaired(entry.filename, "utf-8" if is_decoded else "cp437")
    return tuple(part for part in re.split(r"[/\\]", name) if part not in ("", ".", ".."))


def _read_entry(source: Path | io.BytesIO, entry: zipfile.ZipInfo, most: int) -> bytes:
    try:
        with zipfile.ZipFile(source) as archive, archive.open(entry) as file:
            return file.read(most)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        raise ValueError("the file is damaged or locked inside the zip") from None
