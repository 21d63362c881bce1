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
_NOTE = re.compile(r"(sources?|notes?)\b|[*#†©`(]|.*:\s|(\S+\s+){5}", re.IGNORECASE)
_BOUNDED_NUMBER = re.compile(r"[<>≤≥~]=? ?[\d.,]+|[\d.,]+ ?(\+|[-–] ?[\d.,]+)")  # <5, 10+, 1-2
_MOST_FOOTER_ROWS = 10

Row = Sequence[Any]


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


def is_comment(row: Row) -> bool:
    return len(row) > 0 and isinstance(row[0], str) and row[0].startswith("#")


def _is_value(cell: Any) -> bool:
    return not (numbers.is_missing(cell) if isinstance(cell, str) else pd.isna(cell))


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return numbers.is_number(cell.strip())
    return isinstance(cell, int | float | np.number) and not pd.isna(cell)


def _above_numbers(row: Row, below: Iterable[Row], least: int = 1) -> list[Any]:
    """The cells of a row that stand above a column of at least `least` numbers, and no words."""
    found = []
    for cell, column in zip(row, zip_longest(*below, fillvalue=""), strict=False):
        values = list(filter(_is_value, column))
        if len(values) >= least and all(map(_is_number, values)):
            found.append(cell)
    return found


# The header


def find_header(rows: Sequence[Row], header: int | None, guesses: list[str]) -> int:
    """The header's position, or -1 if there is none. `header` counts from 1, and 0 means none."""
    used = [i for i, row in enumerate(rows) if any(map(is_filled, row))]
    if not used:
        raise ValueError("The file is empty.")
    if header is not None:
        if header > len(rows):
            raise ValueError(f"header is {header}, but no such row is near the top of the file.")
        return header - 1
    used = [i for i in used if not (i == 0 and str(rows[i][0]).startswith("sep="))] or used
    position = _below_titles(rows, [i for i in used if not is_comment(rows[i])] or used)
    if position and is_comment(rows[position - 1]) and _comment_names_columns(rows, position):
        position -= 1
    if _looks_like_data(rows, position):
        _check_numbers_as_names(rows, position, guesses)
    if skipped := [i for i in used if i < position]:
        first = next(str(cell) for cell in rows[skipped[0]] if is_filled(cell))
        more = f" and {counted(len(skipped) - 1, 'more row')}" if len(skipped) > 1 else ""
        guesses.append(
            f"Row {position + 1} was taken as the header, skipping {first[:40]!r}{more}. If not, "
            "pass header=."
        )
    return position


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
    position = candidates[place]
    if place and _looks_like_data(rows, position):
        above = rows[candidates[place - 1]]
        if len(above) >= len(rows[position]) and any(map(is_filled, above[1:])):
            return candidates[place - 1]  # it is a header with some names left out
    return position


def _comment_names_columns(rows: Sequence[Row], position: int) -> bool:
    """A header may itself start with #, as in `#,name,age`. Then the next row is data."""
    comment, row = rows[position - 1], rows[position]
    if sum(map(is_filled, comment)) != len(row):
        return False
    if _above_numbers(row, rows[position + 1 : position + 30]):
        return _looks_like_data(rows, position)
    return len(comment[0].split()) == 1


def _looks_like_data(rows: Sequence[Row], position: int) -> bool:
    """Whether the row has numbers where the rows below it do. Years may name columns."""
    row, below = rows[position], rows[position + 1 : position + 30]
    tops = list(filter(_is_value, _above_numbers(row, below)))
    is_of_years = _are_years(row) and not any(map(_are_years, below))
    return 2 * sum(map(_is_number, tops)) > len(tops) and not is_of_years


def _whole_numbers(row: Row) -> list[int]:
    """The row's numbers, if it has several and all are whole."""
    written = [str(cell).strip() for cell in row if _is_number(cell)]
    return list(map(int, written)) if written[1:] and all(map(str.isdecimal, written)) else []


def _are_years(row: Row) -> bool:
    values = _whole_numbers(row)
    return bool(values) and all(1500 <= value <= 2200 for value in values)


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
        elif any(_is_empty(values).any() for _, values in rest.items()):
            last = [line for line in dropped if line > rest.index[-1]]
            dropped = last if len(last) > 1 else []
    inner = [line for line in grid.skipped if len(table) and line < table.index[-1]]
    if (lines := sorted(dropped + inner)) and options.text is not True:
        options.guesses.append(f"Skipped as empty: {named(table.index.name, lines)}.")
    return table.drop(index=dropped) if dropped else table


def _without_units(table: pd.DataFrame, guesses: list[str]) -> pd.DataFrame:
    """Drop a first row that has words, and no number, above the columns of numbers."""
    first, *below = table.head(30).itertuples(index=False, name=None)
    tops = _above_numbers(first, below, least=3)
    words = list(filter(_is_value, tops))
    dashes = [top for top in tops if str(top).strip() in ("-", "–", "—")]  # for no unit
    if not words or len(words + dashes) < 2 or any(map(_is_number, first)):
        return table
    if any(_BOUNDED_NUMBER.fullmatch(str(word).strip()) for word in words):
        return table
    for j, cell in enumerate(first):  # a label or a word that comes again is a value
        if _is_value(cell) and (table.iloc[1:, j] == cell).any():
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
            if not _is_total(row, above, options.decimal or options.found_decimal or "."):
                options.guesses.append(
                    f"The row labelled {label!r} does not add up the rows above it, and was kept."
                )
                break
        else:
            is_alone = filled == [0] and len(row) > 1
            is_short = table.index[end - 1] in short
            if not (is_alone and (is_short or _is_note(label, above.iloc[-30:, 0]))):
                break
        end, first_dropped = end - 1, label
    if end < len(table):
        options.guesses.append(
            f"The last {counted(len(table) - end, 'row')}, from {first_dropped[:40]!r}, was "
            "dropped as a total or a note. To keep it, pass trim=False."
        )
    return table.iloc[:end]


def _is_total(row: Row, above: pd.DataFrame, decimal: str) -> bool:
    """Whether some number in the row is its column's sum, or the row has no number."""

    def value(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if _is_number(cell) else np.nan
        return (numbers.parse(cell.strip(), decimal) or (np.nan,))[0]

    totals = {j: total for j, cell in enumerate(row) if not np.isnan(total := value(cell))}
    for j, total in totals.items():
        column = above.iloc[:, j]
        added = column.sum() if column.dtype.kind in "fiu" else np.nansum(list(map(value, column)))
        if abs(added - total) <= 0.005 * abs(total):  # the parts may have been rounded
            return True
    return not totals


def _is_note(text: str, above: pd.Series) -> bool:
    """Whether a lone text reads like a note, and unlike the cells above it."""
    values = [cell for cell in above if _is_value(cell)]
    if sum(map(_is_number, values)) > len(values) / 2:
        return " " in text or bool(_NOTE.match(text))
    alike = [cell for cell in values if _NOTE.match(str(cell))]
    return bool(_NOTE.match(text)) and len(alike) < len(values) / 2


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
