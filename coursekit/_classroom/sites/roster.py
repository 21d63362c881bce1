"""A class list, and the students behind a file's name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from coursekit._classroom.sites.names import Sender, folded, letters, sender_of
from coursekit._core.messages import listing
from coursekit._tables.read import read_as_text

# In order of trust. In a Canvas export, "Student" is the name and "ID" is Canvas's own number.
_ID_COLUMNS = ["studentid", "sisuserid", "idnumber", "username", "sisloginid", "id", "student"]
_ID_COLUMNS += ["orgdefinedid", "emailaddress", "email", "identifier"]
_CANVAS_COLUMNS = {"sisuserid", "sisloginid", "section"}
_NOT_STUDENTS = ("pointspossible", "manualposting", "studenttest", "teststudent")

Row = dict[str, str]


class Person:
    """One row of the roster. `cell` finds a column whatever its case and spacing."""

    def __init__(self, row: Row, site: str) -> None:
        self.row = row
        self._cells = {letters(name): value for name, value in row.items()}
        if site == "moodle" and "identifier" not in self._cells:  # in another language
            first, second, *rest = row.values()
            email = next((value for value in rest if "@" in value), "")
            self._cells |= {"identifier": first, "fullname": second, "emailaddress": email}
        if site == "canvas":
            self._cells["name"] = self._cells.pop("student", "")
        self.ids = {key: value for key in _ID_COLUMNS if (value := self.cell(key))}
        self.id = next(iter(self.ids.values()), "")
        self.canvas_id = self.cell("id" if site == "canvas" else "canvasid")
        self.participant = re.sub(r"\D", "", self.cell("identifier") or self.cell("moodleid"))
        self.group = self.cell("group")
        first, last = self.cell("firstname"), self.cell("lastname") or self.cell("surname")
        self.name = self.cell("name") or self.cell("fullname") or f"{first} {last}".strip()
        self.spellings = {letters(last + first)}
        for name in (self.name, self.cell("student")):
            words = name.replace(",", " ").split()  # any of them may start the surname
            self.spellings |= {letters("".join(words[i:] + words[:i])) for i in range(len(words))}
        self.spellings.discard("")
        emails = [value.partition("@")[0] for value in self.ids.values() if "@" in value]
        self.known_as = {folded(value) for value in [*self.ids.values(), *emails]}

    def cell(self, key: str) -> str:
        return self._cells.get(key, "").removeprefix("#")  # Brightspace's mark of an id


class Roster:
    def __init__(self, rows: list[Row], title: str) -> None:
        self.rows, self.site = rows, _site(rows)
        everyone = [Person(row, self.site) for row in rows]
        if self.site == "canvas":
            everyone = [
                p for p in everyone if p.cell("sisuserid") or letters(p.name) not in _NOT_STUDENTS
            ]
        if "student" in (next(iter(p.ids), "") for p in everyone):
            others = {key for p in everyone for key in p.ids}
            if others & set(_ID_COLUMNS[: _ID_COLUMNS.index("student")]):  # so it holds names
                everyone = [_without_id(p) if p.id == p.cell("student") else p for p in everyone]
        self.people = [person for person in everyone if person.id]
        self.students = [person.id for person in self.people]
        if not self.people:
            raise ValueError(f"{title} needs a column named 'student', holding each student's id.")
        for student, count in Counter(map(folded, self.students)).items():
            if count > 1:
                raise ValueError(f"{title} lists {student!r} {count} times.")
        first = min((next(iter(p.ids)) for p in self.people), key=_ID_COLUMNS.index)
        lists = {
            "are known by another of their ids": [p.id for p in self.people if first not in p.ids],
            "were left out": [p.name or p.cell("student") for p in everyone if not p.id],
        }
        self.notes = [
            f"In {title} some students lack the usual id, and {words}: {listing(names, 50)}."
            for words, found in lists.items()
            if (names := [name for name in found if name])
        ]

    def find(self, name: str) -> list[str]:
        """The students behind the name of a file or folder: none, one, or a group's members."""
        return self.match(sender_of(name) or Sender(name, name=name))

    def match(self, sender: Sender) -> list[str]:
        """Only on what that site's names hold. No one, if the name fits more than one."""
        name = letters(sender.name)
        if exact := self._one(lambda p: folded(p.id) == folded(sender.text)):
            return exact
        named = self._one(lambda p: name in p.spellings)
        members = [p.id for p in self.people if name and letters(p.group) == name]
        if sender.site == "blackboard":
            logins = set(map(folded, sender.usernames))
            has_logins = any(p.cell("username") for p in self.people)
            return self._one(
                lambda p: bool(
                    logins & ({folded(p.cell("username"))} if has_logins else p.known_as)
                )
            )
        if sender.site == "canvas" and any(p.canvas_id for p in self.people):
            found = self._one(lambda p: p.canvas_id == sender.number != "")
            return members if found and found[0] in members else found
        if sender.site == "moodle":
            # The number is for one assignment only, and may be a group's, so the name must agree.
            found = self._one(
                lambda p: (
                    p.participant == sender.number != ""
                    and name in (*p.spellings, letters(re.sub(r"\d", "", p.cell("identifier"))))
                )
            )
            return found or members or named
        if sender.site == "brightspace":
            login, _, rest = sender.name.partition(" ")
            return (
                named
                or members
                or self._one(
                    lambda p: (
                        folded(login) in p.known_as and (letters(rest) in p.spellings or not p.name)
                    )
                )
            )
        if sender.site:  # Canvas again, where a column of plain ids may tell namesakes apart
            numbered = self._one(lambda p: p.id == sender.number and name in p.spellings)
            return named or members or numbered
        login = folded(sender.name).removeprefix("#")
        return self._one(lambda p: login in p.known_as) or named or members

    def _one(self, fits: Callable[[Person], bool]) -> list[str]:
        found = [person.id for person in self.people if fits(person)]
        return found if len(found) == 1 else []

    def person(self, student: str) -> Person:
        return self.people[self.students.index(student)]

    def is_id_of(self, text: str, students: list[str]) -> bool:
        """A student may type their login where the roster goes by number."""
        found = self._one(lambda person: folded(text).removeprefix("#") in person.known_as)
        return bool(found) and found[0] in students


def _without_id(person: Person) -> Person:
    person.id = ""
    return person


def _site(rows: list[Row]) -> str:
    """Canvas and Moodle are the sites whose columns mean something of their own."""
    columns = [letters(name) for name in rows[0]] if rows else []
    if (
        "id" in columns[1:3]
        and columns[0] in ("student", "lastname")
        and _CANVAS_COLUMNS & {*columns}
    ):
        return "canvas"
    # Moodle's worksheet in any language starts with a long word and a number, and has "-" for
    # a time that is not yet set.
    firsts = {re.sub(r"\d+$", "#", next(iter(row.values()))) for row in rows}
    is_translated = len(columns) > 6 and len(firsts) == 1 and re.fullmatch(r"\D{8,}#", min(firsts))
    has_dash = any("-" in row.values() for row in rows)
    return "moodle" if "identifier" in columns or (is_translated and has_dash) else ""


def read_roster(path: Path) -> Roster:
    table, guesses = read_as_text(path)
    roster = Roster(table.to_dict("records"), path.name)
    roster.notes[:0] = guesses
    return roster
