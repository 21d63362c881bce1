"""Where a table starts and ends, in a delimited file or a sheet.

The plain reading is that the first row names the columns, and each later row is data. A row is
left out only on a sign that it is something else, and a note then says so.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted
from coursekit._tables import numbers
from coursekit._tables.options import Options, named

ROW_NAMES = "\ue000row names"  # heads them until they become the index
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_NOTE = re.compile(r"(sources?|notes?)\s*:|[*#†©`]", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*|.*[%°/$€£µ²³].*|([kcm]?[gml]|s|sec|min|h|hours|days|years|usd|eur|gbp)\d?",
    re.IGNORECASE,
)
_MEASUREMENT = re.compile(r"[<>≤≥~]=? ?\d.*|[\d.,]+(\+|[a-z]+|[-–][\d.,]+)")  # <5, 10+, 1-2, 70kg
_YEARS = range(1500, 2200)
_MOST_FOOTER_ROWS = 10

Row = Sequence[Any]


class Comment(list):
    """The cells of a line that starts with #."""


@dataclass
class Grid:
    """The cells under the header, indexed by their line in the file or their row in the sheet."""

    cells: pd.DataFrame
    names: Row
    empty: list[int]  # the rows whose cells were written, but hold nothing, not even NA
    skipped: list[int]  # blank lines, which are not among the cells
    short: list[int]  # the lines that had too few fields


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else not pd.isna(cell)


def _is_value(cell: Any) -> bool:
    return not (numbers.is_missing(cell) if isinstance(cell, str) else pd.isna(cell))


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return numbers.is_number(cell.strip())
    return isinstance(cell, int | float | np.number) and not pd.isna(cell)


def _columns_of_numbers(
    rows: Iterable[Row], least: int = 1, share: float = 1
) -> dict[int, list[Any]]:
    """By position, the numbers of each column in which they are this share of the values."""
    found = {}
    for j, column in enumerate(zip_longest(*rows, fillvalue="")):
        values = list(filter(_is_value, column))
        if len(only := list(filter(_is_number, values))) >= max(least, share * len(values)):
            found[j] = only
    return found


# The header


def find_header(rows: Sequence[Row], header: int | None, guesses: list[str]) -> tuple[Row, int]:
    """The names, and the position of the first row below them. `header` is the user's."""
    used = [i for i, row in enumerate(rows) if any(map(is_filled, row))]
    if not used:
        raise ValueError("The file is empty.")
    if header:
        if header > len(rows):
            raise ValueError(f"header is {header}, but no such row is near the top of the file.")
        return rows[header - 1], header
    used = [i for i in used if not (i == 0 and str(rows[i][0]).startswith("sep="))] or used
    candidates = [i for i in used if not isinstance(rows[i], Comment)] or used
    position = candidates[0] if header == 0 else _below_titles(rows, candidates)
    if used[0] < candidates[0] and any(map(_is_number, rows[candidates[0]])):
        position = candidates[0]  # no title, but a sparse row of data under a header with a #
    above = [i for i in used if i < position]
    if header is None and above and _comment_names_columns(rows, above, position, guesses):
        position = above.pop()
    if above:
        first = next(str(cell) for cell in rows[above[0]] if is_filled(cell))
        more = f" and {counted(len(above) - 1, 'more row')}" if len(above) > 1 else ""
        role = "the first row of data" if header == 0 else "the header"
        way_out = "" if header == 0 else " If not, pass header=."
        guesses.append(
            f"Row {position + 1} was taken as {role}, skipping {first[:40]!r}{more}.{way_out}"
        )
    if header == 0:
        return [], position
    if _looks_like_data(rows[position], _below(rows, position)):
        _check_numbers_as_names(rows, position, guesses)
    return rows[position], position + 1


def _below(rows: Sequence[Row], position: int) -> Sequence[Row]:
    return rows[position + 1 : position + 30]


