"""A delimited file, as far as a frame whose text is still untidy.

1. The first rows show the delimiter, the header and the decimal mark.
2. `records.account_for_lines` turns every later line into a row, a note or an error.
3. pandas parses the rows. A column stays as its numbers only if all its cells are plain numbers;
   any other comes as it was written, for `columns.py` to judge.
"""

from __future__ import annotations

import io
import re
from collections import Counter
from functools import cached_property
from itertools import chain, dropwhile, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from coursekit._tables import columns, layout, numbers, records
from coursekit._tables.content import as_utf8
from coursekit._tables.options import SAMPLE_ROWS, Options, ignoring
from coursekit._tables.records import Body

_DELIMITERS = "\t;|,"  # a comma last, since it may be a decimal mark
_NO_DELIMITER = _NO_DECIMAL_MARK = "\x1f"  # a control character that text does not use
# Quoted names with spaces between, or one name above a row name and its value.
_WRITTEN_BY_R = re.compile(rb'"[^"\r\n]*"(?:(?: "[^"\r\n]*")+[\r\n]|\r?\n"[^"\r\n]*" [^\s,;|])')

Rows = list[list[str]]


def read_delimited(raw: bytes, options: Options, file: Path | None = None) -> layout.Grid:
    """`file`, if given, holds `raw`."""
    content, guesses = as_utf8(raw, options.encoding, options.guesses), options.guesses
    is_verbatim = options.text is True
    delimiter = options.delimiter or _find_delimiter(content, not is_verbatim, guesses)
    rows = _first_rows(content, delimiter)
    is_quoted = content.startswith(b'"')
    # Between unquoted commas, one field too many is more likely a decimal comma.
    may_name_rows = options.header in (None, 1) and (is_quoted or delimiter != ",")
    has_row_names = not is_verbatim and may_name_rows and _has_row_names(rows, is_quoted, delimiter)
    if has_row_names:
        rows[0] = [layout.ROW_NAMES, *rows[0]]
    is_from_r = has_row_names or content.startswith(f'""{delimiter}"'.encode())
    is_from_r |= is_quoted and delimiter == " "
    if is_quoted and not is_verbatim:
        content = _with_quoted_na_kept(content, delimiter, is_from_r)

    names, first = layout.find_header(rows, options.header, guesses)
    sample = rows[first:]
    width = len(names) or max(1, *map(len, sample))
    start = _start_of_row(content, delimiter, first, guesses)
    body = records.account_for_lines(content, delimiter, start, width, not is_verbatim, guesses)

    labels = layout.column_names(names, width)
    as_text = {j for j, label in enumerate(labels) if options.keeps_text(label)}
    as_text |= {0} if has_row_names else set()
    default = _default_decimal(delimiter, sample, is_from_r)
    # Given a path, pandas may use several cores. It must then skip the header as we did.
    is_unchanged = not body.is_mended and (raw is content or raw[3:] == content)
    if not (is_unchanged and width > 1 and _is_one_plain_line(content[:start], delimiter)):
        file = None
    cells = _parse_columns(body, file, sample, as_text, default, options)

    no_value = re.compile(rb'(?:[ "]|%b)*(?:[\r\n]|\Z)' % re.escape(delimiter.encode()))
    starts = pd.Series(body.starts, cells.index)[layout.rows_without_values(cells)]
    empty = [line for line, at in starts.items() if no_value.match(content, at)]
    # A blank line could have been a row only in a table of one column.
    skipped = body.blank if width == 1 else []
    return layout.Grid(cells, names, empty, skipped, body.short)


def _is_one_plain_line(text: bytes, delimiter: str) -> bool:
    is_one_line = text.endswith(b"\n") and len(text.splitlines()) == 1
    return is_one_line and b'\\"' not in text and not records.read_record(text, delimiter, 0).loose


def _first_rows(content: bytes, delimiter: str) -> Rows:
    found = records.first_records(content, delimiter, SAMPLE_ROWS)
    return [layout.Comment(each.cells) if each.is_comment else each.cells for each in found]


def _start_of_row(content: bytes, delimiter: str, position: int, guesses: list[str]) -> int:
    """Where the first row of data starts. A stray quote in the header could hide rows too."""
    above = list(records.first_records(content, delimiter, position))[:position]
    if not above:
        return 0
    start, header = above[-2].end if above[1:] else 0, above[-1]
    alone = records.each_line(content, delimiter, start, header.end)
    if records.may_hold_rows(header, alone, delimiter, len(header.cells)):
        lines_above = len(content[:start].splitlines())
        guesses.append(records.spanning_note([(lines_above + 1, lines_above + len(alone))]))
    return header.end


