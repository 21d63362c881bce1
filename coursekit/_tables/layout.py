"""Where a table starts and ends among titles, notes and empty rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from coursekit._core.messages import counted
from coursekit._tables.numbers import MISSING, parse, trimmed

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else not pd.isna(cell)


def find_header(rows: Sequence[Sequence[Any]], header: int | None, guesses: list[str]) -> int:
    """The header's position, or -1 if there is none. `header` counts from 1, and 0 means none."""
    filled = [sum(map(is_filled, row)) for row in rows]
    if not any(filled):
        raise ValueError("The file is empty.")
    if header is not None:
        if header > len(rows):
            raise ValueError(f"header is {header}, but no such row is near the top of the file.")
        return header - 1
    usual = Counter(count for count in filled if count).most_common(1)[0][0]
    width = max(usual, sorted(filled)[len(filled) * 9 // 10])
    position = next(
        i for i, count in enumerate(filled) if count >= max(min(2, width), 0.75 * width - 0.25)
    )
    names = [str(cell).strip() for cell in rows[position] if is_filled(cell)]
    if 2 * sum(bool(parse(name, ".") or parse(name, ",")) for name in names) > len(names):
        raise ValueError(
            f"Row {position + 1} should name the columns, but holds numbers such as {names[-1]!r}. "
            f"Pass header={position + 1} if those are the names, or header=0 if there are none."
        )
    if skipped := [
        row
        for row in rows[:position]
        if any(map(is_filled, row)) and not str(row[0]).startswith("sep=")
    ]:
        first = next(str(cell) for cell in skipped[0] if is_filled(cell))
        guesses.append(
            f"Row {position + 1} was taken as the header, skipping {first[:40]!r}. If not, "
            "pass header=."
        )
    return position


def framed(body: pd.DataFrame, names: Sequence[Any], guesses: list[str]) -> pd.DataFrame:
    """Name the columns, and drop empty rows and nameless empty columns."""
    labels = [" ".join(trimmed(str(name)).split()) if is_filled(name) else "" for name in names]
    labels += [""] * (body.shape[1] - len(labels))
    kept = [
        j
        for j, label in enumerate(labels)
        if label or any(map(is_filled, body.iloc[:, j].dropna().unique()))
    ]
    body, final = body.iloc[:, kept] if len(kept) < body.shape[1] else body, []
    for j in kept:
        label = base = labels[j] or f"column{j + 1}"
        while label in final or (label != labels[j] and label in labels):
            label += "_2"
        if names and (label != base or not labels[j]):
            guesses.append(
                f"Column {j + 1} has {'a repeated' if labels[j] else 'no'} name, and was "
                f"called {label!r}."
            )
        final.append(label)
    body = body.set_axis(final, axis="columns")
    suspects = body  # narrowed column by column, since most rows are cleared by the first
    for j in range(body.shape[1]):
        values = suspects.iloc[:, j]
        blanks = (
            []
            if values.dtype.kind in "fiub"
            else [v for v in values.dropna().unique() if not is_filled(v)]
        )
        suspects = suspects[values.isna() | values.isin(blanks)]
    return body.drop(index=suspects.index) if len(suspects) else body


def without_units(body: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Drop a first row that has words above every column of numbers."""

    def is_number(cell: Any) -> bool:
        if isinstance(cell, str):
            return bool(parse(cell.strip(), ".") or parse(cell.strip(), ","))
        return isinstance(cell, int | float)

    tops = [
        values.iloc[0]
        for _, values in body.head(30).items()
        if len(below := values.iloc[1:].dropna()) > 2 and all(map(is_number, below))
    ]
    words = [top for top in tops if isinstance(top, str) and top.strip() not in MISSING]
    if len(words) < 2 or any(is_number(top) and is_filled(top) for top in tops):
        return body
    guesses.append(
        f"The row below the header, with {words[0]!r}, was dropped as a row of units. To keep "
        "it, pass trim=False."
    )
    return body.iloc[1:]


def without_footer(body: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Drop last rows that are a total, or a lone note under a table of several columns."""
    end = len(body)
    while end > max(1, len(body) - 10):
        cells = [cell for cell in body.iloc[end - 1] if is_filled(cell)]
        first = cells[0].strip() if isinstance(cells[0], str) else ""
        is_new = first and not (body.iloc[max(0, end - 1000) : end - 1] == cells[0]).any(axis=None)
        is_note = len(cells) == 1 and body.shape[1] > 2 and not parse(first, ".")
        if not (is_new and (is_note or _TOTAL.fullmatch(first))):
            break
        end, note = end - 1, first
    if end < len(body):
        guesses.append(
            f"The last {counted(len(body) - end, 'row')}, from {note[:40]!r}, was dropped as "
            "a total or a note. To keep it, pass trim=False."
        )
    return body.iloc[:end]
