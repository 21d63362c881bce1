"""Reading a user's table.

The steps: `content.py` gets the bytes; `delimited.py` or `workbook.py` cuts them into cells;
`layout.py` finds the header and the rows of data; and `columns.py` gives each column its type.
Stata and ARFF files declare all that themselves.
"""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from os import PathLike
from typing import Any

import pandas as pd

from coursekit._core.arguments import (
    NAMES,
    NONE,
    SWITCH,
    TEXT,
    Rule,
    accepts,
    instance_of,
    one_of,
    whole,
)
from coursekit._core.messages import as_names, suggestion, warn
from coursekit._tables import arff, columns, layout, stata
from coursekit._tables.content import read_content
from coursekit._tables.delimited import read_delimited
from coursekit._tables.options import Options
from coursekit._tables.workbook import read_workbook, titles


@accepts(
    path=instance_of(str | PathLike, "a file's path")
    | Rule("an open file", lambda path: hasattr(path, "read")),
    encoding=TEXT | NONE,
    delimiter=Rule("one character", lambda text: isinstance(text, str) and len(text) == 1) | NONE,
    decimal=one_of(".", ",") | NONE,
    header=whole() | NONE,
    trim=SWITCH,
    sheet=instance_of(str | Real, "a sheet's name or position") | NONE,
    text=NAMES,
)
def read_table(
    path: Any,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    trim: bool = True,
    sheet: str | int | None = None,
    text: str | Iterable[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, space-separated, xlsx, Stata or ARFF file of up to 1 GB.

    The file is read plainly unless that shows something to be wrong, such as a title above the
    header. Whatever is then guessed is said in one warning, and kept in ``.attrs["guesses"]``.
    What cannot be guessed safely is an error that names the argument to pass.

    Parameters
    ----------
    path
        A file's path, or an open file. It may be gzipped.
    encoding, delimiter, decimal
        Such as ``"cp1250"``, ``";"`` and ``","``. By default each is worked out.
    header
        The row that names the columns, counting from 1; or 0 for none.
    trim
        False keeps a first row that looks like units, and last rows that look like a total or note.
    sheet
        A workbook's sheet, by name or by position from 0.
    text
        Columns to leave as text, in which a label such as NA is kept.

    Examples
    --------
    >>> import io
    >>> ck.read_table(io.BytesIO(b"town;area\\nUlm;1.234,5\\n"), decimal=",")
      town    area
    0  Ulm  1234.5
    """
    as_text = as_names(text)
    options = Options(encoding, delimiter, decimal, header, sheet, as_text)
    table, is_typed = _read(path, options, trim)
    for name in set(as_text) - set(table.columns):
        raise ValueError(
            f"text names {name!r}, which is not a column. {suggestion(name, table.columns)}"
        )
    if table.empty:
        raise ValueError("The file has a header but no rows.")
    if not is_typed:
        table = columns.tidy_table(table, options)
    guesses = table.attrs["guesses"] = options.guesses
    if guesses:
        rest = ' The rest are in .attrs["guesses"].' if len(guesses) > 10 else ""
        warn(" ".join(guesses[:10]) + rest)
    return table


def read_as_text(path: Any) -> tuple[pd.DataFrame, list[str]]:
    """Every cell as trimmed text, for rosters and mark sheets; and what was guessed."""
    options = Options(text=True)
    cells = _read(path, options, trim=False)[0].astype(object)
    return cells.map(lambda cell: "" if pd.isna(cell) else str(cell).strip()), options.guesses


def sheet_names(path: Any) -> list[str]:
    """A workbook's sheets, for a menu. A file that is not a workbook has none."""
    try:
        return titles(read_content(path)[0])
    except (ValueError, OSError):
        return []


def _read(path: Any, options: Options, trim: bool) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its format has declared the types, leaving nothing to tidy."""
    content, suffix, file = read_content(path)
    if content.startswith(b"PK\x03\x04"):
        return layout.table_of(read_workbook(content, options), trim, options), False
    if suffix == ".dta" or stata.is_stata(content):
        return stata.read_stata(content, options), True
    if suffix == ".arff" or arff.is_arff(content):
        return arff.read_arff(content, options), True
    return layout.table_of(read_delimited(content, options, file), trim, options), False
