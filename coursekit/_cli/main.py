"""Reading the command line."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from coursekit import __version__
from coursekit._classroom.grading.grade import grade
from coursekit._classroom.grading.release import check, release
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.warm import warm
from coursekit._cli import lab
from coursekit._core.files import write_whole
from coursekit._core.messages import check_between, check_count
from coursekit._core.resources import bundled


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="coursekit", description="A JupyterLab workbook on regression and variable selection."
    )
    parser.add_argument("--version", action="version", version=f"coursekit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser(
        "lab",
        help="copy the lessons to your own folder and open JupyterLab",
        usage="coursekit lab [DIR] [--copy-only] [JupyterLab's flags]",
        description=(
            f"Copy the lessons to DIR (by default ~/{lab.DEFAULT_FOLDER}) and open JupyterLab "
            "there. A lesson that you have changed is never overwritten. --copy-only stops "
            "before JupyterLab; other flags, such as --no-browser or --port 8890, go to it."
        ),
    )
    commands.add_parser("warm", help="compile the searches now, so that no lesson has to wait")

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
    return parser


def _copy_masters(folder: Path) -> list[str]:
    masters = sorted((bundled("notebooks") / "assignments").glob("*.ipynb"))
    new = [master for master in masters if not (folder / master.name).exists()]
    for master in new:
        write_whole(folder / master.name, master.read_bytes())
    return [
        f"Copied {len(new)} of {len(masters)} masters to {folder}. Any already there were kept."
    ]


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename2 or error.filename}: {error.strerror}."
    return str(error)


def _run(options: argparse.Namespace) -> tuple[list[str], bool]:
    """The lines to print, and whether all is well."""
    if options.command == "warm":
        warm()
        return [], True
    if options.command == "masters":
        return _copy_masters(options.folder), True
    check_between("--time-limit", options.time_limit, 0)
    check_count("--memory-limit", options.memory_limit, 500)
    limits = Limits(options.time_limit, options.memory_limit)
    if options.command == "check":
        return check(options.notebook, limits)
    if options.command == "release":
        return release(options.master, options.out, options.roster, limits), True
    if options.jobs != -1:
        check_count("--jobs", options.jobs, 1)
    return grade(
        options.master, options.submissions, options.out, options.roster, options.jobs, limits
    ), True


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if words[:1] == ["lab"] and not {"-h", "--help"} & set(words):
            return lab.run(words[1:])  # argparse cannot tell DIR from the value of a foreign flag
        lines, is_well = _run(_parser().parse_args(words))
        for line in lines:
            print(line)
        return 0 if is_well else 1
    except (ValueError, OSError) as error:
        print(f"coursekit: {_in_words(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. Run the same command to carry on.", file=sys.stderr)
        return 128 + signal.SIGINT
