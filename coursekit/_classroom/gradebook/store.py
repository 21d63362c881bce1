"""Where a gradebook is kept: a SQLite database of facts, and the files that were handed in.

SQLite lets one writer in at a time, and undoes a transaction that was cut short. So several
people can grade and mark at once, and any of them can be stopped at any moment.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from coursekit._classroom.gradebook.facts import Fact
from coursekit._core.files import sha256, write_whole

FORMAT = 3
_KINDS = {kind.__name__: kind for kind in get_args(Fact)}
_TABLES = [
    "CREATE TABLE facts (number INTEGER PRIMARY KEY, time TEXT, kind TEXT, fields TEXT)",
    # A notebook's outcome, under a digest of all that it depends on. It only saves time.
    "CREATE TABLE runs (key TEXT PRIMARY KEY, outcome TEXT)",
]
_SECONDS_TO_WAIT = 120  # for another writer, who needs well under one


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / ".coursekit"
        self.path = self.folder / "gradebook.sqlite"

    def file(self, digest: str) -> Path:
        return self.folder / "files" / digest

    def add_file(self, content: bytes) -> str:
        if not self.file(digest := sha256(content)).exists():
            write_whole(self.file(digest), content)
        return digest

    @contextmanager
    def transaction(self, is_writing: bool = True) -> Iterator[sqlite3.Connection]:
        """All of its changes are kept, or none. A writer holds the lock from the start."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            # The default journal is kept, since the faster WAL cannot work across a network.
            database = sqlite3.connect(self.path, _SECONDS_TO_WAIT, isolation_level=None)
            with closing(database):
                database.execute("BEGIN IMMEDIATE" if is_writing else "BEGIN")
                if format_of(database) > FORMAT:
                    raise ValueError(
                        f"{self.path} was written by a newer coursekit. Upgrade to open it."
                    )
                yield database
                database.execute("COMMIT")
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path} cannot be used just now: {error}.") from None
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{self.path} is damaged ({error}). Put back a copy.") from None

    def find_run(self, key: str) -> dict[str, Any] | None:
        with self.transaction(is_writing=False) as database:
            row = database.execute("SELECT outcome FROM runs WHERE key = ?", [key]).fetchone()
        return row and json.loads(row[0])

    def add_run(self, key: str, outcome: dict[str, Any]) -> None:
        with self.transaction() as database:
            database.execute("REPLACE INTO runs VALUES (?, ?)", [key, json.dumps(outcome)])


def format_of(database: sqlite3.Connection) -> int:
    """0 until the tables have been made."""
    return database.execute("PRAGMA user_version").fetchone()[0]


def create_tables(database: sqlite3.Connection) -> None:
    for statement in [*_TABLES, f"PRAGMA user_version = {FORMAT}"]:
        database.execute(statement)


def insert(database: sqlite3.Connection, facts: list[Fact]) -> None:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    rows = [(now, type(fact).__name__, json.dumps(asdict(fact))) for fact in facts]
    database.executemany("INSERT INTO facts (time, kind, fields) VALUES (?, ?, ?)", rows)


def facts_after(database: sqlite3.Connection, number: int) -> list[tuple[int, Fact]]:
    """Each with its number, in the order in which they were added."""
    query = "SELECT number, kind, fields FROM facts WHERE number > ? ORDER BY number"
    rows = database.execute(query, [number])
    return [(number, _KINDS[kind](**json.loads(fields))) for number, kind, fields in rows]
