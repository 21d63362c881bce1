"""The commands for assignments."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coursekit._classroom.gradebook import decisions
from coursekit._classroom.gradebook.book import open_graded
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.grading.grade import grade
from coursekit._classroom.grading.release import check, release, release_solutions
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.template import new_master
from coursekit._classroom.sites.export import SITES, export
from coursekit._cli.lab import _add_default_settings
from coursekit._core.files import write_whole
from coursekit._core.messages import check_between, check_count
from coursekit._core.resources import bundled

Options = argparse.Namespace
_TIME = 'such as "2026-01-30 17:00", in this computer\'s zone; or none'


def add_commands(commands: argparse._SubParsersAction) -> None:
    def add(name: str, run: Callable[[Options], int | None], words: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=words, description=words)
        parser.set_defaults(run=run)
        return parser

    checking = add("check", _check, "run an assignment's visible checks")
    checking.add_argument("notebook", type=Path)
    copying = add("masters", _copy_masters, "for instructors: copy the bundled masters to a folder")
    copying.add_argument("folder", type=Path)
    starting = add("new", _new, "start a master, with one question of each kind")
    starting.add_argument("master", type=Path)
    releasing = add("release", _release, "prove a master, and make student copies")
    grading = add("grade", _grade, "grade a download, or grade again what is stored")
    marking = add("mark", _mark, "mark the written answers in JupyterLab")
    overriding = add("override", _override, "set one of a student's marks, for good")
    extending = add("extend", _extend, "give a student a later deadline")
    dropping = add("drop", _drop, "leave a student out of the sheets and exports")
    exporting = add("export", _export, "write the file of grades that a course site imports")

    for command in (releasing, grading):
        command.add_argument("master", type=Path, help="a notebook, or a folder of them")
        command.add_argument("--out", type=Path, required=True, metavar="DIR")
        command.add_argument(
            "--roster", type=Path, metavar="FILE", help="a table with a column of student ids"
        )
    for command in (checking, releasing, grading):
        _add_limits(command, "; it stays in force" if command is grading else "")
    releasing.add_argument(
        "--solutions", action="store_true", help="write the copy to hand out afterwards"
    )
    # With nargs="?", argparse would no longer take it after --out.
    grading.add_argument(
        "submissions", type=Path, metavar="[submissions]", help="a folder, a zip or a notebook"
    ).required = False
    grading.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="at once (default: one for each core)"
    )
    grading.add_argument("--due", metavar="TIME", help=_TIME)
    grading.add_argument(
        "--late-penalty", type=float, metavar="PERCENT", help="of the points earned, for each day"
    )
    for command in (marking, overriding, extending, dropping, exporting):
        command.add_argument("marked", type=Path, help="the --out folder of grade")
    marking.add_argument("--anonymous", action="store_true", help="hide the students' names")
    marking.add_argument("flags", nargs=argparse.REMAINDER, help="for JupyterLab")
    for command in (overriding, extending, dropping):
        command.add_argument("student")
    overriding.add_argument("question", help="a question, a part of one, or total")
    overriding.add_argument("points", help="or none, to take an override back")
    overriding.add_argument("--reason", default="", help="which the student will see")
    extending.add_argument("until", help=_TIME)
    dropping.add_argument("--undo", action="store_true", help="bring the student back")
    exporting.add_argument("--to", choices=SITES, required=True)
    exporting.add_argument(
        "--roster", type=Path, required=True, metavar="FILE", help="the site's own export"
    )
    exporting.add_argument("--out", type=Path, required=True, metavar="FILE")
    exporting.add_argument("--column", metavar="TITLE", help="the assignment's, in the roster")
    exporting.add_argument(
        "--out-of", type=float, metavar="POINTS", help="rescale the grades to the site's points"
    )


def _add_limits(command: argparse.ArgumentParser, more: str) -> None:
    command.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for one cell (default: {Limits.seconds:g}){more}",
    )
    command.add_argument(
        "--memory-limit",
        type=int,
        metavar="MB",
        help=f"for one notebook (default: {Limits.megabytes}){more}",
    )


def _limits(options: Options) -> dict[str, Any]:
    """Those that were given."""
    limits = {}
    if options.time_limit is not None:
        check_between("--time-limit", options.time_limit, 0)
        limits["seconds"] = options.time_limit
    if options.memory_limit is not None:
        check_count("--memory-limit", options.memory_limit, 500)
        limits["megabytes"] = options.memory_limit
    return limits


def _say(lines: list[str]) -> None:
    print(*lines, sep="\n")


def _check(options: Options) -> int:
    lines, is_well = check(options.notebook, Limits(**_limits(options)))
    _say(lines)
    return 0 if is_well else 1


def _copy_masters(options: Options) -> None:
    folder = options.folder
    masters = sorted((bundled("notebooks") / "assignments").glob("*.ipynb"))
    new = [master for master in masters if not (folder / master.name).exists()]
    for master in new:
        write_whole(folder / master.name, master.read_bytes())
    print(f"Copied {len(new)} of {len(masters)} masters to {folder}. Any already there were kept.")


def _new(options: Options) -> None:
    print(f"Wrote {new_master(options.master)}. Edit it in JupyterLab, and then release it.")


def _release(options: Options) -> None:
    if options.solutions:
        _say(release_solutions(options.master, options.out))
    else:
        _say(release(options.master, options.out, options.roster, Limits(**_limits(options))))


def _grade(options: Options) -> None:
    if options.jobs != -1:
        check_count("--jobs", options.jobs, 1)
    settings = _limits(options)
    if options.due is not None:
        settings["due"] = decisions.deadline(options.due)
    if options.late_penalty is not None:
        if not 0 <= options.late_penalty <= 100:
            raise ValueError("--late-penalty must be a percentage, from 0 to 100.")
        settings["penalty"] = options.late_penalty
    paths = options.master, options.submissions, options.out, options.roster
    _say(grade(*paths, options.jobs, settings))


def _mark(options: Options) -> None:
    from jupyterlab.labapp import LabApp

    from coursekit._classroom.marking_page.page import NOTEBOOK, write_notebook

    flags = [flag for flag in options.flags if flag != "--anonymous"]  # it may come after MARKED
    write_notebook(options.marked, options.anonymous or flags != options.flags)
    _add_default_settings()
    where = f"--ServerApp.root_dir={options.marked.resolve()}"
    LabApp.launch_instance([where, f"--LabApp.default_url=/lab/tree/{NOTEBOOK}", *flags])


def _override(options: Options) -> None:
    book = open_graded(options.marked)
    words = options.student, options.question, options.points, options.reason
    _say(decisions.override(book, *words) + publish(book).lines)


def _extend(options: Options) -> None:
    book = open_graded(options.marked)
    decisions.extend(book, options.student, options.until)
    _say(publish(book).lines)


def _drop(options: Options) -> None:
    book = open_graded(options.marked)
    _say([decisions.drop(book, options.student, options.undo), *publish(book).lines])


def _export(options: Options) -> None:
    if options.out_of is not None and not 0 < options.out_of < math.inf:
        raise ValueError(
            "--out-of must be a number above 0: the site's points for this assignment."
        )
    paths = options.roster, options.out
    _say(export(options.marked, options.to, *paths, options.column, options.out_of))
