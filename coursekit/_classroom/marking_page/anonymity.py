"""Keeping the students' names off the marking page."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial

from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.marking_page.cells import Hide
from coursekit._classroom.sites.names import sender_named
from coursekit._core.files import sha256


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
        # A name may also be a word, so a part of one is hidden only with its capital.
        words |= {word for name in names for word in re.findall(r"\w{2,}", name) if word.istitle()}

    def either(names: set[str]) -> str:
        # A short number is more likely part of the answer than an id.
        names = {name for name in names if len(name) > (4 if name.isdigit() else 1)}
        return "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"

    pattern = rf"(?<![^\W_])(?:(?i:{either(whole)})|{either(words)})(?![^\W_])"
    return partial(re.sub, pattern, "[name]")
