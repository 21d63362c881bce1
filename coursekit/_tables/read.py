"""Reading a user's table."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from coursekit._core.messages import as_names, check_choice, check_count, suggestion, warn
from coursekit._tables import arff, columns, layout, stata
from coursekit._tables.delimited import read_delimited
from coursekit._tables.options import MOST_BYTES, Options
from coursekit._tables.workbook import read_workbook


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

    Whatever is guessed is said in one warning, and kept in ``.attrs["guesses"]``. What cannot be
    guessed safely is an error that names the argument to pass.

    Parameters
    ----------
    path
        A file's path, or an open binary file.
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
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if header is not None:
        check_count("header", header)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, not {delimiter!r}.")
    as_text = as_names(text)
    options = Options(encoding, delimiter, decimal, header, sheet, as_text)
    body, is_typed = _read(path, options)
    for name in set(as_text) - set(body.columns):
        raise ValueError(
            f"text names {name!r}, which is not a column. {suggestion(name, body.columns)}"
        )
    guesses = options.guesses
    if body.empty:
        raise ValueError("The file has a header but no rows.")
    if trim and not is_typed:
        body = layout.without_footer(layout.without_units(body, guesses), guesses)
    table = body.reset_index(drop=True)
    if layout.ROW_NAMES in table:
        table = layout.with_row_names_as_index(table, guesses)
    if not is_typed:
        table = columns.tidy_table(table, options)
    table.attrs["guesses"] = guesses
    if guesses:
        rest = ' The rest are in .attrs["guesses"].' if len(guesses) > 10 else ""
        warn(" ".join(guesses[:10]) + rest)
    return table


def read_as_text(path: Any) -> tuple[pd.DataFrame, list[str]]:
    """Every cell as trimmed text, for rosters and mark sheets; and what was guessed."""
    options = Options(text=True)
    cells = _read(path, options)[0].astype(object)
    return cells.map(lambda cell: "" if pd.isna(cell) else str(cell).strip()), options.guesses


def _read(path: Any, options: Options) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its format has declared the types, leaving nothing to tidy."""
    content, suffix = _content(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "This is an old .xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, options), False
    if suffix == ".dta" or stata.is_stata(content):
        return stata.read_stata(content, options), True
    if suffix == ".arff" or arff.is_arff(content):
        return arff.read_arff(content, options), True
    file = None if hasattr(path, "read") else Path(path).expanduser().resolve()
    return read_delimited(content, options, file), False


def _content(path: Any) -> tuple[bytes, str]:
    if hasattr(path, "read"):
        content, name = path.read(MOST_BYTES + 1), str(getattr(path, "name", ""))
        content, size = content.encode() if isinstance(content, str) else content, len(content)
    elif isinstance(path, str) and "\n" in path:
        raise ValueError("This looks like a file's text, not its path. Pass io.StringIO(text).")
    else:
        file = Path(path).expanduser()
        if not file.is_file():
            nearby = (
                [other.name for other in file.parent.glob("*.*")] if file.parent.is_dir() else []
            )
            hint = suggestion(file.name, nearby) if nearby else ""
            raise ValueError(f"There is no file {str(file)!r}. {hint}".strip())
        name, size = file.name, file.stat().st_size
        content = file.read_bytes() if size <= MOST_BYTES else b""
    if size > MOST_BYTES:
        raise ValueError(
            f"The file is over the limit of {MOST_BYTES:,} bytes. Save a sample of its rows."
        )
    return content, Path(name).suffix.lower()
