"""Each kind of fact that a gradebook records. None is ever changed or deleted.

A file is named by the SHA-256 digest of its content, under which it is stored.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from coursekit._classroom.grading.written import Answer
from coursekit._classroom.sites.roster import Roster
from coursekit._core.files import sha256


@dataclass
class Upload:
    """Files that were handed in together. Whose they are depends on the roster."""

    sender: str  # its name in the download
    notebooks: list[list[str]] = field(default_factory=list)  # pairs of a name and a file
    files: dict[str, str] = field(default_factory=dict)  # modules and data, by name
    time: str = ""
    serial: int = 0  # Canvas gives no time, but numbers its uploads in order
    is_late: bool = False  # by the site's word
    notes: list[str] = field(default_factory=list)  # what was wrong with it
    # These two are set only by a migration.
    student: str = ""
    replaces: list[str] = field(default_factory=list)

    @cached_property
    def content(self) -> str:
        """The same for the same files, whatever the notebooks are called."""
        files = [sorted(file for _, file in self.notebooks), sorted(self.files.items())]
        return sha256(json.dumps(files).encode())


@dataclass
class Download:
    uploads: list[Upload]

    def __post_init__(self) -> None:
        self.uploads = [Upload(**u) if isinstance(u, dict) else u for u in self.uploads]


@dataclass
class ClassList:
    """A roster's rows. Moodle's worksheet is one."""

    rows: list[dict[str, str]]
    is_for_export: bool = (
        False  # then it tells of times and extensions, but not who is in the class
    )

    @cached_property
    def roster(self) -> Roster:
        return Roster(self.rows, "an earlier roster")


@dataclass
class Item:
    """One check or written question."""

    name: str
    question: str
    points: float
    is_written: bool = False
    prompt: str = ""
    rubric: str = ""
    title: str = ""


@dataclass
class Questions:
    """The assignment, as the master has it."""

    name: str
    items: list[Item]
    titles: list[str] = field(default_factory=list)  # which a student may add to a file's name

    def __post_init__(self) -> None:
        self.items = [Item(**i) if isinstance(i, dict) else i for i in self.items]


@dataclass
class Setting:
    """A flag of `grade` that stays in force: due, penalty, seconds or megabytes."""

    name: str
    value: Any


@dataclass
class Result:
    """What grading found in a student's work."""

    student: str
    upload: str = ""  # the content of the latest upload that was used; format 1 kept none
    checks: dict[str, str] = field(default_factory=dict)  # "" for a pass, or the reason
    earned: dict[str, float] = field(default_factory=dict)
    failed_hidden: list[str] = field(default_factory=list)
    written: dict[str, Answer] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    # These two are for the instructor alone.
    remarks: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # modules that could not be imported

    def __post_init__(self) -> None:
        self.written = {
            name: Answer(**answer) if isinstance(answer, dict) else answer
            for name, answer in self.written.items()
        }


@dataclass
class Mark:
    """What a marker typed for one answer. The mark and the comment are separate facts."""

    key: str  # of the answer
    column: str  # "mark" or "comment"
    text: str
    sheet: int | None = None  # if it was typed in marks.csv, the version of its row there


@dataclass
class Decision:
    """An "override", an "extension" or a "drop". The value None takes it back."""

    student: str
    kind: str
    value: Any
    question: str = ""
    reason: str = ""
    upload: str = ""  # for a name on no roster, the content of the work that was meant


Fact = Download | ClassList | Questions | Setting | Result | Mark | Decision