class _Split:
    """The first rows, but for comments and blank lines, as one delimiter splits them."""

    def __init__(self, content: bytes, delimiter: str) -> None:
        found = [
            r for r in records.first_records(content, delimiter, SAMPLE_ROWS) if not r.is_blank
        ]
        found = [record for record in found if not record.is_comment] or found
        self.delimiter, self.rows = delimiter, [record.cells for record in found]
        self._loose = sum(bool(record.loose) for record in found)
        widths = Counter(len(row) for row in self.rows if len(row) > 1)
        # The share of the rows that have the commonest number of fields, above one.
        self.evenness = max(widths.values()) / len(found) if widths else 0.0

    @cached_property
    def number_share(self) -> float:
        cells = [cell for row in self.rows[-20:] for cell in row[:50]]
        return sum(numbers.is_number(cell.strip()) for cell in cells) / len(cells)

    def tidiness(self) -> tuple[int, float]:
        """The wrong delimiter cuts through quotes, and leaves numbers joined to other fields."""
        return -self._loose, self.number_share

    def is_table_under_title(self) -> bool:
        """Or else the file is one column, some of whose values hold the delimiter."""
        table = list(dropwhile(lambda row: len(row) == 1, self.rows))
        is_whole = len(table) > 1 and sum(len(row) > 1 for row in table) >= 0.65 * len(table)
        if self.delimiter == ",":  # as in 1,5
            cells = (",".join(row) for row in self.rows[1:])
            return is_whole and not all(
                numbers.parse(c, ",") or numbers.is_missing(c) for c in cells
            )
        return is_whole and (self.delimiter == "\t" or self.number_share > 0)


def _find_delimiter(content: bytes, tries_spaces: bool, guesses: list[str]) -> str:
    """The one that splits every row alike or, failing that, the most rows."""
    if declared := re.match(rb'"?sep=([^\r\n])"?\r?\n', content):
        return declared[1].decode()
    if tries_spaces and _WRITTEN_BY_R.match(content):
        return " "
    splits = [_Split(content, d) for d in _DELIMITERS if d.encode() in content[:1_000_000]]
    most = max((split.evenness for split in splits), default=0)
    # A title or a note may hold a delimiter, so a small lead settles nothing.
    good = [split for split in splits if split.evenness >= (1 if most == 1 else 0.95 * most) > 0]
    best = max(good, key=_Split.tidiness) if good[1:] else next(iter(good), None)
    if best and len(best.rows[0]) > 1:
        return best.delimiter
    commas = next((split for split in splits if split.delimiter == ","), None)
    if commas and not commas.evenness and any("," in row[0] for row in commas.rows[1:]):
        return ","  # one column, whose writer put quotes round its commas
    if tries_spaces and _is_spaced(_Split(content, " ").rows, best is not None, guesses):
        return " "
    if best is None or best.is_table_under_title():
        return best.delimiter if best else ","
    if best.number_share < 0.5:
        guesses.append(
            "The file was read as one column, since its first row has one field. To split it, "
            f"pass delimiter={best.delimiter!r}."
        )
    return _NO_DELIMITER


def _is_spaced(rows: Rows, has_rival: bool, guesses: list[str]) -> bool:
    """Whether spaces split the rows evenly, and give a column of numbers: names have spaces too."""
    if len(rows) < 2:
        return False
    width = Counter(map(len, rows[1:])).most_common(1)[0][0]
    even = [row for row in rows[1:] if len(row) == width]
    if width < 2 or len(rows[0]) < 2:
        return False  # one name, above values such as 1 200 or 5 kg
    if has_rival and any(re.search(r"[;|]|(?<!\d),|,(?!\d)", "".join(row)) for row in rows):
        return False
    is_even = len(even) == len(rows) - 1 and len(rows[0]) in (width, width - (not has_rival))
    has_numbers = any(
        all(numbers.is_number(cell) or numbers.is_missing(cell) for cell in column[1:] or column)
        for column in zip(*even, strict=True)
    )
    if has_numbers and (is_even or (not has_rival and len(even) >= 0.8 * (len(rows) - 1))):
        guesses.append(
            "The columns were split at spaces. If there is only one, pass delimiter=';'."
        )
        return True
    if not has_rival and (is_even or any(map(numbers.is_number, even[0]))):
        guesses.append(
            "The file was read as one column. To split it at spaces, pass delimiter=' '."
        )
    return False


def _has_row_names(rows: Rows, is_quoted: bool, delimiter: str) -> bool:
    """R's write.table starts each row with its own name, and gives those no heading."""
    body = [row for row in rows[1:] if any(row)]
    if not body or not all(rows[0]) or any(len(row) != len(rows[0]) + 1 for row in body):
        return False
    if isinstance(rows[0], layout.Comment) or len({row[0] for row in body} - {""}) < len(body):
        return False
    if not is_quoted and all(numbers.is_number(r[0]) and not r[0].isdigit() for r in body[:5]):
        return False  # measurements, so it is the header that has lost a name
    # Or else the first line is a title, and the second the header.
    is_data = body[0][0] == "1" or any(map(numbers.is_number, body[0][1:])) or "NA" in body[0]
    is_names = is_quoted and (len(rows[0]) > 1 or delimiter == " ")
    is_all_words = is_names and not any(map(numbers.is_number, body[-1][1:]))
    return (is_data or is_all_words) and any(row[-1] for row in body)