def _below_titles(rows: Sequence[Row], candidates: list[int]) -> int:
    """The first row that fills about as many cells as the table has columns."""
    filled = [sum(map(is_filled, rows[i])) for i in candidates]
    top = rows[candidates[0]]
    if len(top) == 2 == max(filled) and not is_filled(top[0]):
        return candidates[0]  # a heading is often left out above row names
    # Rows with missing values fill fewer cells, so the commonest count may be too low.
    width = max(Counter(filled).most_common(1)[0][0], sorted(filled)[len(filled) * 9 // 10])
    enough = max(min(2, width), 0.75 * width - 0.25)
    place = next(place for place, count in enumerate(filled) if count >= enough)
    row, below = rows[candidates[place]], _below(rows, candidates[place])
    # If this row is data, the header is a row above it that leaves some columns unnamed.
    for above in (i for i in candidates[:place] if len(rows[i]) >= len(row)):
        named = [
            cell if is_filled(name) else "" for name, cell in zip(rows[above], row, strict=False)
        ]
        is_header = any(map(is_filled, rows[above][1:])) and not any(map(_is_number, rows[above]))
        if is_header and _looks_like_data(named, below) and not _names_years(row, below):
            return above
    return candidates[place]


def _comment_names_columns(
    rows: Sequence[Row], above: list[int], position: int, guesses: list[str]
) -> bool:
    """Whether the last line above `position` is a header that starts with #, as `# of rooms` does.

    It must have the table's width, and the row under it must not look like a header itself.
    """
    comment, row, below = rows[above[-1]], rows[position], _below(rows, position)
    if not isinstance(comment, Comment) or any(map(_is_number, comment)):
        return False
    names = [str(cell).strip() for cell in comment if is_filled(cell)]
    if (
        len(comment) != len(row)
        or len(names) < sum(map(is_filled, row))
        or _names_years(row, below)
    ):
        return False
    has_numbers = bool(_columns_of_numbers([row, *below], share=0.5))
    if has_numbers:
        tops = _above_numbers(row, below)
        if tops and not any(map(_is_number, tops)):
            return False
    elif len(above) > 1 or not all(re.fullmatch(r"#? ?(of )?[\w.]+", name) for name in names):
        return False  # with only words to go by, a header is single words
    if not (has_numbers and re.fullmatch(r"#\w*|# of .*", names[0])):
        guesses.append(
            f"Row {above[-1] + 1} starts with #, but was taken as the header. If it is a comment, "
            f"pass header={position + 1}."
        )
    return True


def _above_numbers(row: Row, below: Sequence[Row]) -> list[Any]:
    """The values of a row that stand above columns that are mostly numbers."""
    numeric = _columns_of_numbers(below, share=0.5)
    return [cell for j, cell in enumerate(row) if j in numeric and _is_value(cell)]


def _looks_like_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row has numbers where the rows below it do."""
    tops = _above_numbers(row, below)
    return 2 * sum(map(_is_number, tops)) > len(tops) and not _names_years(row, below)


def _whole_numbers(cells: Row) -> list[int]:
    """The numbers among these cells, if all are whole."""
    written = [str(cell).strip() for cell in cells if _is_number(cell)]
    return list(map(int, written)) if all(map(str.isdecimal, written)) else []


def _names_years(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row's numbers are several years, above columns that hold no years."""

    def are_years(cells: Row) -> bool:
        values = _whole_numbers(cells)
        return bool(values) and all(value in _YEARS for value in values)

    places = [j for j, cell in enumerate(row) if _is_number(cell)]
    if len(places) < 2 or not are_years(row):
        return False
    numeric = _columns_of_numbers(below, share=0.5)
    return not any(are_years(numeric.get(j, [])) for j in places)


def _counts_up(row: Row) -> bool:
    return {b - a for a, b in pairwise(_whole_numbers(row))} == {1}


def _check_numbers_as_names(rows: Sequence[Row], position: int, guesses: list[str]) -> None:
    """Numbers may be names if words outnumber them, or if only this row counts 1, 2, 3."""
    names = [cell for cell in rows[position] if is_filled(cell)]
    as_numbers = [str(name).strip() for name in names if _is_number(name)]
    are_ordinals = _counts_up(names) and not _counts_up(rows[position + 1])
    if 2 * len(as_numbers) > len(names) and not are_ordinals:
        raise ValueError(
            f"Row {position + 1} should name the columns, but holds numbers such as "
            f"{as_numbers[-1]!r}. Pass header={position + 1} if those are the names, or header=0 "
            "if there are none."
        )
    guesses.append(
        f"Row {position + 1} was taken as the header, although it holds numbers such as "
        f"{as_numbers[-1]!r}. If it is data, pass header=0."
    )


def column_names(names: Row, width: int) -> list[str]:
    """A different name for each column."""
    labels = _labels(names, width)
    given, final = set(labels), {}
    for j, written in enumerate(labels):
        label = written or f"column{j + 1}"
        while label in final or (label != written and label in given):
            label += "_2"
        final[label] = j
    return list(final)


def _labels(names: Row, width: int) -> list[str]:
    labels = [" ".join(numbers.trimmed(str(n)).split()) if is_filled(n) else "" for n in names]
    return labels + [""] * (width - len(labels))


# The rows under it


def table_of(grid: Grid, trim: bool, options: Options) -> pd.DataFrame:
    """Name the columns, and leave out the rows that are not data."""
    guesses = options.guesses
    table = _without_empty_rows(_named(grid.cells, grid.names, guesses), grid, options)
    if trim and len(table):
        table = _without_footer(_without_units(table, guesses), grid.short, options)
    if short := table.index.intersection(grid.short).tolist():
        guesses.append(
            f"There are too few fields in {named('line', short)}, so the last columns were left "
            "missing."
        )
    table = table.reset_index(drop=True)
    return _with_row_names_as_index(table, guesses) if ROW_NAMES in table else table


def _named(cells: pd.DataFrame, names: Row, guesses: list[str]) -> pd.DataFrame:
    """A column with neither a name nor a value is dropped."""
    labels, final = _labels(names, cells.shape[1]), column_names(names, cells.shape[1])
    kept = [j for j, label in enumerate(labels) if label or not _is_empty(cells.iloc[:, j]).all()]
    for j in kept:
        if names and final[j] != labels[j]:
            is_first = j == 0 and not labels[j]
            guesses.append(
                f"Column {j + 1} has {'a repeated' if labels[j] else 'no'} name, and was "
                f"called {final[j]!r}."
                + (" If it only names the rows, leave it out of a model." if is_first else "")
            )
    cells = cells.set_axis(final, axis="columns")
    return cells.iloc[:, kept] if len(kept) < cells.shape[1] else cells


def _is_empty(values: pd.Series) -> pd.Series:
    return values.isna() if values.dtype.kind in "fiub" else values.isna() | values.isin([""])


def _has_missing(values: pd.Series) -> bool:
    """NA counts even where it is still text, so that `text=` changes no choice of rows."""
    return values.hasnans or (
        values.dtype.kind not in "fiub" and values.isin(numbers.MISSING).any()
    )


def rows_without_values(cells: pd.DataFrame) -> pd.Index:
    suspects = cells  # narrowed column by column, since most rows are cleared by the first
    for j in range(cells.shape[1]):
        is_empty = _is_empty(suspects.iloc[:, j])
        if not is_empty.any():
            return cells.index[:0]
        suspects = suspects[is_empty]
    return suspects.index


def _without_empty_rows(table: pd.DataFrame, grid: Grid, options: Options) -> pd.DataFrame:
    """A row of empty cells is a row of missing values, unless it is spacing.

    It is spacing if the table has no other missing value, or if several such rows end the table.
    """
    dropped = grid.empty
    if dropped and options.text is not True:
        rest = table.drop(index=dropped)
        if table.shape[1] == 1:
            dropped = []
        elif any(_has_missing(values) for _, values in rest.items()):
            last = [line for line in dropped if line > rest.index[-1]]
            dropped = last if len(last) > 1 else []
    inner = [line for line in grid.skipped if len(table) and line < table.index[-1]]
    if (lines := sorted(dropped + inner)) and options.text is not True:
        options.guesses.append(f"Skipped as empty: {named(table.index.name, lines)}.")
    return table.drop(index=dropped) if dropped else table


def _without_units(table: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Drop a first row that has words, and no number, above the columns of numbers."""
    first, *below = table.head(30).itertuples(index=False, name=None)
    numeric = _columns_of_numbers(below, least=3)
    tops = [str(first[j]).strip() for j in numeric]
    words = [str(first[j]).strip() for j in numeric if _is_value(first[j])]
    dashes = [top for top in tops if top in ("-", "–", "—")]  # for no unit
    if not words or len(words + dashes) < 2 or any(map(_is_number, first)):
        return table
    if any(_MEASUREMENT.fullmatch(word) or word.upper() in ("TRUE", "FALSE") for word in words):
        return table
    values = [j for j, cell in enumerate(first) if _is_value(cell)]
    if any((table.iloc[1:, j] == first[j]).any() for j in values):
        return table  # a label or a word that comes again is data
    # Words such as "refused" may be data, if they are all alike or have a label beside them.
    may_be_data = len(values) > len(words) or len(set(words)) == 1
    if may_be_data and not any(map(_UNIT.fullmatch, words)):
        return table
    guesses.append(
        f"The row below the header, with {words[0]!r}, was dropped as a row of units. To keep "
        "it, pass trim=False."
    )
    return table.iloc[1:]


def _without_footer(table: pd.DataFrame, short: list[int], options: Options) -> pd.DataFrame:
    """Drop last rows that are a total or a note."""
    end = len(table)
    while end > max(1, len(table) - _MOST_FOOTER_ROWS):
        row, above = table.iloc[end - 1].tolist(), table.iloc[: end - 1]
        filled = [j for j, cell in enumerate(row) if is_filled(cell)]
        if not filled or not isinstance(row[filled[0]], str):
            break
        j, label = filled[0], row[filled[0]].strip()
        if _is_number(label) or not _is_value(label) or (above.iloc[-1000:, j] == row[j]).any():
            break
        if _TOTAL.fullmatch(label):
            if not any(_is_total(row, above, mark) for mark in options.decimal or ".,"):
                options.guesses.append(
                    f"The row labelled {label!r} does not add up the rows above it, and was kept."
                )
                break
        else:
            line = table.index[end - 1]
            is_apart = line in short or line > table.index[end - 2] + 1
            if filled != [0] or len(row) < 2 or not _is_note(label, above.iloc[-30:, 0], is_apart):
                break
        end, first_dropped = end - 1, label
    if end < len(table):
        options.guesses.append(
            f"The last {counted(len(table) - end, 'row')}, from {first_dropped[:40]!r}, was "
            "dropped as a total or a note. To keep it, pass trim=False."
        )
    return table.iloc[:end]


def _is_total(row: Row, above: pd.DataFrame, decimal: str) -> bool:
    """Whether some number in the row is its column's sum, or the row holds only its label."""

    def value(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if _is_number(cell) else np.nan
        return (numbers.parse(cell.strip(), decimal) or (np.nan,))[0]

    totals = {j: total for j, cell in enumerate(row) if not np.isnan(total := value(cell))}
    for j, total in totals.items():
        column = above.iloc[:, j]
        added = column.sum() if column.dtype.kind in "fiu" else np.nansum(list(map(value, column)))
        if total and abs(added - total) <= 0.005 * abs(total):  # the parts may have been rounded
            return True
    return sum(map(is_filled, row)) == 1 < len(row)


def _is_note(text: str, above: pd.Series, is_apart: bool) -> bool:
    """Whether a lone text is marked as a note, or is a sentence that stands apart from the rows."""
    values = [str(cell) for cell in above if _is_value(cell)]
    if _NOTE.match(text):
        return sum(bool(_NOTE.match(cell)) for cell in values) < len(values) / 2
    is_below_numbers = sum(map(_is_number, values)) > len(values) / 2
    return (is_apart or is_below_numbers) and (len(text.split()) > 2 or ":" in text)


def _with_row_names_as_index(table: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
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
