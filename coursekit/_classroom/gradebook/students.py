"""The class as the facts have it: whose each upload is, and which of a student's is the latest."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime

from coursekit._classroom.gradebook.facts import Download, Upload
from coursekit._classroom.sites.moodle import Status, latest_status
from coursekit._classroom.sites.names import Sender, folded, sender_named
from coursekit._classroom.sites.roster import Roster
from coursekit._classroom.sites.submissions import match_all, stem_of, with_title_length
from coursekit._core.files import sha256


@dataclass
class Student:
    name: str
    former_names: set[str] = field(default_factory=set)  # before a rename or another roster
    partners: set[str] = field(default_factory=set)
    uploads: list[Upload] = field(default_factory=list)  # the latest last
    notes: list[str] = field(default_factory=list)  # on the download that was graded last
    moodle: Status | None = None
    is_unmatched: bool = False  # to any roster
    has_left: bool = False  # is on an earlier roster only

    @property
    def names(self) -> list[str]:
        return [self.name, *sorted(self.former_names)]

    @property
    def notebooks(self) -> list[Upload]:
        """The uploads that hold one."""
        return [upload for upload in self.uploads if upload.notebooks]

    @property
    def sender(self) -> str:
        """The name of their work in the download."""
        uploads = self.notebooks or self.uploads
        return uploads[-1].sender if uploads else ""


@dataclass
class _Seen:
    """An upload in one download."""

    download: int
    upload: Upload
    sender: Sender
    label: str = ""  # the student's name if no roster knows the sender
    owners: list[str] = field(default_factory=list)  # on a roster
    former_owners: set[str] = field(default_factory=set)  # under an id that has since changed


def find_students(
    downloads: list[Download], rosters: list[Roster], titles: list[str], decided: Collection[str]
) -> dict[str, Student]:
    """`titles` are the assignment's names, and `decided` the students that a decision names."""
    pairs = [(n, upload) for n, download in enumerate(downloads) for upload in download.uploads]
    senders = with_title_length([sender_named(upload.sender) for _, upload in pairs])
    seen = [_Seen(*pair, sender) for pair, sender in zip(pairs, senders, strict=True)]
    _label(seen)
    ids_now = [_ids_now(roster, rosters[-1]) for roster in rosters]
    for roster, now in zip(reversed(rosters), reversed(ids_now), strict=True):
        _match(seen, roster, now, rosters[-1], titles)
    _follow_renames(seen)

    listed = rosters[-1].students if rosters else []
    students = {name: Student(name) for name in listed}
    own: defaultdict[str, list[_Seen]] = defaultdict(list)
    for each in seen:
        # A stray file or folder is worth a row only while it is in the download.
        is_stray = not (each.owners or each.upload.notebooks or each.upload.student)
        if not (rosters and is_stray and each.download < len(downloads) - 1):
            for name in each.owners or [each.label]:
                own[name].append(each)
    # Someone who has left and handed nothing in keeps a row only if a decision names them.
    kept = set(decided).difference(*(each.former_owners for each in seen))
    for name in [*own, *(new for now in ids_now for old, new in now.items() if old in kept)]:
        students.setdefault(name, Student(name))
    for now in ids_now:
        for old, new in now.items():
            if new in students:
                students[new].former_names.add(old)
    worksheets = [roster for roster in rosters if roster.site == "moodle"]
    on_a_roster = {new for now in ids_now for new in now.values()}
    for name, student in students.items():
        _fill_in(student, own[name])
        student.former_names = {old for old in student.former_names if old not in students}
        student.is_unmatched = bool(rosters) and name not in on_a_roster
        student.has_left = name in on_a_roster and name not in listed
        people = [r.person(n) for r in worksheets for n in student.names if r.lists(n)]
        student.moodle = latest_status(people, [each.sender for each in own[name]])
    return students


def _label(seen: list[_Seen]) -> None:
    """One spelling for each name, whatever its capitals."""
    spellings: dict[str, str] = {}
    for each in seen:
        label = each.upload.student or each.sender.label
        # Format 1 knew a student with no roster by the whole of a download's name.
        whole = (folded(each.sender.text), folded(stem_of(each.sender.text)))
        former = next((spellings[w] for w in whole if each.sender.site and w in spellings), "")
        each.label = former or spellings.setdefault(folded(label), label)


