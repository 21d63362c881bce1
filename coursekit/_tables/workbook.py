"""An xlsx workbook, as far as a frame whose text is still untidy."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import layout, numbers, text
from coursekit._tables.options import MOST_BYTES, Options

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(content: bytes, options: Options) -> pd.DataFrame:
    import openpyxl

    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size <= MOST_BYTES:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles
                book = openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=True, keep_links=False
                )
                sheets = {sheet.title: _cells(sheet, options) for sheet in book.worksheets}
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise ValueError(
            "This is not an xlsx workbook that can be read. Save it again as xlsx or CSV."
        ) from None
    if size > MOST_BYTES:
        raise ValueError(f"This workbook unpacks to over the limit of {MOST_BYTES:,} bytes.")
    hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    title = _choose_sheet(sheets, hidden, options)
    cells = sheets[title]
    rows = cells.head(text.SAMPLE_ROWS).to_numpy().tolist()
    position = layout.find_header(rows, options.header, options.guesses)
    if options.text is not True:
        with book[title]._get_source() as source:  # read-only sheets offer neither of these
            xml = source.read()
        _fill_merged(cells, xml, position, options.guesses)
        if unsaved := [cell.decode() for cell in _FORMULA_WITHOUT_VALUE.findall(xml)]:
            options.guesses.append(
                f"The formula in {listing(unsaved, 3)} has no saved value, and was read as "
                "missing. Open the workbook in a spreadsheet program and save it."
            )
    names = rows[position] if position >= 0 else []
    body = layout.framed(cells[position + 1 :], names, options.guesses)
    if options.decimal is None and options.text is not True:
        columns = (cells.unique() for name, cells in body.items() if not options.keeps_text(name))
        found = numbers.marks_in_columns(columns)
        options.decimal = numbers.settle_decimal(found, None, options.guesses)
    return body


def _cells(sheet: ReadOnlyWorksheet, options: Options) -> pd.DataFrame:
    sheet.reset_dimensions()  # some programs declare them wrongly
    rows = []
    for cells in sheet.rows:
        row = [_value(cell, options.text is not True) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        rows.append(row)
    while rows and not rows[-1]:
        rows.pop()
    width = max(map(len, rows), default=0)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)


def _value(cell: ReadOnlyCell, pads_codes: bool) -> object:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return np.nan
    if cell.data_type != "n" or value % 1:
        return value
    if pads_codes and re.fullmatch("000+", cell.number_format or ""):  # as for a postcode
        return str(int(value)).zfill(len(cell.number_format))
    return int(value)


def _fill_merged(cells: pd.DataFrame, xml: bytes, header: int, guesses: list[str]) -> None:
    """A cell merged down several rows is stored in the first alone."""
    from openpyxl.utils import column_index_from_string

    filled = []
    for letters, first, last in _MERGED.findall(xml):
        top, end, j = int(first) - 1, int(last), column_index_from_string(letters.decode()) - 1
        if header < top < min(end, len(cells)) - 1 and j < cells.shape[1]:
            cells.iloc[top:end, j] = cells.iat[top, j]
            filled.append((letters + first).decode())
    if filled:
        guesses.append(f"The merged cell {listing(filled, 3)} was repeated in each of its rows.")


def _choose_sheet(sheets: dict[str, pd.DataFrame], hidden: set[str], options: Options) -> str:
    if options.sheet is not None:
        titles: dict[str | int, str] = {title: title for title in sheets}
        titles.update(enumerate(sheets))
        if options.sheet not in titles:
            raise ValueError(
                f"There is no sheet {options.sheet!r}. The sheets are {listing(sheets)}."
            )
        return titles[options.sheet]
    used = [name for name, cells in sheets.items() if cells.size] or list(sheets)[:1]
    tables = [name for name in used if min(sheets[name].shape) > 1] or used
    tables = [name for name in tables if name not in hidden] or tables
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold a table: {listing(tables)}. Name one with sheet=.")
    if len(used) > 1:
        options.guesses.append(f"The sheet {tables[0]!r} was read. For another, pass sheet=.")
    return tables[0]
