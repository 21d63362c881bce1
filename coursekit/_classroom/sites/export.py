"""`coursekit export`: the file that a course site imports.

A blank cell can clear a grade, so a student with nothing to report has no row at all.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from coursekit._classroom.gradebook import sheets
from coursekit._classroom.gradebook.book import Book, open_graded
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.gradebook.scores import Score
from coursekit._classroom.sites.feedback import write_feedback
from coursekit._classroom.sites.names import letters
from coursekit._classroom.sites.roster import Person, Roster, Row, read_roster
from coursekit._core.files import write_whole
from coursekit._core.messages import listing, suggestion


class _Site(NamedTuple):
    grade_column: str  # a pattern, whose group is the title
    new_column: str  # for an assignment that the site is to add on import
    roster: str


SITES = {
    "canvas": _Site(r"(.*) \(\d+\)", "{}", "gradebook export, with ID and Section"),
    "moodle": _Site(r"(Grade)", "", "grading worksheet for this assignment"),
    "blackboard": _Site(r"(.*?) *(?:\[.*\])? *\|\d+", "", "Grade Center download, with Username"),
    "brightspace": _Site(
        r"(.*) Points Grade(?: <.*>)?", "{} Points Grade", "export, with OrgDefinedId or Username"
    ),
}


def export(folder: Path, site: str, roster_path: Path, out: Path, column: str | None) -> list[str]:
    book, roster = open_graded(folder), read_roster(roster_path)
    for kept in (roster_path, folder / "grades.csv", folder / "marks.csv"):
        if out.exists() and kept.exists() and out.samefile(kept):
            raise ValueError(f"--out would overwrite {kept}. Choose another name.")
    if not _student_cells(site, roster, roster.people[0]):
        raise ValueError(f"{roster_path.name} is not {site.title()}'s {SITES[site].roster}.")
    scores, said = _scores(book)
    owners: dict[str, str] = {}  # the book's name for each student on this roster
    for student in scores:
        for found in _on_roster(book, student, roster):
            if owners.setdefault(found, student) != student:
                raise ValueError(
                    f"{owners[found]!r} and {student!r} are both {found!r} on this roster, so "
                    "nothing was exported. Keep one submission, and grade into a new folder."
                )
    totals = {p: scores[owners[p.id]].total for p in roster.people if p.id in owners}
    if not totals:
        raise ValueError(f"No graded student is in {roster_path.name}. Is it this class's?")
    column = _column(site, roster, book.name, totals, column)
    excused = [person for person in totals if person.row.get(column, "").upper() == "EX"]
    totals = {person: total for person, total in totals.items() if person not in excused}
    write_whole(out, _sheet(site, roster, column, totals))
    said.append(f"Wrote {len(totals)} grades to {out}, in the column {column!r}.")
    if column not in roster.rows[0]:
        said.append(f"{site.title()} will take that for a new column. If not, pass --column.")
    most, full = _maximum(roster, column), sum(item.points for item in book.items)
    if book.items and most not in (None, full):
        said.append(f"The site counts it out of {most:g}, and the assignment is out of {full:g}.")
    lists = {
        "Left out, with no graded work": [s for s in roster.students if s not in owners],
        "Left out, as excused": [person.id for person in excused],
        "Left out, as not on this roster": [s for s in scores if s not in owners.values()],
        "Lower than the grade that the site has now": [
            p.id
            for p, total in totals.items()
            if total < (sheets.number(p.row.get(column, "")) or 0)
        ],
    }
    said += [f"{words}: {listing(found, 50)}." for words, found in lists.items() if found]
    if book.items:
        feedback = {person: scores[owners[person.id]] for person in totals}
        said += write_feedback(site, book, feedback, out.with_name(f"{out.stem}-feedback.zip"))
    return said


def _scores(book: Book) -> tuple[dict[str, Score], list[str]]:
    """Of those who were graded, with the marks and overrides as they are just now."""
    if book.items:
        published = publish(book)
        scores, said, is_edited = published.scores, published.lowered, published.edited
    else:  # format 1, which has only the sheet
        scores, said, is_edited = {}, [], None
        for student, (total, status) in sheets.read_grades(book.folder).items():
            if total is not None and status.startswith("graded"):
                scores[student] = Score(student, [], total, True, int("not marked yet" in status))
    if is_edited:
        raise ValueError(
            f"grades.csv was edited, and is kept as {is_edited}. Such edits are not exported: "
            "make them with coursekit override, and export again."
        )
    if waiting := [student for student, score in scores.items() if score.waiting]:
        again = "" if book.items else ", and grade again"
        raise ValueError(
            f"Nothing was exported, since written answers are not marked yet: {listing(waiting)}. "
            f"Give each a mark in {book.folder / 'marks.csv'} or with coursekit mark{again}."
        )
    return {student: score for student, score in scores.items() if score.is_graded}, said


def _on_roster(book: Book, student: str, roster: Roster) -> list[str]:
    """The class may have been graded with another roster, or with none."""
    entry = book.entries.get(student)
    if entry and entry.is_unmatched and student not in roster.students:
        return []
    found = roster.find(student)
    if found or not entry or entry.partners:
        return found
    return roster.find(entry.work.origin)


def _student_cells(site: str, roster: Roster, person: Person) -> Row:
    """The columns by which the site knows a student. Empty for another site's roster."""
    row, names = person.row, list(person.row)
    if site == "canvas":
        if roster.site != site or "Section" not in row:
            return {}
        own = {name: row[name] for name in names[: names.index("Section") + 1]}
        if "LastName" in own:  # the importer wants one column
            return {"Student": f"{own.pop('LastName')}, {own.pop('FirstName', '')}"} | own
        return own
    if site == "moodle":
        if roster.site != site:
            return {}
        wanted = ["Identifier", "Full name", "Grade", "Last modified (grade)"]
        if "Identifier" not in row:  # translated, and we cannot tell which columns Moodle needs
            return dict(row)
        own = {name: row[name] for name in wanted if name in row}
        return own | {"Last modified (grade)": row.get("Last modified (grade)", "-")}
    if site == "blackboard":
        wanted = ["lastname", "firstname", "username", "studentid"]
        is_theirs = "username" in map(letters, names)
        return {name: row[name] for name in names if is_theirs and letters(name) in wanted}
    return {name: row[name] for name in names if letters(name) in ("orgdefinedid", "username")}


