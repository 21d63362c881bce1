"""The zip of feedback that a course site takes, named so that each page finds its student."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path

from coursekit._classroom.gradebook import pages
from coursekit._classroom.gradebook.book import Book
from coursekit._classroom.gradebook.scores import Score
from coursekit._classroom.sites.names import sender_of
from coursekit._classroom.sites.roster import Person
from coursekit._core.files import write_whole
from coursekit._core.messages import listing


def write_feedback(site: str, book: Book, scores: dict[Person, Score], path: Path) -> list[str]:
    files, missing = {}, []
    for person, score in scores.items():
        origin = book.entries[score.student].work.origin
        sender = sender_of(origin)
        sender = sender if sender and sender.site == site else None
        page = pages.feedback(book.name, score)
        if site == "moodle":
            name = (person.name or "Participant").replace("_", " ").replace("/", " ")
            is_group = sender and sender.number != person.participant and person.group
            owner = sender.label if sender and is_group else f"{name}_{person.participant}"
            files[f"{owner}_assignsubmission_file_/feedback.html"] = page
        elif site == "canvas" and sender and origin.endswith(".ipynb"):
            files[origin] = pages.feedback_notebook(book.name, score)  # it takes that file's name
        elif site == "brightspace" and sender:
            files[f"{origin.removesuffix(f' - {sender.file}')}/feedback.html"] = page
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
