"""A student's score: the checks and marks, then overrides, then any penalty for lateness."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.facts import Decision, Item, Result
from coursekit._classroom.gradebook.marks import written
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.sites.names import sender_named
from coursekit._core.messages import counted

_MOST_PROBLEMS = 8
_FAILED_HIDDEN = (
    "Your answer passed the visible check. It failed a hidden one, which looks more closely or "
    "tries other inputs."
)


class Line(NamedTuple):
    """One check or written answer of one student."""

    part: str
    question: str
    title: str
    points: float
    out_of: float
    remark: str
    is_waiting: bool = False


@dataclass
class Score:
    student: str
    lines: list[Line]
    total: float
    is_graded: bool
    waiting: int
    notes: list[str] = field(default_factory=list)  # that the student sees too
    remarks: list[str] = field(default_factory=list)

    @property
    def status(self) -> str:
        notes = "; ".join([*self.remarks, *self.notes])
        start = "graded" if self.is_graded else "not graded"
        return " ".join((f"{start}: {notes}" if notes else start).split())


def score_of_work(book: Book, student: Student) -> Score:
    """What the work earns, before anything that was decided about the student."""
    found = book.result_of(student)
    result = found or Result(student.name)
    lines = [_line(book, student, item, result) for item in book.items]
    problems, half = result.problems, _MOST_PROBLEMS // 2
    if (
        len(problems) > _MOST_PROBLEMS
    ):  # the first errors cause the rest, and explanations come last
        problems = [*problems[:half], *problems[-half:]]
    notes = [*student.notes, *problems]
    attempts = sum(sender_named(upload.sender).time is not None for upload in student.notebooks)
    if attempts > 1:
        notes.insert(0, f"the latest of {attempts} attempts counts")
    if not found and not notes:
        notes.append("grade again to run it" if student.notebooks else "no submission")
    total, waiting = sum(x.points for x in lines), sum(x.is_waiting for x in lines)
    return Score(student.name, lines, round(total, 6), bool(found), waiting, notes)


def score(book: Book, student: Student) -> Score:
    own, overrides = score_of_work(book, student), book.decided(student, "override")
    result = book.result_of(student) or Result(student.name)
    own.is_graded |= bool(overrides)
    own.remarks = [*_standing(student), *result.remarks]
    # Parts go first, so that an override of their whole question wins.
    for name in sorted(overrides.keys() - {"total"}, key=lambda name: ("--" not in name, name)):
        _override(own, overrides[name])
    own.total = sum(line.points for line in own.lines)
    waiting = [line.part for line in own.lines if line.is_waiting]

    days, words = lateness(book, student)
    if days and (penalty := book.settings.get("penalty")) and "total" not in overrides:
        share = min(100, days * penalty)
        words += f", so {share:g}% of {own.total:g} was taken off"
        own.total *= 1 - share / 100
    own.notes += [words] if words else []
    if decision := overrides.get("total"):
        own.total, waiting = decision.value, []
        own.notes.append(f"the total was set to {decision.value:g} ({decision.reason})")

    if unsure := [name for name, a in result.written.items() if a.is_unsure and name in waiting]:
        own.remarks.append(
            f"text from outside its cell was taken for the answer to {', '.join(unsure)}"
        )
    if waiting:
        own.remarks.append("written answers not marked yet")
    own.total, own.waiting = round(own.total, 6), len(waiting)
    return own


def _line(book: Book, student: Student, item: Item, result: Result) -> Line:
    line = Line(item.name, item.question, item.title, 0, item.points, "No answer.")
    if not item.is_written:
        reason = result.checks.get(item.name, "Not graded.")
        points = result.earned.get(item.name, 0) if reason else item.points
        if item.name in result.failed_hidden:
            reason = f"{_FAILED_HIDDEN} {reason}"
        return line._replace(points=points, remark=reason or "Right.")
    if not (own := written(book, student, item)):
        return line
    if own.points is None:
        return line._replace(remark="Not marked yet.", is_waiting=True)
    return line._replace(points=own.points, remark=own.comment)


def _standing(student: Student) -> list[str]:
    remarks = []
    if student.is_unmatched:
        remarks.append("this name fits no one, or more than one, on the roster")
    if student.has_left:
        remarks.append("not on the latest roster")
    if student.notebooks and student.moodle and student.moodle.remark:
        remarks.append(f"Moodle says: {student.moodle.remark}")
    return remarks


def _override(own: Score, decision: Decision) -> None:
    name = decision.question
    if not (old := [line for line in own.lines if name in (line.part, line.question)]):
        own.remarks.append(f"the override of {name} no longer fits a question")
        return
    out_of = sum(line.out_of for line in old)
    new = Line(name, old[0].question, old[0].title, decision.value, out_of, decision.reason)
    own.lines = [new if x is old[0] else x for x in own.lines if x is old[0] or x not in old]
    own.notes.append(f"{name} was set to {decision.value:g} ({decision.reason})")


class HandedIn(NamedTuple):
    """What the site says of the work that counts."""

    time: str = ""
    days_late: int = 0  # by the site's own deadline
    is_outdated: bool = False  # Moodle has a later upload, which is in no download here


def handed_in(book: Book, student: Student) -> HandedIn:
    result = book.result_of(student)
    used = [upload for upload in student.uploads if result and upload.content == result.upload]
    if not used:
        return HandedIn()
    upload, moodle = used[-1], student.moodle
    if not moodle or sender_named(upload.sender).site != "moodle":
        return HandedIn(upload.time, upload.is_late)
    # The same files under a later time are most likely an old download with a new worksheet.
    earlier = student.uploads[: student.uploads.index(upload)]
    for each in reversed([each for each in earlier if each.notebooks]):
        if each.content != upload.content:
            break
        upload = each
    others = [each for each in student.uploads if each.content != upload.content]
    times = [datetime.fromisoformat(each.time) for each in [upload, *others] if each.time]
    is_new = bool(moodle.time) and all(t < datetime.fromisoformat(moodle.time) for t in times)
    if upload.time and is_new:
        return HandedIn(upload.time, is_outdated=True)
    # The worksheet's time is this upload's, unless an earlier upload already has it.
    return HandedIn(upload.time or (moodle.time if is_new else ""), moodle.days_late)


def lateness(book: Book, student: Student) -> tuple[int, str]:
    """The days begun since the student's deadline, and words for them."""
    granted = book.decided(student, "extension").get("")
    extension = granted.value if granted else student.moodle and student.moodle.extension
    deadlines = [datetime.fromisoformat(t) for t in (extension, book.settings.get("due")) if t]
    time, days, _ = handed_in(book, student)
    if time and deadlines:
        delay = datetime.fromisoformat(time) - max(deadlines)
        if (days := math.ceil(delay / timedelta(days=1))) > 0:
            return days, f"{counted(days, 'day')} late"
    elif days and not granted:  # the site has allowed for its own extension
        return days, f"late by the site's mark, which counts as {counted(days, 'day')}"
    return 0, f"extension until {extension[:16].replace('T', ' ')}" if extension else ""
