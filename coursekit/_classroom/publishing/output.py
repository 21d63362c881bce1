"""Writing a command's files, and no one else's.

The folder's record holds the SHA-256 of each file as a command last wrote it. A file is replaced,
or removed once the command no longer makes it, only if it still has that hash.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path

from coursekit._core.files import sha256, write_whole
from coursekit._core.messages import listing


def write_own(files: Mapping[str, bytes], folder: Path, command: str) -> None:
    record = folder / f".coursekit-{command}.json"
    try:
        written = dict(json.loads(record.read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        written = {}
    hashes = {name: sha256(content) for name, content in files.items()}
    present = {name: _hash(folder / name) for name in {*files, *written}}
    if others := [n for n in files if present[n] not in (None, hashes[n], written.get(n))]:
        raise ValueError(
            f"Nothing was written, as {folder} has files that this command did not make, or that "
            f"have been changed since: {listing(others)}. Move them, or choose another --out."
        )
    try:
        for name in written.keys() - files.keys():
            is_inside = (folder / name).resolve().is_relative_to(folder.resolve())
            if is_inside and present[name] == written[name]:
                (folder / name).unlink()
            del written[name]
        for name, content in files.items():
            if present[name] != hashes[name]:
                write_whole(folder / name, content)
            written[name] = hashes[name]
    finally:
        write_whole(record, json.dumps({"format": 1, "files": written}, indent=1).encode())


def _hash(path: Path) -> str | None:
    if path.is_file():
        return sha256(path.read_bytes())
    return "not a file" if os.path.lexists(path) else None
