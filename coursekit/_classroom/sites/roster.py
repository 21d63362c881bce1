"""A class list, and the students behind a file's name."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from pathlib import Path

from coursekit._classroom.sites.names import Sender, folded, letters, read_time, sender_named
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
        self.time = read_time(self.cell("lastmodifiedsubmission"))  # on Moodle's worksheet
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

    def number_on(self, site: str) -> str:
        return {"canvas": self.canvas_id, "moodle": self.participant}.get(site, "")

    def has_number_of(self, sender: Sender) -> bool:
        return self.number_on(sender.site) == sender.number != "" and not self.is_in(sender)

    def is_in(self, sender: Sender) -> bool:
        """Whether the sender is this person's group."""
        return letters(sender.name) == letters(self.group) != ""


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
        self._people, self._index = {p.id: p for p in self.people}, _index(self.people)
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
        return self.match(sender_named(name))

    def match(self, sender: Sender) -> list[str]:
        """Only on what that site's names hold. No one, if the name fits more than one."""
        if exact := self._one("id", folded(sender.text)):
            return exact
        name = letters(sender.name)
        named, members = self._one("name", name), self._all("group", name)
        if sender.site == "blackboard":
            kind = "username" if self._index["username"] else "known as"
            return self._one(kind, *map(folded, sender.usernames))
        if sender.site == "canvas" and self._index["canvas"]:
            found = self._one("canvas", sender.number)
            return members if found and found[0] in members else found
        if sender.site == "moodle":
            # The number is for one assignment only, and may be a group's, so the name must agree.
            return self._one("participant", f"{name} {sender.number}") or members or named
        if sender.site == "brightspace":  # "id - name", "login name", or the name alone
            parts = sender.name.split(" - ") if " - " in sender.name else []
            login, _, rest = sender.name.partition(" ")
            return (
                self._one("known as", *map(folded, parts))
                or self._one("name", name, *map(letters, parts))
                or members
                or [
                    person.id
                    for person in map(self.person, self._one("known as", folded(login)))
                    if letters(rest) in person.spellings or not person.name
                ]
            )
        if sender.site:  # Canvas again, where a column of plain ids may tell namesakes apart
            numbered = [each for each in self._all("name", name) if each == sender.number]
            return named or members or numbered
        return self._one("known as", folded(sender.name).removeprefix("#")) or named or members

    def _all(self, kind: str, *values: str) -> list[str]:
        found = (student for value in values for student in self._index[kind].get(value, []))
        return list(dict.fromkeys(found))

    def _one(self, kind: str, *values: str) -> list[str]:
        found = self._all(kind, *values)
        return found if len(found) == 1 else []

    def lists(self, student: str) -> bool:
        return student in self._people

    def person(self, student: str) -> Person:
        return self._people[student]

    def id_of(self, other: Person) -> str:
        """The id here of someone on another roster, or "" if they are not here."""
        if self.lists(other.id):
            return other.id
        # Moodle's numbers are for one assignment, so another worksheet gives them to others.
        found = self._one("known as", *other.known_as - {folded(other.cell("identifier"))})
        # Two people with one name and different ids of one kind are namesakes.
        found = found or [
            student
            for student in self._one("name", letters(other.name))
            if not self._people[student].ids.keys() & other.ids.keys()
        ]
        return found[0] if found else ""

    def has_namesakes(self, sender: Sender) -> bool:
        return len(self._all("name", letters(sender.name))) > 1

    def is_id_of(self, text: str, students: list[str]) -> bool:
        """A student may type their login where the roster goes by number."""
        found = self._one("known as", folded(text).removeprefix("#"))
        return bool(found) and found[0] in students


def _index(people: list[Person]) -> defaultdict[str, dict[str, list[str]]]:
    """For each way of knowing a student, the ids of those who answer to each value."""
    index: defaultdict[str, dict[str, list[str]]] = defaultdict(dict)
    for p in people:
        blind = letters(re.sub(r"\d", "", p.cell("identifier")))  # as "Participant"
        values = {
            "id": [folded(p.id)],
            "name": p.spellings,
            "known as": p.known_as,
            "username": [folded(p.cell("username"))],
            "group": [letters(p.group)],
            "canvas": [p.canvas_id],
            "participant": [
                p.participant and f"{n} {p.participant}" for n in {*p.spellings, blind}
            ],
        }
        for kind, own in values.items():
            for value in filter(None, own):
                index[kind].setdefault(value, []).append(p.id)
    return index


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
