"""Sorting the files of a download by student."""

from __future__ import annotations

import contextlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from coursekit._classroom.grading.notebook import MOST_BYTES
from coursekit._classroom.sites.archives import Member, members_of
from coursekit._classroom.sites.names import SECOND_COPY, Sender, folded, read_time, sender_of
from coursekit._classroom.sites.roster import Roster

_NBGRADERS_OWN = re.compile(r"source|release|autograded|feedback|gradebook\.db|nbgrader_config\.py")
_NOT_WORK = re.compile(r"(?i)index\.html|readme.*|.*\.(csv|xlsx?)")


class File(NamedTuple):
    parts: tuple[str, ...]
    read: Callable[[], bytes]
    sender: Sender
    inner: tuple[str, ...]  # its path as the student had it
    time: datetime | None
    owners: tuple[str, ...] = ()  # on the roster

    @property
    def name(self) -> str:
        return "/".join(self.parts)


@dataclass
class Batch:
    files: dict[str, list[File]] = field(default_factory=dict)
    strays: list[str] = field(default_factory=list)


def find_submissions(source: Path, roster: Roster | None, titles: Collection[str] = ()) -> Batch:
    """`titles` are the assignment's names."""
    match = cache(partial(_match, roster, titles))
    members = _unwrapped(members_of(source), match, titles, source.is_file())
    files = _with_times([_file(member) for member in members])
    senders = with_title_length([file.sender for file in files])
    matches = match_all(senders, roster, titles)
    batch, spellings = Batch(), dict[str, str]()
    for file, sender in zip(files, senders, strict=True):
        students = matches[sender]
        if not students and _is_stray(file, roster):
            batch.strays.append(file.name)
            continue
        for student in students or [spellings.setdefault(folded(sender.label), sender.label)]:
            batch.files.setdefault(student, []).append(file._replace(owners=tuple(students)))
    return batch


def with_title_length(senders: list[Sender]) -> list[Sender]:
    """On Blackboard, the assignment's title lies within the start that all the names share."""
    heads = {sender.name for sender in senders if sender.site == "blackboard"}
    length = len(os.path.commonprefix(sorted(heads)))  # noqa: RUF071 - they are not paths
    return [sender._replace(title_length=length) for sender in senders]


def match_all(
    senders: Iterable[Sender], roster: Roster | None, titles: Collection[str]
) -> dict[Sender, list[str]]:
    """The students behind each name: none, one, or a group's members."""
    matches = {sender: _match(roster, titles, sender) for sender in set(senders)}
    # Two people on a site who fit one name on the roster cannot both be that student.
    numbers: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)
    for sender, students in matches.items():
        if sender.number:
            numbers[(sender.site, *students)].add(sender.number)
    for sender, students in matches.items():
        if roster and len(students) == 1 and len(numbers[sender.site, students[0]]) > 1:
            person = roster.person(students[0])
            if sender.number and not (person.has_number_of(sender) or person.is_in(sender)):
                matches[sender] = []
    return matches


def _match(roster: Roster | None, titles: Collection[str], sender: Sender) -> list[str]:
    if not roster:
        return []
    names = [] if sender.site else _plain_spellings(sender.name, titles)
    tries = [sender, *(Sender(name, name=name) for name in names)]
    return next(filter(None, map(roster.match, tries)), [])


def stem_of(name: str) -> str:
    return re.sub(r"(?i)(\.ipynb)?\.\w+$", "", name).strip()


def _sender(parts: tuple[str, ...]) -> Sender:
    name = parts[0].strip() if len(parts) > 1 else stem_of(parts[0])
    return sender_of(parts[0]) or Sender(name, name=name)


def _file(member: Member) -> File:
    sender = _sender(member.parts)
    inner = member.parts[1:] or (sender.file or member.parts[0],)
    return File(member.parts, partial(member.read, MOST_BYTES + 1), sender, inner, sender.time)


def _plain_spellings(name: str, titles: Collection[str]) -> list[str]:
    """Without the mark of a second copy, and without the assignment's name before or after."""
    first, title = SECOND_COPY.sub("", name), "|".join(map(re.escape, titles))
    return [first, re.sub(rf"(?i)^({title})[-_ ]+|[-_ ]+({title})$", "", first)]


def _unwrapped(
    members: list[Member],
    match: Callable[[Sender], list[str]],
    titles: Collection[str],
    is_zip: bool,
) -> list[Member]:
    """Take away folders that hold a class or a section, and not one student's work."""
    if any(member.parts[0] == "submitted" for member in members):  # nbgrader's course folder
        members = [member for member in members if not _NBGRADERS_OWN.fullmatch(member.parts[0])]
    folders: defaultdict[str, list[Member]] = defaultdict(list)
    for member in members:
        folders[member.parts[0]].append(member)
    result = []
    for name, held in folders.items():
        inside = [m._replace(parts=m.parts[1:]) for m in held if len(m.parts) > 1]
        own, senders = _sender(held[0].parts), {_sender(member.parts) for member in inside}
        students = {student for sender in senders for student in match(sender)}
        is_alone = len(folders) == 1
        is_one_student = any(sender.name in titles for sender in senders) and not students
        holds_class = (
            name == "submitted"
            or (is_alone and any("submitted" in member.parts[:-3] for member in inside))
            or any(sender.site for sender in senders)
            or len(students) > (0 if is_alone else 1)
            or (
                is_zip and is_alone and not is_one_student and sum(len(m.parts) for m in inside) > 1
            )
        )
        is_wrapper = inside and holds_class and not own.site and not match(own)
        result += _unwrapped(inside, match, titles, False) if is_wrapper else held
    return result


def _with_times(files: list[File]) -> list[File]:
    """nbgrader keeps the time in a file beside the notebooks."""
    times = {}
    for file in files:
        if len(file.parts) > 1 and file.parts[-1] == "timestamp.txt" and not file.sender.site:
            with contextlib.suppress(ValueError):
                times[file.parts[:-1]] = read_time(file.read().decode())
    return [file._replace(time=times.get(file.parts[:-1], file.time)) for file in files]


def _is_stray(file: File, roster: Roster | None) -> bool:
    if file.sender.site or len(file.parts) > 1 or ".ipynb" in file.name.lower():
        return False
    return bool(roster or _NOT_WORK.fullmatch(file.name))
