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
    misnamed_as: set[str] = field(default_factory=set)  # those of them that a rename mended
    own_names: list[str] = field(default_factory=list)  # the `names` that no one else has now
    partners: set[str] = field(default_factory=set)
    uploads: list[Upload] = field(default_factory=list)  # the latest last
    notes: list[str] = field(default_factory=list)  # on the download that was graded last
    moodle: Status | None = None
    is_unmatched: bool = False  # to any roster
    has_left: bool = False  # is on an earlier roster only

    @property
    def names(self) -> list[str]:
        """A former name may be someone else's by now, as Untitled.ipynb may."""
        return [self.name, *sorted(self.former_names - {self.name})]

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
    is_numbered: bool = False  # its owner was told by the site's number, and not by name alone
    is_renamed: bool = False


def find_students(
    downloads: list[Download],
    rosters: list[Roster],
    worksheets: list[Roster],
    titles: list[str],
    decided: Collection[str],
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

    own: defaultdict[str, list[_Seen]] = defaultdict(list)
    sharers: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for each in seen:
        # A stray file or folder is worth a row only while it is in the download.
        is_stray = not (each.owners or each.upload.notebooks or each.upload.student)
        if not (rosters and is_stray and each.download < len(downloads) - 1):
            for name in each.owners or [each.label]:
                own[name].append(each)
                sharers[each.upload.sender, each.upload.content].add(name)
    # Someone who has left and handed nothing in keeps a row only if a decision names them.
    kept = set(decided).difference(*(each.former_owners for each in seen))
    moves = {(old, new): None for now in ids_now for old, new in now.items()}
    listed, ever_listed = rosters[-1].students if rosters else [], {new for _, new in moves}
    names = [*listed, *own, *(new for old, new in moves if old in kept)]
    students = {name: Student(name) for name in names}
    for old, new in moves:
        if new in students:
            students[new].former_names.add(old)
    for name, student in students.items():
        _fill_in(student, own[name], sharers)
        student.is_unmatched = bool(rosters) and name not in ever_listed
        student.has_left = name in ever_listed and not rosters[-1].lists(name)
        ids = student.own_names = [n for n in student.names if n == name or n not in students]
        people = [sheet.person(each) for sheet in worksheets for each in ids if sheet.lists(each)]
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
    """Match the uploads to one roster. The later rosters have had their turn."""
    matches = match_all({each.sender for each in seen}, roster, titles)
    for each in seen:
        found = [each.upload.student] if each.upload.student in now else matches[each.sender]
        people = [roster.person(student) for student in found]
        is_numbered = any(person.has_number_of(each.sender) for person in people)
        # A newcomer with the name of someone who has left must not get their work.
        is_open = not each.owners or (
            is_numbered and not each.is_numbered and len(each.owners) == 1
        )
        if is_open and (roster is latest or is_numbered or not latest.has_namesakes(each.sender)):
            each.owners, each.is_numbered = [now[student] for student in found], is_numbered
        elif any(person.is_in(each.sender) for person in people):
            leavers = [now[student] for student in found if not latest.lists(now[student])]
            each.owners = list(dict.fromkeys([*each.owners, *leavers]))
        elif len(found) == len(each.owners) == 1:
            each.former_owners.update(found)


def _follow_renames(seen: list[_Seen]) -> None:
    """An upload that fits no one goes to the student whose id the instructor gave to its files.

    A rename is the same notebook, under a plain name that is new, in a later download.
    """
    strays: dict[str, list[_Seen]] = defaultdict(list)  # by content, as are the next
    renamed: dict[str, list[_Seen]] = defaultdict(list)
    known = set()
    for each in (each for each in seen if each.upload.notebooks):
        content = each.upload.content
        if not each.owners:
            strays[content].append(each)
        elif strays[content] and not each.sender.site and (each.label, content) not in known:
            stray = strays[content][0]
            if each.download > stray.download and each.upload.time in ("", stray.upload.time):
                renamed[content].append(each)
        known.add((each.label, content))
    heirs = {
        (stray.label, stray.download): [
            name for each in new if each.download == new[0].download for name in each.owners
        ]
        for content, new in renamed.items()
        for stray in strays[content]
    }
    for each in seen:  # the files that came with the notebook too
        if (each.label, each.download) in heirs:
            each.owners, each.is_renamed = heirs[each.label, each.download], True


def _fill_in(student: Student, seen: list[_Seen], sharers: dict[tuple[str, str], set[str]]) -> None:
    student.former_names |= {name for each in seen for name in (each.label, *each.former_owners)}
    student.misnamed_as = {each.label for each in seen if each.is_renamed} - {student.name}
    student.uploads = _in_order([each.upload for each in seen])
    if not seen:
        return
    counting = (student.notebooks or student.uploads)[-1]
    student.partners = sharers[counting.sender, counting.content] - {student.name}
    last = [each.upload for each in seen if each.download == seen[-1].download]
    student.notes = [note for upload in last for note in upload.notes]
    if student.notes and student.notebooks and not any(upload.notebooks for upload in last):
        student.notes.append("so the earlier submission still counts")


def _in_order(uploads: list[Upload]) -> list[Upload]:
    """One student's uploads, given as they were graded, in the order of handing in.

    The site's times decide. Only where it gives none does the order of grading count, and then
    files that were seen before keep the place that they had.
    """
    # Whatever was replaced before a migration goes first.
    replaced = {signature for upload in uploads for signature in upload.replaces}
    uploads = sorted(uploads, key=lambda upload: _format_2_signature(upload) not in replaced)
    earliest: dict[str, Upload] = {}  # the first timed upload of each content
    for upload in sorted(filter(_is_timed, uploads), key=_stamp):
        earliest.setdefault(upload.content, upload)
    # Canvas takes its late mark off an upload once the student has been given an extension.
    on_time = {(u.content, _stamp(u)) for u in uploads if _is_timed(u) and not u.is_late}

    arrival: dict[str, int] = {}
    ranked: dict[tuple[str, tuple[float, int]], tuple[tuple, Upload]] = {}
    newest = (0.0, 0)
    for upload in uploads:
        content = upload.content
        if not _is_timed(upload):
            upload = earliest.get(content, upload)
        stamp = _stamp(upload)
        newest = max(newest, stamp)
        # An old download with a new worksheet has the time of the upload that replaced it.
        is_first_time = stamp == _stamp(earliest.get(content, upload))
        place = arrival.setdefault(content, len(arrival))
        # One with no time goes after all that were graded before it.
        rank = (stamp if _is_timed(upload) else newest, is_first_time, place)
        if upload.is_late and (content, stamp) in on_time:
            upload = replace(upload, is_late=False)
        ranked.setdefault((content, stamp), (rank, upload))
    return [upload for _, upload in sorted(ranked.values(), key=lambda pair: pair[0])]


def _is_timed(upload: Upload) -> bool:
    return bool(upload.time or upload.serial)


def _stamp(upload: Upload) -> tuple[float, int]:
    return datetime.fromisoformat(upload.time).timestamp() if upload.time else 0.0, upload.serial


def _format_2_signature(upload: Upload) -> str:
    """All that format 2 kept of an upload that was replaced."""
    parts = [[file for _, file in upload.notebooks], upload.files, upload.time, upload.notes]
    return sha256(json.dumps(parts).encode())
