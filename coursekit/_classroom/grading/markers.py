"""nbgrader's markers, and the stubs that take a solution's place."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from coursekit._classroom.grading.notebook import Cell

SOLUTION, HIDDEN, SCHEME = "SOLU", "HIDD", "MARK"
_CODE_STUB, _TEXT_STUB = "...  # Your code here", "*Write your answer here.*"
# Ours and nbgrader's, since either may have made the student's copy.
CODE_STUBS = re.compile(
    r"\.\.\.  # Your code here|# YOUR CODE HERE\s+raise NotImplementedError\(\)"
)
TEXT_STUBS = re.compile(r"\*?Write your answer here\.\*?|YOUR ANSWER HERE")
_WORDS = r"(BEGIN|END)\s+(SOLUTION|HIDDEN\s+TESTS?|MARK\s+SCHEME)"
_ROLES = {SOLUTION: ("answer", "written"), HIDDEN: ("check", "written"), SCHEME: ("written",)}


class Secret(NamedTuple):
    kind: str
    text: str


def marker_in(line: str) -> re.Match[str] | None:
    """In capitals anywhere on a line, as nbgrader has it; or in any case, with no other words."""
    alone = re.fullmatch(rf"[\W_]*{_WORDS}[\W_]*", re.sub(r"</?\w+>", "", line), re.IGNORECASE)
    return re.search(_WORDS, line) or alone


def split(cell: Cell, number: int, shown: Collection[str] = ()) -> tuple[str, list[Secret]]:
    """A cell's public source, and the blocks taken out of it. The kinds in `shown` stay in."""
    public: list[str] = []
    secrets: list[Secret] = []
    inside: dict[str, list[str]] = {}
    stub, stray = _CODE_STUB if cell.is_code else _TEXT_STUB, ""
    for line in cell.source.split("\n"):
        if not (marker := marker_in(line)):
            if inside:
                inside[next(reversed(inside))].append(line)
            if all(kind in shown for kind in inside):
                public.append(line)
            continue
        kind, where = marker[2][:4].upper(), f"cell {number} has '{line.strip()}'"
        if marker[1].upper() == "BEGIN":
            if cell.role not in _ROLES[kind]:
                raise ValueError(
                    f"{where}, but its nbgrader metadata does not make it that kind of cell, so a "
                    "student copy would give away what follows"
                )
            if kind in inside:
                raise ValueError(f"{where} twice, with no END between")
            inside[kind] = []
            indent = line[: len(line) - len(line.lstrip())]
        elif kind not in inside:
            stray = where
        else:
            block = inside.pop(kind)
            secrets.append(Secret(kind, "\n".join(block)))
            if kind == SOLUTION and kind not in shown and not inside:
                public.append(indent + (_assigned(block) if cell.is_code else "") + stub)
    if inside:
        raise ValueError(f"cell {number} has a BEGIN marker with no END")
    text = "\n".join(public).rstrip()
    is_all_solution = not (cell.is_fixed or cell.is_task or SOLUTION in dict(secrets))
    if is_all_solution:
        return text if SOLUTION in shown else stub, [Secret(SOLUTION, text), *secrets]
    if stray and (not secrets or re.search(r"(?im)^\W*(begin|start)", text)):
        raise ValueError(f"{stray} with no BEGIN before it. Is that one misspelt?")
    return text, secrets


def without_stubs(source: str) -> str:
    return TEXT_STUBS.sub("", re.sub(rf"(\w+ = )*({CODE_STUBS.pattern})", "", source))


def _assigned(solution: list[str]) -> str:
    """As in "slope = ", when the solution's last statement sets that name."""
    statements = [line for line in solution if re.match(r"\w", line)]
    found = statements and re.match(r"(\w+(?:, \w+)*) = ", statements[-1])
    return found[0].replace(",", " =") if found else ""
