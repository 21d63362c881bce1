"""Copying lessons to a student's folder without ever losing the student's work.

The folder's record holds the SHA-256 of each lesson as last handed out. A file is replaced only
when it still has exactly that hash. An answer file stays with the notebook that it was written for.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path

from coursekit._core.files import sha256, write_beside, write_whole
from coursekit.exercises._tutor import ANSWERS, NEW_VERSIONS

RECORD = ".coursekit.json"
RECORD_FORMAT = 1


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
    new_stems: dict[str, str] = {}  # what each lesson was called in NEW_VERSIONS
    for name in sorted(lessons, key=_is_answer_file):
        content, path = lessons[name], folder / name
        current = sha256(path.read_bytes()) if path.is_file() else None
        is_untouched = current is not None and current == record.get(name)
        aside = (folder / NEW_VERSIONS / name).with_stem(new_stems.get(path.stem, path.stem))
        handed_out[name] = sha256(content)
        if not os.path.lexists(path):
            write_whole(path, content)
            added.append(name)
        elif current == handed_out[name]:
            continue
        elif is_untouched and _serves_an_old_notebook(name, lessons, folder):
            write_beside(aside, content)
            handed_out[name] = record[name]
        elif is_untouched:
            write_whole(path, content)
            updated.append(name)
        elif record.get(name) == handed_out[name]:
            edited.append(name)
        else:
            beside = write_beside(aside, content).relative_to(folder)
            new_stems[path.stem] = beside.stem
            lines.append(f"Kept your {name}. This release's version differs, and is in {beside}")
    if handed_out != record:
        text = json.dumps({"format": RECORD_FORMAT, "lessons": handed_out}, indent=1)
        write_whole(folder / RECORD, text.encode())
    groups = {
        "Added": added,
        "Updated, as you had not changed": updated,
        "Kept your work in": edited,
    }
    return [f"{verb}: {_listed(names)}" for verb, names in groups.items() if names] + lines


def _is_answer_file(name: str) -> bool:
    return name.startswith(f"{ANSWERS}/")


def _serves_an_old_notebook(name: str, lessons: Mapping[str, bytes], folder: Path) -> bool:
    """Whether this is the answer file of a kept notebook that has a newer version beside it."""
    notebook = f"{Path(name).stem}.ipynb"
    return (
        _is_answer_file(name)
        and (folder / NEW_VERSIONS / notebook).is_file()
        and (folder / notebook).is_file()
        and (folder / notebook).read_bytes() != lessons.get(notebook)
    )


def _listed(names: list[str]) -> str:
    answers = [name for name in names if _is_answer_file(name)]
    if len(answers) > 3:
        names = [name for name in names if name not in answers]
        names.append(f"{len(answers)} files in {ANSWERS}")
    return ", ".join(names)


def _read_record(path: Path) -> dict[str, str]:
    """Without a readable record, every file that differs counts as the student's."""
    try:
        return dict(json.loads(path.read_bytes())["lessons"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
