"""A delimited file, as far as a frame whose text is still untidy.

The first rows only choose the quickest way to parse. A column that later rows may have made
pandas misread is parsed again, as text.
"""

from __future__ import annotations

import re
from itertools import chain, zip_longest
from pathlib import Path

import pandas as pd

from coursekit._tables import columns, layout, numbers, text
from coursekit._tables.body import Body
from coursekit._tables.options import Options


def read_delimited(raw: bytes, options: Options, file: Path | None = None) -> pd.DataFrame:
    """`file`, if given, holds `raw`."""
    content, guesses = text.as_utf8(raw, options.encoding, options.guesses), options.guesses
    is_verbatim = options.text is True
    if not is_verbatim:
        content = text.with_doubled_quotes(content)
    delimiter = options.delimiter or text.find_delimiter(content, not is_verbatim, guesses)
    numbered = list(text.rows_of(content, delimiter, text.SAMPLE_ROWS))
    rows = [row for _, row in numbered]
    if options.delimiter is None and delimiter == "," and _is_one_column(rows):
        delimiter, rows = ";", [[",".join(row)] for row in rows]
    is_quoted = content.startswith(b'"')
    # Between unquoted commas, one field too many is more likely a decimal comma.
    may_name_rows = (
        not is_verbatim and options.header in (None, 1) and (is_quoted or delimiter != ",")
    )
    if has_row_names := may_name_rows and layout.has_row_names(rows, is_quoted):
        rows[0] = [layout.ROW_NAMES, *rows[0]]
    is_from_r = has_row_names or content.startswith(f'""{delimiter}"'.encode())
    is_from_r |= is_quoted and delimiter == " "
    if is_quoted and not is_verbatim:
        content = text.with_quoted_na_kept(content, delimiter, is_from_r)

    position = layout.find_header(rows, options.header, guesses)
    names = rows[position] if position >= 0 else []
    sample = [row for row in rows[position + 1 :] if any(row)]
    if not sample and len(numbered) < text.SAMPLE_ROWS and not is_verbatim:
        raise ValueError("The file has a header but no rows.")
    width = max(len(names), *map(len, sample), 1)
    lines_above = numbered[position][0] if position >= 0 else 0
    body = Body(content, file if content is raw else None, delimiter, names, width, lines_above)
    body.check_widths([], text.SAMPLE_ROWS)
    labels = layout.column_names(names, width)
    kept = {
        j
        for j, label in enumerate(labels)
        if options.keeps_text(label) or label == layout.ROW_NAMES
    }
    default = "." if delimiter in ", " or is_from_r else None
    if is_from_r and delimiter != ",":  # R marks no thousands, so any comma is a decimal mark
        doubtful = numbers.marks_in(chain(*sample)).get(numbers.DOUBTFUL, "")
        default = "," if "," in doubtful or (delimiter == ";" and not doubtful) else "."
    table = _typed(body, sample, kept, default, options)
    if len(numbered) < text.SAMPLE_ROWS or body.may_have_short_rows(table):
        body.check_widths(guesses)

    empty = layout.empty_rows(table)
    if len(empty) and table[0].dtype.kind == "f":  # a row of NA is a row, unlike an empty one
        empty = empty.intersection(layout.empty_rows(body.as_text([0])))
    return layout.framed(table, names, guesses, empty)


def _typed(
    body: Body, sample: list[list[str]], kept: set[int], default: str | None, options: Options
) -> pd.DataFrame:
    """Parse the rows, leaving as numbers only the columns that are sure to be read rightly."""
    tops = dict(enumerate(list(dict.fromkeys(top)) for top in zip_longest(*sample, fillvalue="")))
    found = numbers.marks_in_columns(top for j, top in tops.items() if j not in kept)
    mark = options.decimal or numbers.settle_decimal(found, default, []) or "."
    types = {j: kind for j, top in tops.items() if (kind := _text_type(top))}
    table = body.parse(mark, types | dict.fromkeys(kept, "object"))

    def parse_again(positions: list[int]) -> None:
        if positions:
            table[positions] = body.as_text(positions)[positions]

    inferred = [j for j in table if j not in types and j not in kept]
    # Text far down leaves a column part numbers and part text, and its NA already gone.
    parse_again([j for j in inferred if table[j].dtype.kind not in "fiub"])
    if whole := [
        j for j in inferred if table[j].dtype.kind in "fiu" and columns.is_whole(table[j])
    ]:
        padded = body.columns_with_leading_zeros()
        if suspects := [j for j in whole if j in padded or table[j].max() >= 1e15]:
            for j, cells in body.as_text(suspects).items():
                if any(numbers.is_code(cell.strip()) for cell in cells.dropna().unique()):
                    table[j] = cells
    if options.decimal is not None or options.text is True:
        return table

    def marks_in(positions: list[int]) -> dict[str, str]:
        return numbers.marks_in_columns(table[j].unique() for j in positions)

    found = marks_in([j for j in table if j not in kept and table[j].dtype.kind == "O"]) | found
    proven = set(found) - {numbers.DOUBTFUL}
    if proven != {mark} and (proven or default is None) and mark.encode() in body.content:
        floats = [j for j in table if table[j].dtype.kind == "f"]
        unsure = [j for j in floats if not _shows_fractions(table[j])]
        parse_again(unsure)
        found = marks_in(unsure) | found
        if unsure != floats:
            found.setdefault(mark, "")
    options.decimal = numbers.settle_decimal(found, default, options.guesses)
    return table


def _text_type(top: list[str]) -> str | None:
    """How to parse a column that starts with these cells, unless they may be plain numbers."""
    words = [cell for cell in top if cell not in numbers.MISSING]
    is_plain = re.compile(r"[-+]?(\d*[.,]?\d*([eE][-+]?\d+)?|[Ii]nf) *").fullmatch
    if any(numbers.is_code(word.strip()) or not is_plain(word) for word in words):
        # A few labels are quickest as categories, but pandas may turn those into numbers.
        return "object" if len(words) >= 50 or any(map(is_plain, words)) else "category"
    return None


def _shows_fractions(values: pd.Series) -> bool:
    """Whether some value cannot have been a number of thousands, as 1.250 can."""
    size = values.abs()
    return bool((((size > 0) & (size < 1)) | ((size - size.round(3)).abs() > 1e-9)).any())


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether the only commas are in numbers, under a header of one name."""
    filled = [row for row in rows if any(row)]
    cells = [",".join(row) for row in filled[1:]]
    return (
        len(filled) > 1
        and len(filled[0]) == 1
        and all(numbers.parse(cell, ",") or numbers.is_gap(cell) for cell in cells)
    )
