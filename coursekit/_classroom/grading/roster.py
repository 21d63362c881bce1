"""A class list, and the student behind a file's name."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from pathlib import Path

from coursekit._tables.read import read_as_text

# In order of trust. In a Canvas export, "Student" is the name and "ID" is Canvas's own number.
_ID_COLUMNS = ["studentid", "sisuserid", "idnumber", "username", "sisloginid", "id", "student"]
_CANVAS = re.compile(r"(?P<name>[^_]+)_(?:late_)?(?P<number>\d+)_\d+_.*", re.IGNORECASE)
_MOODLE = re.compile(r"(?P<name>.+?)_(?P<number>\d+)_assignsubmission_.*")


def _key(text: str) -> str:
    """Letters and digits alone, without accents or case."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


class Roster:
    def __init__(self, path: Path) -> None:
        table, self.guesses = read_as_text(path)
        columns = {_key(name): name for name in table.columns}
        found = [
            columns[key]
            for key in _ID_COLUMNS
            if key in columns and table[columns[key]].ne("").any()
        ]
        if not found:
            raise ValueError(
                f"{path.name} needs a column named 'student', holding each student's id."
            )
        table = table[table[found[0]] != ""]
        self.students: list[str] = table[found[0]].tolist()
        for student, count in Counter(map(str.casefold, self.students)).items():
            if count > 1:
                raise ValueError(f"{path.name} lists {student!r} {count} times.")
        self._by_id = {student.casefold(): student for student in self.students}
        self._by_key: defaultdict[str, set[str]] = defaultdict(set)
        for student, (_, row) in zip(self.students, table.iterrows(), strict=True):
            cells = {key: row[name] for key, name in columns.items()}
            names = [cells.get(key, "") for key in ("name", "fullname", "student")]
            names.append(
                f"{cells.get('firstname', '')} {cells.get('lastname') or cells.get('surname', '')}"
            )
            for name in names:
                first, _, last = name.rpartition(" ")
                for spelling in (name, last + first, "".join(reversed(name.split(",")))):
                    self._by_key[_key(spelling)].add(student)
            for key in ("id", "canvasid", "identifier", "moodleid"):
                self._by_key[re.sub(r"\D", "", cells.get(key, ""))].add(student)

    def find(self, name: str) -> str | None:
        """None for a name that fits no one, or more than one."""
        if name.casefold() in self._by_id:
            return self._by_id[name.casefold()]
        download = _MOODLE.fullmatch(name) or _CANVAS.fullmatch(name)
        for key in (download["number"], _key(download["name"])) if download else (_key(name),):
            if key and len(fits := self._by_key.get(key, set())) == 1:
                return next(iter(fits))
        return None
