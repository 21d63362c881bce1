"""What the name of a downloaded file or folder really says about who sent it."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

_PATTERNS = {
    "moodle": r"(?P<name>.+?)(?:_(?P<number>\d+))?_assignsubmission_[a-z]+(?:_(?P<file>.*))?",
    "blackboard": r"(?P<name>.+_.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.*)|\.txt)?",
    # Its name may be "id - name", and the dash before the time may have no space before it.
    "brightspace": r"(?P<number>\d+)-\d+ - (?P<name>.+?) ?- "
    r"(?P<time>(?:(?!- ).)*\b20\d\d(?!\d)(?:(?! - ).)+)(?: - (?P<file>.*))?",
    "canvas": r"(?:(?P<late_anon>LATE_)?(?P<anon>anon_[A-Za-z\d]+)|(?P<name>[^ A-Z]*?|[^_]+)_"
    r"(?P<late>(?i:late)_)?(?P<number>\d+))_"
    r"(?:(?P<serial>\d+)_(?P<file>.*)|text\.html|link\.html)",
}
_TIME_FORMATS = [
    "%Y-%m-%d-%H-%M-%S",
    "%b %d %Y %I%M %p",
    "%d %b %Y %I%M %p",
    "%B %d %Y %I%M %p",
    "%d %B %Y %I%M %p",
    "%d %B %Y %H%M",
    "%b %d %Y %H%M",
    "%B %d %Y %H%M",
]
SECOND_COPY = re.compile(r" ?\(\d+\)$| - Copy$|-Copy\d+$")  # as browsers and Jupyter name one


class Sender(NamedTuple):
    """`site` is "" for a plain name. `number` is the site's own, and seldom an id on the roster."""

    text: str
    site: str = ""
    name: str = ""
    number: str = ""
    file: str = ""  # what the student called it, when the download has no folders
    time: datetime | None = None
    is_late: bool = False
    serial: int = 0  # Canvas's number for the file
    title_length: int | None = None  # at most; Blackboard puts the title before the username

    @property
    def usernames(self) -> list[str]:
        """On Blackboard both the title and the username may hold underscores."""
        cuts = (found.end() for found in re.finditer("_", self.name[: self.title_length]))
        return [self.name[cut:] for cut in cuts]

    @property
    def label(self) -> str:
        """The student's name in the sheets, when no roster gives an id."""
        if self.site == "blackboard" and self.usernames:
            return self.usernames[-1]
        if not self.site:
            return SECOND_COPY.sub("", self.name) or self.name
        return "_".join(filter(None, [self.name, self.number]))


@lru_cache(20_000)
def sender_of(text: str) -> Sender | None:
    """None for a name that no site made."""
    for site, pattern in _PATTERNS.items():
        if found := re.fullmatch(pattern, text):
            part = {key: value or "" for key, value in found.groupdict().items()}.get
            name = part("name") or part("anon", "")
            is_late = bool(part("late") or part("late_anon"))
            time, serial = read_time(part("time", "")), int(part("serial") or 0)
            number, file = part("number", ""), part("file", "")
            return Sender(text, site, name, number, file, time, is_late, serial)
    return None


def sender_named(text: str) -> Sender:
    return sender_of(text) or Sender(text, name=text)


def read_time(text: str) -> datetime | None:
    """An ISO time, or one as the sites write it in English. Without a zone, it is local time."""
    if not re.search(r"\d", text):
        return None
    with contextlib.suppress(ValueError, OverflowError, OSError):
        return datetime.fromisoformat(re.sub(r" (UTC|GMT)$", "+00:00", text.strip())).astimezone()
    text = re.sub(r"(?i)(?<=\d)(?=[AP]M\b)", " ", text)
    text = " ".join(re.sub(r"^\w+day,|[,:.]", "", text).replace("Sept ", "Sep ").split())
    for layout in _TIME_FORMATS:
        # The hour may have one digit, and "124" must not be read as four minutes past twelve.
        with contextlib.suppress(ValueError, OverflowError, OSError):
            return datetime.strptime(re.sub(r"\b(\d{3})\b", r"0\1", text), layout).astimezone()
    return None


@lru_cache(20_000)
def letters(text: str) -> str:
    """Letters and digits alone, without accents or case."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold().strip()


def repaired(name: str, stored_as: str = "utf-8") -> str:
    """A file's name in one form, whichever way a system or an unzipping program stored it."""
    raw = name.encode(stored_as, "surrogateescape")
    try:
        name = raw.decode()
    except UnicodeDecodeError:  # a Windows code page: the one that gives letters
        readings = (raw.decode(page, "replace") for page in ("cp437", "cp1252", "cp850"))
        name = max(readings, key=lambda text: sum("À" <= c <= "ž" for c in text))
    with contextlib.suppress(UnicodeError):  # UTF-8 that was unzipped as if it were not
        name = name.encode("cp437").decode()
    name = re.sub(r"#U(0[0-9a-f]{3})", lambda found: chr(int(found[1], 16)), name)
    return unicodedata.normalize("NFC", name)
