"""A student's score: the checks, the marks, then the instructor's decisions."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from coursekit._classroom.gradebook.book import Book, Item, Result, Work
from coursekit._classroom.gradebook.decisions import Decisions
from coursekit._classroom.gradebook.sheets import Mark, mark_key
from coursekit._core.messages import counted

_MOST_PROBLEMS = 5


class Line(NamedTuple):
    """One check or written answer of one student."""

    part: str
    question: str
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


def score(book: Book, student: str, marks: dict[str, Mark], decisions: Decisions) -> Score:
    entry = book.entries[student]
    result = entry.result or Result()
    overrides = decisions.overrides.get(entry.former_name, {}) if entry.former_name else {}
    overrides = decisions.overrides.get(student, overrides)
    lines = [_line(item, student, result, marks) for item in book.items]
    notes = [*entry.work.notes, *result.problems[:_MOST_PROBLEMS]]
    remarks = list(result.remarks)
    if entry.is_unmatched:
        remarks.insert(0, "this name fits no one, or more than one, on the roster")
    if not entry.result and not notes:
        notes.append("no submission")

    # Parts go first, so that an override of their whole question wins.
    for name, (points, reason) in sorted(overrides.items(), key=lambda pair: "--" not in pair[0]):
        if old := [line for line in lines if name in (line.part, line.question)]:
            new = Line(name, old[0].question, points, sum(x.out_of for x in old), reason)
            lines = [new if x is old[0] else x for x in lines if x is old[0] or x not in old]
            notes.append(f"{name} was set to {points:g} ({reason})")
        elif name != "total":
            remarks.append(f"the override of {name} no longer fits a question")
    total = sum(line.points for line in lines)
    extension = decisions.extensions.get(student) or decisions.extensions.get(entry.former_name, "")
    days, words = _lateness(entry.work, decisions.due, extension)
    if days and decisions.penalty:
        share = min(100, days * decisions.penalty)
        words += f", so {share:g}% of {total:g} was taken off"
        total *= 1 - share / 100
    if words:
        notes.append(words)
    waiting = [line.part for line in lines if line.is_waiting]
    if "total" in overrides:
        (total, reason), waiting = overrides["total"], []
        notes.append(f"the total was set to {total:g} ({reason})")
    if unsure := [name for name in waiting if result.written[name].is_unsure]:
        remarks.append(
            f"text from outside its cell was taken for the answer to {', '.join(unsure)}"
        )
    if waiting:
        remarks.append("written answers not marked yet")
    is_graded = bool(entry.result or overrides)
    return Score(student, lines, round(total, 6), is_graded, len(waiting), notes, remarks)


def _line(item: Item, student: str, result: Result, marks: dict[str, Mark]) -> Line:
    line = Line(item.name, item.question, 0, item.points, "No answer.")
    if not item.is_written:
        reason = result.checks.get(item.name, "Not graded.")
        points = result.earned.get(item.name, 0) if reason else item.points
        return line._replace(points=points, remark=reason or "Right.")
    answer = result.written.get(item.name)
    given = marks.get(mark_key(student, item.name, answer.text if answer else ""))
    if given and given.points is not None:
        return line._replace(points=given.points, remark=given.comment)
    return line._replace(remark="Not marked yet.", is_waiting=True) if answer else line


def _lateness(work: Work, due: str, extension: str) -> tuple[int, str]:
    """The days begun since the deadline, and words for them."""
    if work.time and (extension or due):
        delay = datetime.fromisoformat(work.time) - datetime.fromisoformat(extension or due)
        days = max(0, math.ceil(delay / timedelta(days=1)))
        if days:
            return days, f"{counted(days, 'day')} late"
    elif work.is_late and not extension:
        return 1, "late by the site's mark, which counts as 1 day"
    return 0, f"extension until {extension[:16].replace('T', ' ')}" if extension else ""