def _ids_now(roster: Roster, latest: Roster) -> dict[str, str]:
    """Each student's id on the latest roster. One who has left keeps the id that they had."""
    return {person.id: latest.id_of(person) or person.id for person in roster.people}


def _match(
    seen: list[_Seen], roster: Roster, now: dict[str, str], latest: Roster, titles: list[str]
) -> None:
    """Give owners to the uploads that have none yet."""
    matches = match_all({each.sender for each in seen}, roster, titles)
    for each in seen:
        has_namesakes = roster is not latest and latest.has_namesakes(each.sender)
        found = [each.upload.student] if each.upload.student in now else matches[each.sender]
        if not each.owners and not has_namesakes:
            each.owners = [now[student] for student in found]
        elif len(found) == len(each.owners) == 1:
            each.former_owners.update(found)


def _follow_renames(seen: list[_Seen]) -> None:
    """A name that fits no one goes to the student whose id the instructor gave to the same file.

    Two files that first came in one download are a copy, and not a rename.
    """
    first: defaultdict[str, dict[str, _Seen]] = defaultdict(dict)  # by content and by label
    for each in seen:
        if each.upload.notebooks:
            first[each.upload.content].setdefault(each.label, each)
    heirs: dict[str, list[str]] = {}
    for old in (each for same in first.values() for each in same.values() if not each.owners):
        twins = {
            tuple(new.owners)
            for new in first[old.upload.content].values()
            if new.owners and new.download != old.download
            if not new.sender.site and new.upload.time in ("", old.upload.time)
        }
        if len(twins) == 1:
            heirs[old.label] = list(*twins)
    for each in seen:
        each.owners = each.owners or heirs.get(each.label, [])


def _fill_in(student: Student, seen: list[_Seen]) -> None:
    student.former_names |= {name for each in seen for name in (each.label, *each.former_owners)}
    student.uploads = in_order([each.upload for each in seen])
    if not seen:
        return
    counting = (student.notebooks or student.uploads)[-1]
    student.partners = {name for each in seen if each.upload == counting for name in each.owners}
    student.partners.discard(student.name)
    last = [each.upload for each in seen if each.download == seen[-1].download]
    student.notes = [note for upload in last for note in upload.notes]
    if student.notes and student.notebooks and not any(upload.notebooks for upload in last):
        student.notes.append("so the earlier submission still counts")


def in_order(uploads: list[Upload]) -> list[Upload]:
    """One student's uploads, given as they were graded, in the order of handing in.

    The site's times decide. Only where it gives none does the order of grading count, and then
    files that were seen before keep the place that they had.
    """
    replaced = {signature for upload in uploads for signature in upload.replaces}
    uploads = sorted(uploads, key=lambda upload: _format_2_signature(upload) not in replaced)
    earliest: dict[str, Upload] = {}  # the first timed upload of each content
    for upload in sorted(filter(is_timed, uploads), key=_stamp):
        earliest.setdefault(upload.content, upload)

    arrival: dict[str, int] = {}
    ranked: dict[tuple[str, tuple[float, int]], tuple[tuple, Upload]] = {}
    newest = (0.0, 0)
    for upload in uploads:
        content = upload.content
        if not is_timed(upload):
            upload = earliest.get(content, upload)
        stamp = _stamp(upload)
        newest = max(newest, stamp)
        # An old download with a new worksheet has the time of the upload that replaced it.
        is_first_time = stamp == _stamp(earliest.get(content, upload))
        place = arrival.setdefault(content, len(arrival))
        rank = (stamp if is_timed(upload) else newest, is_first_time, place)
        rank, known = ranked.setdefault((content, stamp), (rank, upload))
        if is_timed(upload) and not upload.is_late:  # Canvas drops its mark after an extension
            ranked[content, stamp] = (
                rank,
                replace(known, is_late=False) if known.is_late else known,
            )
    return [upload for _, upload in sorted(ranked.values(), key=lambda pair: pair[0])]


def is_timed(upload: Upload) -> bool:
    return bool(upload.time or upload.serial)


def _stamp(upload: Upload) -> tuple[float, int]:
    return datetime.fromisoformat(upload.time).timestamp() if upload.time else 0.0, upload.serial


def _format_2_signature(upload: Upload) -> str:
    """All that format 2 kept of an upload that was replaced."""
    parts = [[file for _, file in upload.notebooks], upload.files, upload.time, upload.notes]
    return sha256(json.dumps(parts).encode())
