"""The zip of feedback that a course site takes, named so that each page finds its student."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path

from coursekit._classroom.gradebook import pages
from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.scores import Score, score_of_work
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.sites.names import Sender, letters, sender_named
from coursekit._classroom.sites.roster import Person
from coursekit._core.files import write_whole
from coursekit._core.messages import listing

_OWN_GRADE = (
    "this page may go to a whole group, so it shows only what the work itself earned. Your own "
    "grade is on the course site, and may differ"
)


def write_feedback(site: str, book: Book, scores: dict[Person, Score], path: Path) -> list[str]:
    files, missing = {}, []
    for person, score in scores.items():
        student = book.students[score.student]
        sender = sender_named(student.sender)
        is_shared = sender.site == site and _is_a_groups(sender, student, person, site)
        if is_shared:
            score = _for_the_group(book, student, sender)
        page = pages.feedback(book.name, score)
        if site == "moodle":
            name = (person.name or "Participant").replace("_", " ").replace("/", " ")
            owner = sender.label if is_shared else f"{name}_{person.participant}"
            files[f"{owner}_assignsubmission_file_/feedback.html"] = page
        elif site == sender.site == "canvas" and sender.text.endswith(".ipynb"):
            files[sender.text] = pages.feedback_notebook(book.name, score)  # it takes that name
        elif site == sender.site == "brightspace":
            files[f"{sender.text.removesuffix(f' - {sender.file}')}/feedback.html"] = page
        elif site != "blackboard":
            missing.append(person.id)
    said = []
    if files:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        write_whole(path, buffer.getvalue())
        said.append(f"The feedback to upload is in {path}.")
    if missing:
        said.append(f"The site has no file to attach feedback to for {listing(missing)}.")
    return said


def _is_a_groups(sender: Sender, student: Student, person: Person, site: str) -> bool:
    """Canvas names a group's file with one member's id, and its roster need not show groups."""
    is_anothers_name = sender.name[:5] != "anon_" and letters(sender.name) not in person.spellings
    return bool(student.partners) or person.is_in(sender) or (site == "canvas" and is_anothers_name)


def _for_the_group(book: Book, student: Student, sender: Sender) -> Score:
    """Only what is true of every member: no override, lateness or comment to one of them."""
    members = [student, *(book.students[name] for name in sorted(student.partners))]
    every = [score_of_work(book, member) for member in members if member.sender == sender.text]
    lines = []
    notes = [note for note in every[0].notes if all(note in each.notes for each in every)]
    for same in zip(*(each.lines for each in every), strict=True):
        if len({line.points for line in same}) > 1:
            notes.append(f"{same[0].part} was marked for each member, and is not counted here")
        else:
            lines.append(same[0] if len(set(same)) == 1 else same[0]._replace(remark=""))
    total = sum(line.points for line in lines)
    return Score(sender.name, lines, total, True, 0, [*notes, _OWN_GRADE])
