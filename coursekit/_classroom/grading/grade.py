"""`coursekit grade`."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import joblib

from coursekit import __version__
from coursekit._classroom.grading import pages, sheets
from coursekit._classroom.grading.marking import Result, mark, objection
from coursekit._classroom.grading.master import Master, read_master
from coursekit._classroom.grading.roster import Roster
from coursekit._classroom.grading.submissions import File, find_submissions
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.warm import warm
from coursekit._core.files import file_name_for, sha256, write_whole
from coursekit._core.progress import Progress

RESULT_FORMAT = 1


def grade(
    master_path: Path, source: Path, out: Path, roster_path: Path | None, jobs: int, limits: Limits
) -> list[str]:
    """Grade everyone, write the sheets and pages, and say in a few lines what was done."""
    master = read_master(master_path)
    if source.is_dir() and out.resolve().is_relative_to(source.resolve()):
        raise ValueError("--out must be outside the folder of submissions, which is never changed.")
    roster = Roster(roster_path) if roster_path else None
    sheets.read_marks(out / "marks.csv", master)  # a slip in it should not wait for the whole batch
    submissions = find_submissions(source, roster)
    warm()  # or the first notebooks would spend their time limit on compiling
    version = _version_of(master)
    results: list[Result] = []
    tasks = (
        joblib.delayed(_grade_one)(master, version, student, files, out, limits)
        for student, files in submissions.items()
    )
    # Threads suffice, since each only watches a process. Leaving the block waits for them.
    with (
        Progress("Grading") as progress,
        joblib.Parallel(jobs, backend="threading", return_as="generator") as parallel,
    ):
        try:
            for result in parallel(tasks):
                results.append(result)
                progress.show(len(results) / len(submissions))
        finally:
            limits.stop.set()
    for result in results:
        if roster and result.student not in roster.students:
            result.problems.insert(0, "this name fits no one, or more than one, on the roster")
    return (roster.guesses if roster else []) + _publish(master, results, out)


def _version_of(master: Master) -> list[Any]:
    """What a saved result depends on, besides the submission and the limits."""
    graded_cells = [(cell.source, cell.grade_id, cell.role) for cell in master.cells]
    data = [sha256(path.read_bytes()) for path in sorted(master.files.rglob("*")) if path.is_file()]
    return [__version__, graded_cells, data]


def _grade_one(
    master: Master, version: list[Any], student: str, files: list[File], out: Path, limits: Limits
) -> Result:
    usable, problems = _usable_notebooks(master, files)
    if len(usable) > 1:
        problems.append(
            f"{len(usable)} different files were handed in ({', '.join(usable.values())}); "
            "keep one and grade again"
        )
    if len(usable) != 1:
        return Result(student, problems=problems or ["no submission"])
    (content,) = usable
    key = sha256(
        json.dumps([*version, student, limits.seconds, limits.megabytes]).encode() + content
    )
    saved = out / ".coursekit" / "results" / f"{key}.json"
    try:
        result = Result(**json.loads(saved.read_bytes())["result"])
    except (OSError, ValueError, KeyError, TypeError):
        result = mark(master, student, content, limits)
        write_whole(saved, json.dumps({"format": RESULT_FORMAT, "result": asdict(result)}).encode())
    result.problems += problems
    return result


def _usable_notebooks(master: Master, files: list[File]) -> tuple[dict[bytes, str], list[str]]:
    notebooks = [file for file in files if file.name.lower().endswith(".ipynb")]
    usable: dict[bytes, str] = {}
    problems = [f"{files[0].name} is not a notebook"] if files and not notebooks else []
    for file in notebooks:
        try:
            content = file.read()
            if reason := objection(master, content):
                raise ValueError(reason)
            usable.setdefault(content, file.name)
        except ValueError as error:
            problems.append(f"{file.name}: {error}")
    return usable, problems


def _lines(
    master: Master, result: Result, marks: dict[str, sheets.Mark]
) -> tuple[list[pages.Line], int]:
    """A line for each graded cell, and the number that await a person's mark."""
    lines, waiting = [], 0
    for cell in master.graded("check", "written"):
        if cell.role == "check":
            reason = result.checks.get(cell.grade_id, "Not graded.")
            points, remark = 0 if reason else cell.points, reason or "Right."
        elif given := marks.get(
            sheets.mark_key(result.student, cell.grade_id, result.written.get(cell.grade_id, ""))
        ):
            waiting += given.points is None
            points, remark = (
                given.points or 0,
                "Not marked yet." if given.points is None else given.comment,
            )
        else:
            points, remark = 0, "No answer."
        lines.append(pages.Line(cell.grade_id, cell.question, points, cell.points, remark))
    return lines, waiting


def _publish(master: Master, results: list[Result], out: Path) -> list[str]:
    marks = sheets.gather_answers(out / "marks.csv", master, results)
    rows: list[list[Any]] = [["student", *master.questions, "total", "status"]]
    graded: list[list[pages.Line]] = []
    unmarked = 0
    for result in results:
        lines, waiting = _lines(master, result, marks)
        scores = [
            sum(x.points for x in lines if x.question == question) for question in master.questions
        ]
        notes = list(result.problems[:5])
        if waiting:
            notes.append("written answers not marked yet")
        was_run = bool(result.checks or result.written)
        status = ("graded" if was_run else "not graded") + (
            ": " + "; ".join(notes) if notes else ""
        )
        rows.append([result.student, *scores, sum(scores), " ".join(status.split())])
        unmarked += waiting
        if was_run:
            graded.append(lines)
        page = pages.feedback(master.name, result.student, lines, result.problems)
        write_whole(out / "feedback" / f"{file_name_for(result.student)}.html", page)
    write_whole(out / "summary.html", pages.summary(master.name, graded, len(results)))
    kept = sheets.write_grades(out / "grades.csv", rows)
    said = [f"Graded {len(graded)} of {len(results)}. See grades.csv and summary.html in {out}."]
    if unmarked:
        said.append(
            f"{unmarked} written answers await a mark in {out / 'marks.csv'}. Fill it in and "
            "grade again."
        )
    if kept:
        said.append(f"grades.csv had been edited, and that version is kept as {kept}.")
    return said