def _column(
    site: str, roster: Roster, assignment: str, totals: dict[Person, float], asked: str | None
) -> str:
    """The assignment's own column. A wrong one would overwrite another assignment's grades."""
    header, form = list(roster.rows[0]), SITES[site]
    titles = {n: found[1] for n in header if (found := re.fullmatch(form.grade_column, n))}
    if asked:
        fits = [name for name in titles or header if asked in (name, titles.get(name))]
        if len(fits) != 1:
            raise ValueError(
                f"--column must name one column. {suggestion(asked, titles or header)}"
            )
        return fits[0]
    fits = [name for name, title in titles.items() if letters(title) == letters(assignment)]
    fits = fits or [name for name, title in titles.items() if _is_short_for(title, assignment)]
    if not fits and len(titles) == 1:
        (only,) = titles
        held = {person: sheets.number(person.row[only]) for person in totals}
        if site == "moodle" or all(held[p] in (None, total) for p, total in totals.items()):
            fits = [only]
    if len(fits) == 1:
        return fits[0]
    if form.new_column and not fits:
        return form.new_column.format(assignment)
    raise ValueError(
        f"Which column is for {assignment}? Pass --column with one of "
        f"{listing(titles or header, 30)}."
    )


def _is_short_for(title: str, assignment: str) -> bool:
    """As "A1" is for "a1-least-squares", and neither "A" nor "A10" is."""
    short, long = (re.findall(r"[^\W\d_]+|\d+", text.casefold()) for text in (title, assignment))
    return short == long[: len(short)] and any(word.isdigit() for word in short)


def _maximum(roster: Roster, column: str) -> float | None:
    if found := re.search(r"(?:Total Pts|MaxPoints): *([\d.,]+)", column):
        return sheets.number(found[1])
    for row in roster.rows:
        if letters(next(iter(row.values()))) == "pointspossible":
            return sheets.number(row.get(column, ""))
    return sheets.number(roster.rows[0].get("Maximum Grade", ""))


def _sheet(site: str, roster: Roster, column: str, totals: dict[Person, float]) -> bytes:
    if site == "brightspace":
        column = re.sub(r" <.*>$", "", column)
    ending = {"End-of-Line Indicator": "#"} if site == "brightspace" else {}
    header = _student_cells(site, roster, roster.people[0]) | {column: ""} | ending
    rows = [
        _student_cells(site, roster, person) | {column: total} | ending
        for person, total in totals.items()
    ]
    cells: list[list] = [list(header), *(list(row.values()) for row in rows)]
    return sheets.as_csv(cells, for_excel=False, quote_all=site == "blackboard")
