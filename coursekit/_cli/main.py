"""Reading the command line."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from coursekit import __version__
from coursekit._cli import lab
from coursekit._cli.warm import warm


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
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if words[:1] == ["lab"] and not {"-h", "--help"} & set(words):
            return lab.run(words[1:])  # argparse cannot tell DIR from the value of a foreign flag
        _parser().parse_args(words)
        warm()
        return 0
    except (ValueError, OSError) as error:
        print(f"coursekit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
