"""Copying lessons to a student's folder without ever losing the student's work.

The folder's record holds the SHA-256 of each lesson as last handed out. A file is replaced only
when it still has exactly that hash.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path

from coursekit._core.files import sha256, write_beside, write_whole

RECORD = ".coursekit.json"
RECORD_FORMAT = 1
NEW_VERSIONS = "new-versions"


def copy_lessons(lessons: Mapping[str, bytes], folder: Path) -> list[str]:
    """Bring the folder up to date, and say in a few lines what happened."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return _update(lessons, folder)
    except OSError as error:
        raise OSError(
            f"The lessons cannot be written to {folder} ({error.strerror}). Name a folder that "
            "you may write to: coursekit lab DIR"
        ) from None


def _update(lessons: Mapping[str, bytes], folder: Path) -> list[str]:
    record = _read_record(folder / RECORD)
    handed_out = dict(record)
    added, updated, edited, lines = [], [], [], []
    for name, content in lessons.items():
        path = folder / name
        current = sha256(path.read_bytes()) if path.is_file() else None
        handed_out[name] = sha256(content)
        if not os.path.lexists(path):
            write_whole(path, content)
            added.append(name)
        elif current == handed_out[name]:
            continue
        elif current is not None and current == record.get(name):
            write_whole(path, content)
            updated.append(name)
        elif record.get(name) == handed_out[name]:
            edited.append(name)
        else:
            beside = write_beside(folder / NEW_VERSIONS / name, content).relative_to(folder)
            lines.append(f"Kept your {name}. This release's version differs, and is in {beside}")
    if handed_out != record:
        text = json.dumps({"format": RECORD_FORMAT, "lessons": handed_out}, indent=1)
        write_whole(folder / RECORD, text.encode())
    groups = {
        "Added": added,
        "Updated, as you had not changed": updated,
        "Kept your work in": edited,
    }
    return [f"{verb}: {', '.join(names)}" for verb, names in groups.items() if names] + lines


def _read_record(path: Path) -> dict[str, str]:
    """Without a readable record, every file that differs counts as the student's."""
    try:
        return dict(json.loads(path.read_bytes())["lessons"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
