"""The marks of written answers, and marks.csv, in which a spreadsheet can add to them.

A mark belongs to one answer, by that answer's key. In marks.csv the key also carries a version:
the number of the answer's latest fact when the sheet was written. So we know what each cell held
then, and can tell a cell that someone has typed in from one that is only out of date.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.facts import Item, Mark
from coursekit._classroom.gradebook.sheets import MARK_COLUMNS, Sheet, number, read_sheet, tidy
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.grading.written import Answer
from coursekit._core.files import sha256
from coursekit._core.messages import listing

History = list[tuple[int, Mark]]  # oldest first, each with its fact's number


@dataclass
class Written:
    """A student's answer that counts, and all that was ever typed for it."""

    student: Student
    item: Item
    answer: Answer
    keys: list[str]  # its own first
    history: History

    @property
    def mark(self) -> str:
        return _cell(self.history, "mark")

    @property
    def comment(self) -> str:
        return _cell(self.history, "comment")

    @property
    def points(self) -> float | None:
        return points_of(self.mark, self.item.points)

    @property
    def reads_differently(self) -> bool:
        """Whether its mark was given when another text was taken from the same notebook."""
        given = [mark.key for _, mark in self.history if mark.column == "mark"]
        same = {_key(name, self.item.name, self.answer.text) for name in self.student.names}
        same |= {_key(name, self.item.name, self.answer.identity) for name in self.student.names}
        return self.points is not None and given[-1] not in same


def points_of(text: str, most: float) -> float | None:
    """None unless it is a mark. Extra credit is written after a plus, so that a slip is not one."""
    points, plus, extra = text.partition("+")
    given, added = number(points), number(extra) if plus else 0
    if given is None or added is None or not 0 <= given <= most or added < 0:
        return None
    return given + added


def rule_for(most: float) -> str:
    return f"a number from 0 to {most:g}; with extra credit, write it as {most:g}+1"


def _key(name: str, question: str, identity: str) -> str:
    return "k" + sha256("\n".join([name, question, identity]).encode(errors="replace"))[:16]


def _cell(history: History, column: str) -> str:
    return next((mark.text for _, mark in reversed(history) if mark.column == column), "")


def _history(book: Book, keys: list[str]) -> History:
    return sorted((pair for key in keys for pair in book.marks.get(key, [])), key=lambda p: p[0])


def _every_answer(book: Book, student: Student, item: Item) -> list[Answer]:
    """That was ever found in one of the student's notebooks."""
    own = {"", *(file for upload in student.uploads for _, file in upload.notebooks)}
    found = (r.written.get(item.name) for name in student.names for r in book.results[name])
    return [answer for answer in found if answer and answer.notebook in own]


def _keys(student: Student, item: Item, answers: list[Answer]) -> list[str]:
    texts = [text for a in answers for text in (a.identity, a.format_1_text) if text is not None]
    return list(
        dict.fromkeys(_key(name, item.name, text) for text in texts for name in student.names)
    )


def written(book: Book, student: Student, item: Item) -> Written | None:
    result = book.result_of(student)
    if not (result and (answer := result.written.get(item.name))):
        blank = Answer("")  # format 1 had a row for no answer too, which may have a mark
        keys = _keys(student, item, [blank])
        own = Written(student, item, blank, keys, _history(book, keys))
        return own if own.mark else None
    # A reworded master can change the text that is taken from a notebook. Its mark stays.
    every = _every_answer(book, student, item)
    notebooks = {each.notebook for each in every if each.identity == answer.identity}
    keys = _keys(student, item, [answer, *(each for each in every if each.notebook in notebooks)])
    return Written(student, item, answer, keys, _history(book, keys))


def all_written(book: Book, items: list[Item]) -> list[Written]:
    enrolled = book.enrolled
    found = (written(book, s, item) for item in items if item.is_written for s in enrolled)
    return [each for each in found if each]


def earlier_mark(book: Book, own: Written) -> tuple[str, str]:
    """The latest mark and comment of the answers that this one replaced."""
    keys = _keys(own.student, own.item, _every_answer(book, own.student, own.item))
    history = _history(book, [key for key in keys if key not in own.keys])
    history = [pair for pair in history if pair[1].key == history[-1][1].key]
    return _cell(history, "mark"), _cell(history, "comment")


def read_marks(book: Book) -> Sheet:
    """marks.csv as it is now. A mark that is not one is refused."""
    path = book.folder / "marks.csv"
    known = [history[-1][1].text for history in book.marks.values()]
    known += [a.text for own in book.results.values() for r in own for a in r.written.values()]
    sheet, most = (
        read_sheet(path, MARK_COLUMNS, known),
        {item.name: item.points for item in book.items},
    )
    for row in sheet.rows:
        limit = most.get(row["question"], number(row["out_of"]) or 0)
        is_stored = row["mark"] in {mark.text for _, mark in _history(book, [_split(row)[0]])}
        if row["mark"] and points_of(row["mark"], limit) is None and not is_stored:
            raise ValueError(
                f"In {path}, the mark {row['mark']!r} for {row['student']}'s {row['question']} is "
                f"not {rule_for(limit)}. Mend it; nothing was changed."
            )
    return sheet


