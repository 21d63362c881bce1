"""An xlsx workbook, as far as a frame whose text is still untidy."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import layout, numbers
from coursekit._tables.options import MOST_BYTES, SAMPLE_ROWS, Options, ignoring

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
# Other programs save zip archives too. Each is known by a part that it holds.
_OTHER_ARCHIVES = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "xl/workbook.bin": "a binary .xlsb workbook",
    "content.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers or Pages file",
}
_DAMAGED = "This is not an xlsx workbook that can be read. Save it again as xlsx or CSV."
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, ValueError, SyntaxError)


@dataclass
class _Sheet:
    rows: list[list[Any]] = field(default_factory=list)  # each without its last empty cells
    errors: list[str] = field(default_factory=list)  # the cells that show #DIV/0! or the like
    # Programs write a missing value as an empty text, so such a row is not mere spacing.
    with_empty_text: set[int] = field(default_factory=set)

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)


def read_workbook(content: bytes, options: Options) -> layout.Grid:
    options.is_workbook = True
    book, sheets = _open(content, options)
    hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    title = _choose_sheet(sheets, hidden, options)
    sheet, width, guesses = sheets[title], sheets[title].width, options.guesses
    rows = [row + [""] * (width - len(row)) for row in sheet.rows]
    top = [layout.Comment(row) if _is_comment(row) else row for row in rows[:SAMPLE_ROWS]]
    names, start = layout.find_header(top, options.header, guesses)
    if options.text is not True:
        with book[title]._get_source() as source:  # read-only sheets offer neither of these
            xml = source.read()
        _fill_merged(rows, xml, start, guesses)
        if unsaved := [cell.decode() for cell in _FORMULA_WITHOUT_VALUE.findall(xml)]:
            guesses.append(
                f"The formula in {listing(unsaved, 3)} has no saved value, and was read as "
                "missing. Open the workbook in a spreadsheet program and save it."
            )
        if sheet.errors:
            guesses.append(f"The error in cell {listing(sheet.errors, 3)} was read as missing.")

    index = pd.RangeIndex(start + 1, len(rows) + 1, name="row")
    cells = pd.DataFrame(rows[start:], index, range(width), dtype=object)
    without_values = layout.rows_without_values(cells).tolist()
    empty = [row for row in without_values if row in sheet.with_empty_text]
    skipped = [row for row in without_values if row not in sheet.with_empty_text]
    if options.decimal is None and options.text is not True:
        labels = layout.column_names(names, width)
        untidy = (cells[j].array for j in cells if not options.keeps_text(labels[j]))
        options.found_decimal = numbers.settle_decimal(
            numbers.marks_in_columns(untidy), None, guesses
        )
    return layout.Grid(cells.drop(index=skipped), names, empty, skipped, short=[])


def titles(content: bytes) -> list[str]:
    import openpyxl

    try:
        with ignoring(UserWarning, "openpyxl"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
    except _DAMAGE:
        raise ValueError(_DAMAGED) from None
    return [sheet.title for sheet in book.worksheets]


def _is_comment(row: list[Any]) -> bool:
    return bool(row) and str(row[0]).startswith("#") and (row[0] != "#" or not any(row[1:]))


def _open(content: bytes, options: Options) -> tuple[Workbook, dict[str, _Sheet]]:
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except _DAMAGE:
        raise ValueError(_DAMAGED) from None
    names = [part.filename for part in parts]
    for name in set(names) & set(_OTHER_ARCHIVES):
        raise ValueError(
            f"This is {_OTHER_ARCHIVES[name]}, not an xlsx workbook. Export the table as CSV "
            "or xlsx."
        )
    if "[Content_Types].xml" not in names:
        raise ValueError(
            f"This is a zip archive of {listing(names, 3)}, not an xlsx workbook. Unpack it, and "
            "read the table that it holds."
        )
    if sum(part.file_size for part in parts) > MOST_BYTES:
        raise ValueError(f"This workbook unpacks to over the limit of {MOST_BYTES:,} bytes.")
    try:
        with ignoring(UserWarning, "openpyxl"):  # about styles and extensions that it passes over
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            return book, {sheet.title: _read_sheet(sheet, options) for sheet in book.worksheets}
    except _DAMAGE:
        raise ValueError(_DAMAGED) from None


def _read_sheet(stored: ReadOnlyWorksheet, options: Options) -> _Sheet:
    stored.reset_dimensions()  # some programs declare them wrongly
    sheet = _Sheet()
    for number, cells in enumerate(stored.rows, 1):
        row = [_value(cell, options.text is not True) for cell in cells]
        sheet.errors += [cell.coordinate for cell in cells if cell.data_type == "e"]
        while row and row[-1] == "":
            row.pop()
        if not row and any(cell.data_type != "n" for cell in cells):
            sheet.with_empty_text.add(number)
        sheet.rows.append(row)
    while sheet.rows and not sheet.rows[-1] and len(sheet.rows) not in sheet.with_empty_text:
        sheet.rows.pop()
    return sheet


def _value(cell: ReadOnlyCell, pads_codes: bool) -> Any:
    value = cell.value
    if value is None or cell.data_type == "e" or (isinstance(value, str) and value.isspace()):
        return ""
    if cell.data_type == "b":  # as text, because to Python True is the same value as 1
        return str(value)
    if cell.data_type != "n":
        return value
    if value % 1 or abs(value) >= 2**53:
        return float(value)
    if pads_codes and re.fullmatch("000+", cell.number_format or ""):  # as for a postcode
        return str(int(value)).zfill(len(cell.number_format))
    return int(value)


def _fill_merged(rows: list[list[Any]], xml: bytes, start: int, guesses: list[str]) -> None:
    """A cell merged down several rows is stored in the first alone."""
    from openpyxl.utils import column_index_from_string

    filled = []
    for letters, first, last in _MERGED.findall(xml):
        top, j = int(first) - 1, column_index_from_string(letters.decode()) - 1
        if top >= start and (below := rows[top + 1 : int(last)]) and j < len(rows[top]):
            for row in below:
                row[j] = rows[top][j]
            filled.append((letters + first).decode())
    if filled:
        guesses.append(f"The merged cell {listing(filled, 3)} was repeated in each of its rows.")


def _choose_sheet(sheets: dict[str, _Sheet], hidden: set[str], options: Options) -> str:
    if options.sheet is not None:
        titles: dict[str | int, str] = {title: title for title in sheets}
        titles.update(enumerate(sheets))
        if options.sheet not in titles:
            raise ValueError(
                f"There is no sheet {options.sheet!r}. The sheets are {listing(sheets)}."
            )
        return titles[options.sheet]
    used = [name for name, sheet in sheets.items() if sheet.width] or list(sheets)[:1]
    tables = [name for name in used if min(len(sheets[name].rows), sheets[name].width) > 1] or used
    tables = [name for name in tables if name not in hidden] or tables
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold a table: {listing(tables)}. Name one with sheet=.")
    if len(used) > 1:
        options.guesses.append(f"The sheet {tables[0]!r} was read. For another, pass sheet=.")
    return tables[0]
