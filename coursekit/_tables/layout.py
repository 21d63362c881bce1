"""Where a table starts and ends among titles, notes and empty rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from coursekit._core.messages import counted
from coursekit._tables.numbers import is_gap, is_number, trimmed

ROW_NAMES = "\ue000row names"  # heads them until they become the index
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else not pd.isna(cell)


def has_row_names(rows: Sequence[Sequence[str]], is_quoted: bool) -> bool:
    """R's write.table starts each row with its own name, and gives those no heading."""
    body = [row for row in rows[1:] if row]
    if not body or not all(rows[0]) or any(len(row) != len(rows[0]) + 1 for row in body):
        return False
    is_named = len({row[0] for row in body} - {""}) == len(body)
    if not is_quoted and all(is_number(row[0]) and not row[0].isdigit() for row in body[:5]):
        return False  # measurements, so it is the header that has lost a name
    # Or else the first line is a title, and the second the header.
    is_data = body[0][0] == "1" or any(map(is_number, body[0][1:])) or "NA" in body[0]
    is_all_words = is_quoted and len(rows[0]) > 1 and not any(map(is_number, body[-1][1:]))
    return is_named and (is_data or is_all_words) and any(row[-1] for row in body)


def with_row_names_as_index(table: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    names = table[ROW_NAMES].tolist()
    table = table.drop(columns=ROW_NAMES)
    if names == [str(number) for number in range(1, len(names) + 1)]:
        guesses.append("The first field of each row only numbers the rows, and was dropped.")
        return table
    guesses.append(
        f"The header is one name short, so the first field of each row, such as {names[0]!r}, "
        "became the index. To make it a column, add its name to the header."
    )
    return table.set_axis(names)


def find_header(rows: Sequence[Sequence[Any]], header: int | None, guesses: list[str]) -> int:
    """The header's position, or -1 if there is none. `header` counts from 1, and 0 means none."""
    filled = [sum(map(is_filled, row)) for row in rows]
    if not any(filled):
        raise ValueError("The file is empty.")
    if header is not None:
        if header > len(rows):
            raise ValueError(f"header is {header}, but no such row is near the top of the file.")
        return header - 1
    # A heading is often left out above row names.
    if len(rows[0]) == 2 and not is_filled(rows[0][0]) and max(filled) == 2 and filled[0]:
        filled[0] = 2
    usual = Counter(count for count in filled if count).most_common(1)[0][0]
    width = max(usual, sorted(filled)[len(filled) * 9 // 10])
    position = next(
        i for i, count in enumerate(filled) if count >= max(min(2, width), 0.75 * width - 0.25)
    )
    names = [str(cell).strip() for cell in rows[position] if is_filled(cell)]
    if 2 * sum(map(is_number, names)) > len(names):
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


def column_names(names: Sequence[Any], width: int) -> list[str]:
    """A different name for each column."""
    labels = _labels(names, width)
    given, final = set(labels), {}
    for j, written in enumerate(labels):
        label = written or f"column{j + 1}"
        while label in final or (label != written and label in given):
            label += "_2"
        final[label] = j
    return list(final)


def _labels(names: Sequence[Any], width: int) -> list[str]:
    labels = [" ".join(trimmed(str(name)).split()) if is_filled(name) else "" for name in names]
    return labels + [""] * (width - len(labels))


def framed(
    body: pd.DataFrame, names: Sequence[Any], guesses: list[str], empty: pd.Index | None = None
) -> pd.DataFrame:
    """Name the columns, and drop the `empty` rows and nameless empty columns."""
    labels, final = _labels(names, body.shape[1]), column_names(names, body.shape[1])
    empty = empty_rows(body) if empty is None else empty
    kept = [
        j
        for j, label in enumerate(labels)
        if label or any(map(is_filled, body.iloc[:, j].dropna().unique()))
    ]
    for j in kept:
        if names and final[j] != labels[j]:
            is_first = j == 0 and not labels[j]
            guesses.append(
                f"Column {j + 1} has {'a repeated' if labels[j] else 'no'} name, and was "
                f"called {final[j]!r}."
                + (" If it only names the rows, leave it out of a model." if is_first else "")
            )
    body = body.set_axis(final, axis="columns")
    body = body.iloc[:, kept] if len(kept) < body.shape[1] else body
    return body.drop(index=empty) if len(empty) else body


def empty_rows(body: pd.DataFrame) -> pd.Index:
    suspects = body  # narrowed column by column, since most rows are cleared by the first
    for j in range(body.shape[1]):
        values = suspects.iloc[:, j]
        is_empty = values.isna()
        if values.dtype.kind not in "fiub":
            is_empty |= values.isin([v for v in values.dropna().unique() if not is_filled(v)])
        if not is_empty.any():
            return body.index[:0]
        suspects = suspects[is_empty]
    return suspects.index


def _is_value(cell: Any) -> bool:
    return not (is_gap(cell) if isinstance(cell, str) else pd.isna(cell))


def without_units(body: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Drop a first row that has words above every column of numbers."""

    def is_numeric(cell: Any) -> bool:
        return is_number(cell) if isinstance(cell, str) else isinstance(cell, int | float)

    tops = [
        values.iloc[0]
        for _, values in body.head(30).items()
        if len(below := list(filter(_is_value, values.iloc[1:]))) > 2
        and all(map(is_numeric, below))
    ]
    words = list(filter(_is_value, tops))
    dashes = [top for top in tops if str(top).strip() in ("-", "–", "—")]  # for no unit
    if not words or len(words + dashes) < 2 or any(map(is_numeric, words)):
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
        first = cells[0].strip() if cells and isinstance(cells[0], str) else ""
        is_new = first and not (body.iloc[max(0, end - 1000) : end - 1] == cells[0]).any(axis=None)
        is_note = len(cells) == 1 and body.shape[1] > 2 and not (is_number(first) or is_gap(first))
        if first.isalnum():  # one more label, in a row whose other cells are gaps
            above = body.iloc[end - 2, list(body.iloc[end - 1]).index(cells[0])]
            is_note = is_note and not (isinstance(above, str) and above[:1].isalpha())
        if not (is_new and (is_note or _TOTAL.fullmatch(first))):
            break
        end, note = end - 1, first
    if end < len(body):
        guesses.append(
            f"The last {counted(len(body) - end, 'row')}, from {note[:40]!r}, was dropped as "
            "a total or a note. To keep it, pass trim=False."
        )
    return body.iloc[:end]
