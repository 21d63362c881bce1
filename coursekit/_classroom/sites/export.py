"""`coursekit export`: the file that a course site imports.

A blank cell can clear a grade, so a student with nothing to report has no row at all.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from coursekit._classroom.gradebook import sheets
from coursekit._classroom.gradebook.book import Book, open_graded
from coursekit._classroom.gradebook.facts import ClassList
from coursekit._classroom.gradebook.marks import check_sheet
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.gradebook.scores import Score, handed_in
from coursekit._classroom.sites.feedback import write_feedback
from coursekit._classroom.sites.names import letters, sender_named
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


def export(
    folder: Path,
    site: str,
    roster_path: Path,
    out: Path,
    column: str | None = None,
    out_of: float | None = None,
) -> list[str]:
    book, roster = open_graded(folder, needs_items=out_of is not None), read_roster(roster_path)
    for kept in (roster_path, folder / "grades.csv", folder / "marks.csv", book.store.path):
        if out.exists() and kept.exists() and out.samefile(kept):
            raise ValueError(f"--out would overwrite {kept}. Choose another name.")
    if not _student_cells(site, roster, roster.people[0]):
        raise ValueError(f"{roster_path.name} is not {site.title()}'s {SITES[site].roster}.")
    if site == "moodle" and book.items:  # it may show an extension that is new to us
        check_sheet(book)
        book.add(ClassList(roster.rows, is_for_export=True))
    graded, said = _graded(book)
    scores = _by_person(book, graded, roster)
    if not scores:
        raise ValueError(f"No graded student is in {roster_path.name}. Is it this class's?")
    full = sum(item.points for item in book.items)
    if out_of and not full:
        raise ValueError("--out-of cannot rescale an assignment of 0 points.")
    scale = out_of / full if out_of else 1
    totals = {person: round(score.total * scale, 6) for person, score in scores.items()}
    column = _column(site, roster, book.name, totals, column)
    excused = [person for person in totals if person.row.get(column, "").upper() == "EX"]
    totals = {person: total for person, total in totals.items() if person not in excused}
    _refuse_unmarked(book, [scores[person] for person in totals])

    most, full = _maximum(roster, column), out_of or full
    above = [person for person, total in totals.items() if most and total > most]
    is_capped = site == "moodle" and most == full  # or Moodle would give them no grade at all
    totals |= dict.fromkeys(above if is_capped else [], full)
    write_whole(out, _sheet(site, roster, column, totals))
    said.append(f"Wrote {len(totals)} grades to {out}, in the column {column!r}.")
    if column not in roster.rows[0]:
        said.append(f"{site.title()} will take that for a new column. If not, pass --column.")
    if book.items and most not in (None, full):
        said.append(
            f"The site counts it out of {most:g}, and these grades are out of {full:g}. To rescale "
            f"them, pass --out-of {most:g}."
        )
    exported = {score.student for score in scores.values()}
    lists = {
        "Left out, with no graded work or dropped": [
            p.id for p in roster.people if p not in scores
        ],
        "Left out, as excused": [person.id for person in excused],
        "Left out, as not on this roster": [name for name in graded if name not in exported],
        "Cut to the maximum, since Moodle skips a higher grade"
        if is_capped
        else "Above the site's maximum, which it may not allow": [person.id for person in above],
        "Lower than the grade that the site has now": [
            p.id
            for p, total in totals.items()
            if total < (sheets.number(p.row.get(column, "")) or 0)
        ],
        "Moodle has a later upload than the one that was graded": [
            name
            for name in graded
            if book.items and handed_in(book, book.students[name]).is_outdated
        ],
        "These differ from their group, and Canvas needs its setting for individual grades": [
            name
            for name, score in graded.items()
            if site == "canvas" and book.items
            if any(graded.get(p, score).total != score.total for p in book.students[name].partners)
        ],
    }
    said += [f"{words}: {listing(found, 50)}." for words, found in lists.items() if found]
    if book.items:
        feedback = {person: scores[person] for person in totals}
        said += write_feedback(site, book, feedback, out.with_name(f"{out.stem}-feedback.zip"))
    return said


def _graded(book: Book) -> tuple[dict[str, Score], list[str]]:
    """The scores of those who were graded, with the marks and overrides as they are just now."""
    if not book.items:  # format 1, which has only the sheet
        return {
            name: Score(name, [], total, True, int("not marked yet" in row["status"]))
            for name, row in sheets.read_grades(book.folder).items()
            if (total := sheets.number(row["total"])) is not None
            if row["status"].startswith("graded")
        }, []
    published = publish(book)
    if published.edited:
        raise ValueError(
            f"grades.csv was edited, and is kept as {published.edited}. Such edits are not "
            "exported: make them with coursekit override, and export again."
        )
    graded = {name: score for name, score in published.scores.items() if score.is_graded}
    return graded, published.events + published.lowered


def _by_person(book: Book, graded: dict[str, Score], roster: Roster) -> dict[Person, Score]:
    owners: dict[str, str] = {}  # the book's name for each student on this roster
    for name in graded:
        for found in _on_roster(book, name, roster):
            if owners.setdefault(found, name) != name:
                raise ValueError(
                    f"{owners[found]!r} and {name!r} are both {found!r} on this roster, so nothing "
                    "was exported. Grade again with this --roster, or drop one of them."
                )
    return {person: graded[owners[person.id]] for person in roster.people if person.id in owners}


def _refuse_unmarked(book: Book, scores: list[Score]) -> None:
    if waiting := [score.student for score in scores if score.waiting]:
        again = "" if book.items else ", and grade again"
        raise ValueError(
            f"Nothing was exported, since written answers are not marked yet: {listing(waiting)}. "
            f"Give each a mark in {book.folder / 'marks.csv'} or with coursekit mark{again}."
        )


def _on_roster(book: Book, name: str, roster: Roster) -> list[str]:
    """The class may have been graded with another roster, or with none."""
    student = book.students.get(name)
    if student and student.is_unmatched and name not in roster.students:
        return []
    listed = [earlier.person(name) for earlier in book.rosters if earlier.lists(name)]
    found = [each for each in map(roster.id_of, listed[-1:]) if each]
    if found or not student or student.partners:
        return found or roster.find(name)
    # Someone who has left must not pass their grade to a namesake, whose number or id differs.
    sender = sender_named(student.sender)
    people = [roster.person(each) for each in roster.find(name) or roster.match(sender)]
    return [
        person.id
        for person in people
        if person.has_number_of(sender)
        or person.is_in(sender)
        or not (sender.number and (listed or person.number_on(sender.site)))
    ]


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
