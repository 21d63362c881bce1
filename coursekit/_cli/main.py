"""Reading the command line.

Each family of commands has a file with a function `add_commands`. It gives each command's parser
a default `run`: a function of the options, which prints, and returns an exit code or None.
"""

from __future__ import annotations

import argparse
import io
import signal
import sys
from collections.abc import Sequence

from coursekit import __version__
from coursekit._classroom.warm import warm
from coursekit._cli import grading, lab, publishing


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
    commands.add_parser(
        "warm", help="compile the searches now, so that no lesson has to wait"
    ).set_defaults(run=lambda options: warm())
    grading.add_commands(commands)
    publishing.add_commands(commands)
    return parser


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename2 or error.filename}: {error.strerror}."
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks most letters
            stream.reconfigure(errors="backslashreplace")
    try:
        if words[:1] == ["lab"] and not {"-h", "--help"} & set(words):
            return lab.run(words[1:])  # argparse cannot tell DIR from the value of a foreign flag
        options = _parser().parse_args(words)
        return options.run(options) or 0
    except (ValueError, OSError) as error:
        print(f"coursekit: {_in_words(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. Run the same command to carry on.", file=sys.stderr)
        return 128 + signal.SIGINT
