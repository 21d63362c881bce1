"""Each kind of file, as far as a frame whose text is still untidy."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import layout, numbers, text

MOST_BYTES = 1_000_000_000


@dataclass
class Options:
    """What the user settled. `decimal` is filled in once it has been worked out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    text: list[str] | bool = False
    guesses: list[str] = field(default_factory=list)

    def keeps_text(self, name: str) -> bool:
        return self.text is True or name in (self.text or ())


def read_delimited(raw: bytes, options: Options, file: Path | None = None) -> pd.DataFrame:
    """`file`, if given, holds `raw`."""
    content, guesses = text.as_utf8(raw, options.encoding, options.guesses), options.guesses
    delimiter = options.delimiter or text.find_delimiter(content)
    numbered = text.rows_of(content, delimiter, text.SAMPLE_ROWS)
    rows = [row for _, row in numbered]
    if options.delimiter is None and delimiter == "," and _is_one_column(rows):
        delimiter, rows = ";", [[",".join(row)] for row in rows]
    position = layout.find_header(rows, options.header, guesses)
    names, sample = (
        rows[position] if position >= 0 else [],
        [row for row in rows[position + 1 :] if any(row)],
    )
    width = max(len(names), *map(len, sample), 1)
    _check_widths(names, numbered[position + 1 :] if len(names) > 1 else [], guesses)
    if options.decimal is None:
        default = "." if delimiter == "," or options.text is True else None
        options.decimal = numbers.find_decimal(chain(*sample), default, guesses)
    labels = [name.strip() for name in names] + [""] * width
    codes = {j for row in sample for j, cell in enumerate(row) if numbers.is_code(cell.strip())}
    types = dict.fromkeys(_label_columns(sample), "category")
    types |= {j: "object" for j in range(width) if j in codes or options.keeps_text(labels[j])}

    stream = io.BytesIO(content)
    if position >= 0:  # by lines, which pandas and the csv module count differently around quotes
        for line in islice(re.finditer(rb"\r\n|\r|\n|\Z", content), numbered[position][0]):
            stream.seek(line.end())
    # pandas can read a file by its path on several cores.
    is_plain = file is not None and content is raw and position == 0 and numbered[0][0] == 1
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such columns are tidied next
            body = pd.read_csv(
                file if is_plain else stream, skiprows=int(is_plain), compression=None,
                sep=delimiter, names=range(width), dtype=types,
                decimal=options.decimal, skipinitialspace=True, keep_default_na=False,
                na_values=[""] if options.text is True else numbers.MISSING,
            )  # fmt: skip
    except pd.errors.ParserError as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise ValueError(
            f"Counting from below the header: {cause}. Mend that line, or pass delimiter=."
        ) from None
    return layout.framed(body, names, guesses)


def _label_columns(sample: list[list[str]]) -> list[int]:
    """Columns of a few words, which are quickest to read and tidy as categories."""
    words = (set(column) - set(numbers.MISSING) for column in zip(*sample, strict=False))
    return [j for j, w in enumerate(words) if 0 < len(w) < 50 and not re.search(r"\d", "".join(w))]


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether the only commas are decimal marks, under a header of one name."""
    filled = [row for row in rows if any(row)]
    return (
        len(filled) > 1
        and len(filled[0]) == 1
        and all(numbers.parse(",".join(row), ",") for row in filled[1:])
    )


def _check_widths(
    names: list[str], numbered: list[tuple[int, list[str]]], guesses: list[str]
) -> None:
    for line, row in numbered:
        if any(map(layout.is_filled, row[len(names) :])):
            raise ValueError(
                f"Line {line} has {len(row)} fields, and the header {len(names)}. Put quotes round "
                "any value that holds the delimiter, or pass delimiter= or header=."
            )
    if short := [line for line, row in numbered if 1 < len(row) < len(names)]:
        guesses.append(
            f"Line {listing(short, 3)} has too few fields. Its last columns were left missing."
        )


def read_workbook(content: bytes, options: Options) -> pd.DataFrame:
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MOST_BYTES
        ):
            raise OverflowError
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            sheets = pd.read_excel(
                io.BytesIO(content),
                None,
                header=None,
                dtype=object,
                engine="openpyxl",
                na_filter=False,
            )
    except OverflowError:
        raise ValueError(
            f"This workbook unpacks to over the limit of {MOST_BYTES:,} bytes."
        ) from None
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise ValueError(
            "This is not an xlsx workbook that can be read. Save it again as xlsx or CSV."
        ) from None
    cells = _choose_sheet(sheets, options)
    rows = cells.head(text.SAMPLE_ROWS).to_numpy().tolist()
    position = layout.find_header(rows, options.header, options.guesses)
    if options.decimal is None:
        words = (cell for cell in chain(*rows[position + 1 :]) if isinstance(cell, str))
        options.decimal = numbers.find_decimal(
            words, "." if options.text is True else None, options.guesses
        )
    return layout.framed(
        cells[position + 1 :], rows[position] if position >= 0 else [], options.guesses
    )


def _choose_sheet(sheets: dict[Any, pd.DataFrame], options: Options) -> pd.DataFrame:
    if options.sheet is not None:
        by_position = dict(enumerate(sheets.values()))
        if options.sheet not in sheets | by_position:
            raise ValueError(
                f"There is no sheet {options.sheet!r}. The sheets are {listing(sheets)}."
            )
        return (sheets | by_position)[options.sheet]
    used = [name for name, cells in sheets.items() if cells.size] or list(sheets)[:1]
    tables = [name for name in used if min(sheets[name].shape) > 1] or used
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold a table: {listing(tables)}. Name one with sheet=.")
    if len(used) > 1:
        options.guesses.append(f"The sheet {tables[0]!r} was read. For another, pass sheet=.")
    return sheets[tables[0]]


def read_stata(content: bytes, options: Options) -> pd.DataFrame:
    try:
        return pd.read_stata(io.BytesIO(content), preserve_dtypes=False)
    except Exception as error:  # the reader raises whatever a damaged file happens to cause
        raise ValueError(f"This Stata file cannot be read: {error}") from None


def read_arff(content: bytes, options: Options) -> pd.DataFrame:
    """scipy's reader takes neither text attributes nor accents, so the rows go to pandas."""
    head, *data = re.split(
        r"(?im)^\s*@data\s*$",
        text.as_utf8(content, options.encoding, options.guesses).decode(),
        maxsplit=1,
    )
    attributes = re.findall(r"""(?im)^\s*@attribute\s+('[^']*'|"[^"]*"|[^\s{]+)\s*(\S+)""", head)
    lines = [
        line
        for line in "".join(data).splitlines()
        if line.strip() and not line.lstrip().startswith("%")
    ]
    if not attributes or not lines or lines[0].lstrip().startswith("{"):
        raise ValueError(
            "An ARFF file needs @attribute lines, then @data with dense rows (no {index value})."
        )
    names, rows = [name.strip("'\"") for name, _ in attributes], "\n".join(lines)
    quote = '"' if re.search(r'(?m)(^|,)\s*"', rows) else "'"
    body = pd.read_csv(
        io.StringIO(rows), header=None, quotechar=quote, escapechar="\\", skipinitialspace=True,
        keep_default_na=False, na_values=["?"],
    )  # fmt: skip
    if body.shape[1] != len(names):
        raise ValueError(
            f"The file declares {len(names)} attributes, but its rows have {body.shape[1]}."
        )
    options.decimal = "."
    return layout.framed(body.replace("", np.nan), names, options.guesses)