def _with_quoted_na_kept(content: bytes, delimiter: str, is_from_r: bool) -> bytes:
    """R quotes the label "NA", and leaves a missing value bare."""
    if b'"NA"' not in content:
        return content
    edge = b"[^" + re.escape(delimiter.encode()) + rb"\r\n]"
    if not (is_from_r or re.search(b"NA(?<!%bNA)(?!%b)" % (edge, edge), content)):
        return content
    header_end = len(re.split(rb"[\r\n]", content, maxsplit=1)[0])
    label = f'"{numbers.LABEL_NA}"'.encode()
    rows = re.sub(b'"NA"(?<!%b"NA")(?!%b)' % (edge, edge), label, content[header_end:])
    return content[:header_end] + rows


def _default_decimal(delimiter: str, sample: Rows, is_from_r: bool) -> str | None:
    """The mark to assume if no number shows it; None if assuming either would be unsafe."""
    if delimiter == ",":
        return "."
    doubtful = numbers.marks_in(chain(*sample)).get(numbers.DOUBTFUL, "")
    if is_from_r:  # R marks no thousands, so any comma is a decimal mark
        return "," if "," in doubtful or (delimiter == ";" and not doubtful) else "."
    is_plain = delimiter == " " or (delimiter in "\t|" and "." in doubtful)
    return "." if is_plain else None


def _parse_columns(
    body: Body,
    file: Path | None,
    sample: Rows,
    as_text: set[int],
    default: str | None,
    options: Options,
) -> pd.DataFrame:
    """Each column as plain numbers or else as written. This settles the decimal mark."""
    tops = list(zip_longest(*sample, fillvalue=""))[: body.width]
    found = numbers.marks_in_columns(top for j, top in enumerate(tops) if j not in as_text)
    if body.delimiter == ",":  # whatever quoted cells hold, a bare 1.250 has a decimal point
        mark = options.decimal or "."
    else:  # until the mark is shown, only whole numbers are plain
        mark = options.decimal or numbers.proven_mark(found) or _NO_DECIMAL_MARK
    types = {j: kind for j, top in enumerate(tops) if (kind := _text_type(top))}
    types |= dict.fromkeys(as_text, "object")
    cells = _parse(body, file, mark, types)

    # Text far down leaves a column part numbers and part text, and its NA already gone.
    mixed = [j for j in cells if j not in types and cells[j].dtype.kind not in "fiub"]
    whole = [j for j in cells if cells[j].dtype.kind in "fiu" and columns.is_whole(cells[j])]
    coded = [j for j in whole if j in body.coded or cells[j].max() >= 1e15]
    coded += [j for j in cells if j not in coded and j in body.coded and _has_infinity(cells[j])]
    if mixed or coded:
        written = _parse(body, file, mark, dict.fromkeys(mixed + coded, "object"), only=True)
        for j, column in written.items():
            if j in mixed or any(numbers.may_be_code(c.strip()) for c in column.dropna().unique()):
                cells[j] = column

    if options.decimal is None and options.text is not True:
        untidy = [j for j in cells if j not in as_text and cells[j].dtype.kind == "O"]
        found = numbers.marks_in_columns(cells[j].array for j in untidy) | found
        is_point_sure = body.delimiter in ", "
        options.found_decimal = numbers.settle_decimal(
            found, default, options.guesses, is_point_sure
        )
    return cells


def _has_infinity(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool(np.isinf(values).any())


def _text_type(top: tuple[str, ...]) -> str | None:
    """How to parse a column that starts with these cells, unless they may be plain numbers."""
    words = set(top) - numbers.MISSING
    is_plain = re.compile(r"[-+]?(\d*[.,]?\d*([eE][-+]?\d+)?|[Ii]nf) *").fullmatch
    if all(map(is_plain, words)):
        return None
    # A few labels are quickest as categories, but pandas may turn those into numbers.
    return "object" if len(words) >= 50 or any(map(is_plain, words)) else "category"


def _parse(
    body: Body, file: Path | None, decimal: str, types: dict[int, str], only: bool = False
) -> pd.DataFrame:
    """The columns in `types` come as they are written; with `only`, no others come."""
    index = pd.Index(body.lines, name="line")
    if not len(index):
        return pd.DataFrame(index=index, columns=range(body.width), dtype=object)
    missing = {j: [""] if j in types else numbers.MISSING for j in range(body.width)}
    with ignoring(pd.errors.DtypeWarning):  # such a column is parsed again
        cells = pd.read_csv(
            file or io.BytesIO(b"".join(body.pieces)),
            skiprows=1 if file else 0,
            compression=None,
            sep=r"\s+" if body.delimiter == " " else body.delimiter,
            skipinitialspace=body.is_padded,  # which slows pandas by a third
            skip_blank_lines=file is not None,
            names=range(body.width),
            usecols=list(types) if only else None,
            dtype=types,
            decimal=decimal,
            keep_default_na=False,
            na_values=missing,
        )
    if len(cells) != len(index):
        raise ValueError(
            f"The file has {len(index):,} rows, but {len(cells):,} could be parsed. If it is "
            "still being written, wait. Otherwise save it again as CSV."
        )
    return cells.set_axis(index)
