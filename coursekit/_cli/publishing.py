"""The commands that put the lessons into other forms."""

from __future__ import annotations

import argparse
from pathlib import Path

from coursekit._classroom.publishing.colab import colab_edition
from coursekit._classroom.publishing.course import read_folder
from coursekit._classroom.publishing.handout import handout
from coursekit._classroom.publishing.output import write_own
from coursekit._classroom.publishing.pages import mathjax
from coursekit._classroom.publishing.site import site
from coursekit._classroom.publishing.slides import slides
from coursekit._core.resources import bundled

_COMMANDS = {
    "colab": "write the lessons and assignments as notebooks for Colab",
    "handouts": "write each lesson as a page to print, with no answers",
    "slides": "write slides for each lesson",
    "site": "build the lessons and the manual as a static site",
}


def add_commands(commands: argparse._SubParsersAction) -> None:
    for name, words in _COMMANDS.items():
        parser = commands.add_parser(name, help=words, description=words)
        parser.set_defaults(run=_publish)
        parser.add_argument("--out", type=Path, required=True, metavar="DIR")
        parser.add_argument(
            "--lessons", type=Path, metavar="DIR", help="your own, in place of the bundled ones"
        )
        if name == "colab":
            where = "where Colab finds coursekit: a wheel's address, or git+ and a repository's"
            parser.add_argument("--install", required=True, metavar="ADDRESS", help=where)


def _publish(options: argparse.Namespace) -> None:
    folder, out = (options.lessons or bundled("notebooks")).expanduser(), options.out.expanduser()
    if options.command == "colab":
        files, notes = colab_edition(folder, options.install)
    elif options.command == "site":
        files, notes = site(folder)
    else:
        mathjax()  # to say at once if the extra is missing
        render = slides if options.command == "slides" else handout
        lessons, assignments = read_folder(folder)
        if not lessons:
            raise ValueError(f"{folder} holds only assignments, such as {assignments[0].name}.")
        if options.command == "slides":  # the guide, say, has nothing to show
            lessons = [each for each in lessons if any(cell.is_code for cell in each.cells)]
        files, notes = {f"{lesson.path.stem}.html": render(lesson) for lesson in lessons}, []
    write_own(files, out, options.command)
    start = " Open index.html." if options.command == "site" else ""
    print(*notes, f"Files written to {out}: {len(files)}.{start}", sep="\n")
