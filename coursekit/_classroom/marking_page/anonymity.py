"""Keeping the students' names off the marking page."""

from __future__ import annotations

import re
from collections.abc import Iterable

from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.marking_page.cells import Hide
from coursekit._classroom.sites.names import letters, sender_named
from coursekit._core.files import sha256

_WORD, _HIDDEN = re.compile(r"[^\W_]+"), "[name]"


def code_for(book: Book, student: Student) -> str:
    """It stays the same when others join the class, and gives away no order."""
    digest = sha256(f"{book.name}\n{student.name}".encode(errors="replace"))
    return f"No. {int(digest[:9], 16):011}"


def name_hider(book: Book, students: Iterable[Student]) -> Hide:
    """It replaces these students' ids and names, as the downloads and rosters give them."""
    whole, words = set(), set()
    for student in students:
        people = [r.person(n) for r in book.rosters for n in student.names if r.lists(n)]
        names = [*student.names, sender_named(student.sender).name, *(p.name for p in people)]
        whole |= {*names, *(known for person in people for known in person.known_as)}
        words |= {letters(word) for name in names for word in _WORD.findall(name) if word[1:]}
    # A short number is more likely part of the answer than an id.
    whole = {name for name in whole if len(name) > (4 if name.isdigit() else 1)}
    either = "|".join(map(re.escape, sorted(whole, key=len, reverse=True))) or "(?!)"

    def hide_word(found: re.Match[str]) -> str:
        # A name may also be a word, so a part of one is hidden only with its capital.
        return _HIDDEN if found[0][0].isupper() and letters(found[0]) in words else found[0]

    def hide(text: str) -> str:
        return _WORD.sub(hide_word, re.sub(rf"(?i)(?<![^\W_])({either})(?![^\W_])", _HIDDEN, text))

    return hide
