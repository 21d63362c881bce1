"""What students might hand in, in a file for each assignment and a table for each question.

`right` lists routes other than the master's. A slip is a piece of the first route, and what a
student might write in its place. The visible check must stop those under `slips`; those under
`quiet_slips` may pass it, and must fail in grading.
"""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Attempts(NamedTuple):
    right: list[str]
    slips: dict[str, str]
    quiet_slips: dict[str, str]


def _slipped(code, edits):
    assert all(piece in code for piece, _ in edits.values()), edits
    return {name: code.replace(*edit) for name, edit in edits.items()}


def _read(path):
    return {
        question: Attempts(
            table["right"],
            *(_slipped(table["right"][0], table.get(kind, {})) for kind in Attempts._fields[1:]),
        )
        for question, table in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


ATTEMPTS = {path.stem: _read(path) for path in sorted(Path(__file__).parent.glob("*.toml"))}
