"""The commands for assignments."""

from __future__ import annotations

import argparse
from pathlib import Path

from coursekit._classroom.grading.grade import grade
from coursekit._classroom.grading.release import check, release
from coursekit._classroom.grading.supervision import Limits
from coursekit._core.files import write_whole
from coursekit._core.messages import check_between, check_count
from coursekit._core.resources import bundled


def add_commands(commands: argparse._SubParsersAction) -> None:
    limits = argparse.ArgumentParser(add_help=False)
    limits.add_argument(
        "--time-limit",
        type=float,
        default=Limits.seconds,
        metavar="SECONDS",
        help="for one cell (default: %(default)g)",
    )
    limits.add_argument(
        "--memory-limit",
        type=int,
        default=Limits.megabytes,
        metavar="MB",
        help="for one notebook (default: %(default)s)",
    )
    checking = commands.add_parser(
        "check", parents=[limits], help="run an assignment's visible checks"
    )
    checking.add_argument("notebook", type=Path)
    copying = commands.add_parser(
        "masters", help="for instructors: copy the bundled masters to a folder"
    )
    copying.add_argument("folder", type=Path)
    releasing = commands.add_parser(
        "release", parents=[limits], help="prove a master, and make student copies"
    )
    grading = commands.add_parser(
        "grade", parents=[limits], help="grade a folder or zip of submissions"
    )
    for command in (releasing, grading):
        command.add_argument("master", type=Path)
        command.add_argument("--out", type=Path, required=True, metavar="DIR")
        command.add_argument(
            "--roster", type=Path, metavar="FILE", help="a table with a column of student ids"
        )
    grading.add_argument("submissions", type=Path)
    grading.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="at once (default: one for each core)"
    )
    checking.set_defaults(run=_check)
    copying.set_defaults(run=_copy_masters)
    releasing.set_defaults(run=_release)
    grading.set_defaults(run=_grade)


def _limits(options: argparse.Namespace) -> Limits:
    check_between("--time-limit", options.time_limit, 0)
    check_count("--memory-limit", options.memory_limit, 500)
    return Limits(options.time_limit, options.memory_limit)


def _check(options: argparse.Namespace) -> int:
    lines, is_well = check(options.notebook, _limits(options))
    print(*lines, sep="\n")
    return 0 if is_well else 1


def _copy_masters(options: argparse.Namespace) -> None:
    folder = options.folder
    masters = sorted((bundled("notebooks") / "assignments").glob("*.ipynb"))
    new = [master for master in masters if not (folder / master.name).exists()]
    for master in new:
        write_whole(folder / master.name, master.read_bytes())
    print(f"Copied {len(new)} of {len(masters)} masters to {folder}. Any already there were kept.")


def _release(options: argparse.Namespace) -> None:
    print(*release(options.master, options.out, options.roster, _limits(options)), sep="\n")


def _grade(options: argparse.Namespace) -> None:
    if options.jobs != -1:
        check_count("--jobs", options.jobs, 1)
    paths = options.master, options.submissions, options.out, options.roster
    print(*grade(*paths, options.jobs, _limits(options)), sep="\n")
