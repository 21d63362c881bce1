"""`coursekit release` and `coursekit check`."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import unquote

from coursekit._classroom.grading.assignment import Assignment, files_beside, read_assignment
from coursekit._classroom.grading.chance import unsteady_data
from coursekit._classroom.grading.execution import Trust, execute
from coursekit._classroom.grading.notebook import read_notebook
from coursekit._classroom.grading.plan import Step, student_step
from coursekit._classroom.grading.proof import prepare, prove_clean, prove_marks
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.syntax import names_imported, names_set, statements
from coursekit._classroom.sites.roster import read_roster
from coursekit._core.files import file_name_for, write_whole
from coursekit._core.messages import listing


def release(master_path: Path, out: Path, roster_path: Path | None, limits: Limits) -> list[str]:
    assignment = read_assignment(master_path)
    roster = read_roster(roster_path) if roster_path else None
    students = roster.students if roster else []
    copies = _copies(assignment, students, out)
    _refuse_to_overwrite(copies)
    said = list(roster.notes) if roster else []
    try:
        for master in assignment.masters:
            said += prove_clean(master)
        said += _files_not_given(assignment, copies)
        for master in assignment.graded:
            prepare(master)
            student = [*students, "student"][0]
            if prove_marks(assignment, master, student, limits).all_data:
                said.append(
                    f"The checks of {master.path.name} need data that the answers change, so they "
                    "will see each student's own copy of all provided data."
                )
            said += unsteady_data(master, student, limits, assignment.data)
    except ValueError as error:
        raise ValueError(f"Nothing was released. {error}") from None
    for path, content in copies.items():
        write_whole(path, content)
    points = sum(cell.points for master in assignment.graded for cell in master.graded("check"))
    said.append(f"The master earns all {points:g} automatic points, and an untouched copy none.")
    if assignment.handed_out:
        said.append(f"Hand out these files too: {listing(assignment.handed_out)}.")
    if kept := sorted(set(assignment.data) - set(assignment.handed_out)):
        said.append(f"Kept back, as they hold solutions or serve hidden tests: {listing(kept)}.")
    return [*said, f"Student copies written to {out}: {max(len(students), 1)}."]


def release_solutions(master_path: Path, out: Path) -> list[str]:
    masters = read_assignment(master_path).graded
    names, others = [f"{m.name}-solutions.ipynb" for m in masters], [m.path.name for m in masters]
    copies = {out / n: m.solutions_copy([n, *others]) for m, n in zip(masters, names, strict=True)}
    _refuse_to_overwrite(copies)
    for path, content in copies.items():
        write_whole(path, content)
    return [f"Wrote {path}, without the hidden tests and mark schemes." for path in copies]


def _copies(assignment: Assignment, students: list[str], out: Path) -> dict[Path, bytes]:
    """A student's one notebook is named after them, and several go in a folder that is."""
    own_folders = {master.name for master in assignment.masters}
    names = sorted({name.split("/")[0] for name in assignment.handed_out} - own_folders)
    data = {name: assignment.data[name].read_bytes() for name in assignment.handed_out}
    copies: dict[Path, bytes] = {}
    for student in students or [""]:
        is_alone = len(assignment.masters) == 1
        folder = out if is_alone or not student else out / file_name_for(student)
        copies |= {folder / name: content for name, content in data.items()}
        for master in assignment.masters:
            stem = file_name_for(student) if student and is_alone else master.name
            notebooks = [f"{stem}.ipynb", *(m.path.name for m in assignment.masters if m != master)]
            copies[folder / notebooks[0]] = master.student_copy(student or None, names, notebooks)
    return copies


def _files_not_given(assignment: Assignment, copies: dict[Path, bytes]) -> list[str]:
    """Warn of a link, or the name of one of the instructor's files, that leads a student nowhere.

    Any other file name may be that of a file which the student is to make.
    """
    notebooks = [path for path in copies if path.suffix == ".ipynb"][: len(assignment.masters)]
    given = {*assignment.handed_out, *(path.name for path in notebooks)}
    warnings = []
    for master, path in zip(assignment.masters, notebooks, strict=True):
        cells = read_notebook(copies[path])[0]
        text = "\n".join(cell.source for cell in cells)
        prose = re.sub(
            r"(?s)```.*?```|`.*?`|\$.*?\$", "", "\n".join(c.source for c in cells if not c.is_code)
        )
        links = re.findall(r"""(?:\]\(|\b(?:src|href)=["'])([^:#?"'()\s]+\.\w+)[#?"')\s]""", prose)
        words = re.findall(r"(?<![\w./:-])[\w./-]+\.[A-Za-z]\w*", text)
        named = [*map(unquote, links), *(w for w in words if _is_beside(assignment.folder, w))]
        if absent := sorted({name.removeprefix("./") for name in named} - given):
            warnings.append(
                f"Warning: the student copy of {master.path.name} mentions {listing(absent)}, "
                "which students do not get. Reword it, or hand that out yourself."
            )
    return warnings


def _is_beside(folder: Path, name: str) -> bool:
    return len(name) < 200 and not name.startswith("/") and (folder / name).is_file()


def _refuse_to_overwrite(copies: dict[Path, bytes]) -> None:
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise ValueError(
                f"{path} exists and differs, so nothing was written. Choose another --out."
            )


def check(path: Path, limits: Limits) -> tuple[list[str], bool]:
    """Run a student's notebook afresh, and report on the checks that are in it."""
    try:
        cells, metadata = read_notebook(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path.name} cannot be checked: {error}.") from None
    if not any(cell.role in ("check", "written") for cell in cells):
        raise ValueError(f"{path.name} holds no checks. Is it an assignment?")
    steps, passed_words = [], {}
    for number, cell in enumerate(cells, 1):
        if cell.is_code and cell.role != "check":
            steps.append(student_step(cell, number))
        elif cell.is_code and statements(cell.source) != []:
            points = cell.points if isinstance(cell.points, int | float) else 0
            steps.append(Step("check", cell.source, cell.grade_id, points))
            if "expect_like(" in cell.source and "expect(" not in cell.source:
                passed_words[cell.grade_id] = "passed (its form only; grading checks the value)"
    label = metadata.get("coursekit") or {}
    always = [str(label.get("assignment", path.stem)), *label.get("files", [])]
    files = files_beside(path.parent, (cell.source for cell in cells), always)
    code = [each for step in steps for each in statements(step.source) or ()]
    own = sorted(names_set(code) | names_imported(code))
    outcome = execute(steps, Trust(own, all_data=True), files, limits)
    lines = [
        f"{grade_id}: {reason or passed_words.get(grade_id, 'passed')}"
        for grade_id, reason in outcome.checks.items()
    ]
    lines += [f"Note: {problem}" for problem in outcome.problems]
    passed, count = sum(not reason for reason in outcome.checks.values()), len(outcome.checks)
    lines.append(f"{passed} of {count} visible checks pass. Grading adds hidden ones.")
    return lines, passed == count
