"""Writing files so that nothing is lost."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import re
import threading
import time
from pathlib import Path


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_whole(path: Path, content: bytes) -> None:
    """Write all of it or nothing, so that a full disk or a stop leaves no half file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{threading.get_ident()}.partial")
    try:
        partial.write_bytes(content)
        _replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    """Windows will not replace a file that is open, if only for a moment in a virus scanner."""
    for pause in (0.05, 0.2, 0.5, 0):
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    advice = "it cannot be replaced. If it is open in Excel or elsewhere, close it and try again"
    raise PermissionError(errno.EACCES, advice, str(path))


def write_beside(path: Path, content: bytes) -> Path:
    """Write under the first numbered name that holds nothing else."""
    free, number = path, 1
    while os.path.lexists(free):
        if free.is_file() and free.read_bytes() == content:
            return free
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    write_whole(free, content)
    return free


def file_name_for(name: str) -> str:
    """The name itself if every system allows it; else a safe form that no other name shares."""
    safe = re.sub(r"[^\w@+. -]|^[. ]|[. ]$", "_", name)[:60]
    is_reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|", safe, re.IGNORECASE)
    return (
        safe
        if safe == name and not is_reserved
        else f"_{safe}-{sha256(name.encode(errors='replace'))[:8]}"
    )