def _split(row: dict[str, str]) -> tuple[str, int]:
    key, _, version = row["key"].partition("-")
    return key, int(version) if version.isdecimal() else 0


@dataclass
class Edits:
    """What was typed in marks.csv, and words for the cells that clash with a newer one."""

    new: list[Mark]
    replaced: list[str]
    refused: list[str]


def find_edits(book: Book, sheet: Sheet) -> Edits:
    histories = _histories(book)
    edits, typed = Edits([], [], []), dict[tuple[str, str], str]()
    for row in sheet.rows:
        (key, version), whose = _split(row), f"{row['student']} {row['question']}"
        if key not in histories and (row["mark"] or row["comment"]):
            raise ValueError(
                f"In {book.folder / 'marks.csv'}, the row of {whose} has the key {row['key']!r}, "
                "which no answer here has. Put back its key or remove it; nothing was changed."
            )
        history = histories.get(key, [])
        for column in ("mark", "comment"):
            cell, now = row[column], _cell(history, column)
            then = _cell([pair for pair in history if pair[0] <= version], column)
            since = [mark for n, mark in history if n > version and mark.column == column]
            is_cell = partial(_is_same, cell, column=column, encoding=sheet.encoding)
            if is_cell(now):
                continue
            # A sheet that stays open in Excel keeps its version, and may be saved many times.
            is_own = [mark.sheet == version for mark in since]
            if is_cell(then) and not any(is_own[-1:]):
                continue  # it was not typed in
            # A cell that went back to an earlier text looks just like an older copy of the sheet.
            is_stale = not all(is_own) or any(map(is_cell, [then, *(m.text for m in since)]))
            if is_stale or typed.setdefault((key, column), cell) != cell:
                edits.refused.append(f"{whose} {column} {_short(cell)}")
                continue
            edits.new.append(Mark(key, column, cell, version))
            if since and now:
                edits.replaced.append(f"{whose} {column} {_short(now)} to {_short(cell)}")
    return edits


def check_sheet(book: Book) -> None:
    """Refuse a slip in marks.csv now, before a command has changed anything."""
    find_edits(book, read_marks(book))


def _histories(book: Book) -> dict[str, History]:
    """For every key that a sheet of this class may hold."""
    histories: dict[str, History] = {
        _key(name, question, answer.identity): []
        for name, results in book.results.items()
        for result in results
        for question, answer in result.written.items()
    }
    histories |= book.marks
    for student in book.students.values():
        for item in book.items:
            if item.is_written and (own := written(book, student, item)):
                histories |= dict.fromkeys(own.keys, own.history)
    return histories


def _is_same(cell: str, text: str, column: str, encoding: str) -> bool:
    """Excel rewrites numbers, and puts ? or the like for a letter that its code page lacks."""
    if cell == text or (number(cell) is not None and number(cell) == number(text)):
        return True
    if column == "mark" or encoding.startswith("utf") or text.isascii():
        return False
    pattern = (
        re.escape(sign) if sign.encode(encoding, "ignore") else "(?:.|\\?\\?)" for sign in text
    )
    return bool(re.fullmatch("".join(pattern), cell))


def _short(text: str) -> str:
    return (text[:30] + "..." if len(text) > 33 else text) or "(blank)"


def notes_on(edits: Edits, sheet: Sheet) -> list[str]:
    notes = []
    if edits.replaced:
        notes.append(f"A second save of marks.csv changed {listing(edits.replaced, 20)}.")
    foreign = [w for mark in edits.new for w in mark.text.split() if not w.isascii()]
    if foreign and not sheet.encoding.startswith("utf"):
        notes.append(
            f"marks.csv was read as {sheet.encoding}, giving {foreign[0]!r}. If that is garbled, "
            "type it again and save as CSV UTF-8."
        )
    return notes


def as_rows(answers: list[Written], sheet: Sheet) -> list[list[Any]]:
    """The new marks.csv. Columns that the marker added to the old one are kept."""
    added = list(dict.fromkeys(n for row in sheet.rows for n in row if n not in MARK_COLUMNS))
    old = {_split(row)[0]: row for row in sheet.rows}
    rows: list[list[Any]] = [[*MARK_COLUMNS, *added]]
    for own in answers:
        key = f"{own.keys[0]}-{own.history[-1][0]}" if own.history else own.keys[0]
        former = next((old[each] for each in own.keys if each in old), {})
        cells = [own.student.name, own.item.name, own.item.points, own.mark, own.comment]
        rows.append([key, *cells, tidy(own.answer.text), *(former.get(n, "") for n in added)])
    return rows
