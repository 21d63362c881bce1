"""Splitting delimited text into records, so that every line is accounted for.

A record is one line, or several if a quoted value holds line breaks. A line is *plain* when it has
the table's number of fields, and its quotes open and close at the edges of fields. `scan` finds
the lines that are not, with NumPy. `account_for_lines` reads those one by one, and mends, skips or
refuses each. What it leaves is plain, so pandas can parse it and has nothing to guess.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from coursekit._core.messages import counted
from coursekit._tables import numbers
from coursekit._tables.options import named

LINE_END = re.compile(rb"\r\n|\r|\n|\Z")
_QUOTE, _CR, _LF, _SPACE, _TAB, _ZERO = b'"\r\n \t0'
_BLOCK_BYTES = 1 << 19  # small enough to stay in the processor's cache
# CSV doubles a quote within quotes, and R's write.table puts a backslash before it.
_QUOTED = {b'""': rb'[^"]*(?:""[^"]*)*', b'\\"': rb'[^"]*(?:(?<=\\)"[^"]*)*'}


@dataclass
class Record:
    cells: list[str]
    end: int  # where the next record starts
    loose: list[str]  # the cells that hold a quote, and are not themselves in quotes
    is_comment: bool = False

    @property
    def is_blank(self) -> bool:
        return not any(cell.strip() for cell in self.cells)


@cache
def _field_pattern(delimiter: str, escape: bytes) -> re.Pattern[bytes]:
    """Its groups are a quoted value, a bare value, and the end of the line."""
    blank, between = (b"[ \t]", b"[ \t]") if delimiter == " " else (b" ", delimiter.encode())
    between = between if delimiter == " " else re.escape(between)
    value = rb'(?:"(%b)" *?|([^\r\n]*?))' % _QUOTED[escape]
    return re.compile(rb"%b*+%b(?:%b*(%b)|%b)" % (blank, value, blank, LINE_END.pattern, between))


def read_record(content: bytes, delimiter: str, start: int, one_line: bool = False) -> Record:
    """The record that starts here. A quote that encloses no whole field is an ordinary character.

    A space as the delimiter stands for any run of spaces and tabs.
    """
    line_end = LINE_END.search(content, start)
    assert line_end  # the end of the file is one
    line = content[start : line_end.start()]
    if b'"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter.encode())
        return Record([cell.decode().lstrip(" ") for cell in cells], line_end.end(), [])
    stop = line_end.end() if one_line else len(content)
    record = _with_quotes(content, delimiter, start, stop, b'""')
    if record.loose and b'\\"' in content[start : record.end]:
        as_r_writes = _with_quotes(content, delimiter, start, stop, b'\\"')
        return record if as_r_writes.loose else as_r_writes
    return record


def _with_quotes(content: bytes, delimiter: str, start: int, stop: int, escape: bytes) -> Record:
    record = Record([], start, [])
    for found in _field_pattern(delimiter, escape).finditer(content, start, stop):
        quoted, bare, line_end = found.groups()
        record.cells.append((bare if quoted is None else quoted.replace(escape, b'"')).decode())
        if quoted is None and b'"' in bare:
            record.loose.append(record.cells[-1])
        if line_end is not None:
            record.end = found.end()
            break
    return record


def first_records(content: bytes, delimiter: str, count: int) -> Iterator[Record]:
    """Comments come too, but do not count. A field that is only # is a column's name."""
    start = 0
    while count and start < len(content):
        is_name = delimiter != " " and content.startswith(f"#{delimiter}".encode(), start)
        is_comment = content.startswith(b"#", start) and not is_name
        record = read_record(content, delimiter, start, one_line=is_comment)
        record.is_comment = is_comment
        yield record
        start, count = record.end, count - (not is_comment)


@dataclass
class Scan:
    starts: np.ndarray  # of each line, and then the end of the file
    is_plain: np.ndarray
    coded: set[int]  # the columns in which a field may be a code, such as 007 or 12E456
    is_padded: bool  # whether some field starts with a space


def scan(content: bytes, delimiter: str, width: int) -> Scan:
    """Judge every line. It is safe to call a plain line odd: that only costs time."""
    start, blocks = 0, []
    while start < len(content):
        line_end = LINE_END.search(content, min(start + _BLOCK_BYTES, len(content)))
        assert line_end
        # With a line end on either side, every byte has neighbours.
        last = b"" if content.endswith((b"\r", b"\n"), start, line_end.end()) else b"\n"
        block = b"".join([b"\n", memoryview(content)[start : line_end.end()], last, b"\0"])
        blocks.append(_scan_block(block, start, delimiter, width))
        start = line_end.end()
    return Scan(
        np.concatenate([*(block.starts for block in blocks), [len(content)]]),
        np.concatenate([block.is_plain for block in blocks]),
        set().union(*(block.coded for block in blocks)),
        any(block.is_padded for block in blocks),
    )


def _scan_block(text: bytes, start: int, delimiter: str, width: int) -> Scan:
    block, mark = np.frombuffer(text, np.uint8), delimiter.encode()[0]
    is_end = block == _LF
    if b"\r" in text:
        is_end[:-1] |= (block[:-1] == _CR) & ~is_end[1:]
    ends = np.flatnonzero(is_end)
    is_plain = np.full(len(ends) - 1, delimiter.isascii())
    is_separator = block == mark
    if delimiter == " ":  # the last blank before each field, the first field included
        is_blank = is_separator | is_end | (block == _TAB) | (block == _CR)
        is_separator = is_blank & np.append(block[1:] > _SPACE, False)

    if b'"' in text:
        quotes = np.flatnonzero(block == _QUOTE)
        is_odd = np.diff(quotes.searchsorted(ends)) % 2 == 1
        # An odd quote is closed at its line's end, so that the next line starts outside quotes.
        turns = np.union1d(quotes, ends[1:][is_odd]) if is_odd.any() else quotes
        runs = np.diff(turns, prepend=0, append=len(block))
        is_inside = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
        is_edge = np.zeros(256, dtype=bool)
        is_edge[[mark, _QUOTE, _CR, _LF]] = True
        outer_neighbours = block[quotes + 1 - 2 * is_inside[quotes]]
        is_plain[ends.searchsorted(quotes[~is_edge[outer_neighbours]]) - 1] = False
        is_plain &= ~is_odd
        is_separator &= ~is_inside

    separators_before = _counter(is_separator)
    before_line = separators_before(ends)
    is_plain &= np.diff(before_line) + (delimiter != " ") == width
    if width == 1:  # a blank line has one field too
        is_plain &= block[ends[:-1] + 1] > _SPACE

    opens_field = (is_separator | is_end)[:-2]  # the byte before one
    is_padded = b" " in text and (opens_field & (block[1:-1] == _SPACE)).any()
    if is_padded or b'"' in text:
        opens_field |= block[:-2] <= _QUOTE  # a space comes just before it in ASCII
    is_suspect = opens_field & (block[1:-1] == _ZERO)
    if b"E" in text:
        is_suspect |= (block[:-2] - _ZERO < 10) & (block[1:-1] == ord("E"))
    is_suspect &= block[2:] - _ZERO < 10
    places = np.flatnonzero(is_suspect) + 1 if is_suspect.any() else np.arange(0)
    columns = separators_before(places) - before_line[ends.searchsorted(places) - 1]
    coded = np.flatnonzero(np.bincount(np.maximum(columns - (delimiter == " "), 0)))
    return Scan(start + ends[:-1], is_plain, set(coded.tolist()), bool(is_padded))


def _counter(marks: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that counts the marks before given places. Packed, they are counted 64 at once."""
    packed = np.packbits(marks, bitorder="little")
    words = np.pad(packed, (0, 8 - len(packed) % 8)).view("<u8")
    before_word = np.append(0, np.cumsum(np.bitwise_count(words), dtype=int))

    def count_before(places: np.ndarray) -> np.ndarray:
        word, lower_bits = places // 64, (1 << (places % 64).astype(np.uint64)) - 1
        return before_word[word] + np.bitwise_count(words[word] & lower_bits)

    return count_before


@dataclass
class Body:
    """The rows under the header, each with exactly `width` fields."""

    pieces: list[bytes | memoryview]
    delimiter: str
    width: int
    coded: set[int]
    is_padded: bool
    lines: np.ndarray = field(init=False)  # the line that each row starts on, counting from 1
    starts: np.ndarray = field(init=False)  # and its place in the file
    is_mended: bool = False  # or else only empty lines have been left out
    short: list[int] = field(default_factory=list)  # the lines that had too few fields
    blank: list[int] = field(default_factory=list)  # the lines that were skipped


def account_for_lines(
    content: bytes, delimiter: str, start: int, width: int, may_split: bool, guesses: list[str]
) -> Body:
    """Make a row of each record from `start` on. `may_split` allows undoing a stray quote."""
    found = scan(content, delimiter, width)
    starts, view = found.starts, memoryview(content)
    # pandas is quick only with a delimiter of one byte. With any other, no line counts as plain.
    body = Body([], delimiter if delimiter.isascii() else ",", width, found.coded, found.is_padded)
    is_row = starts[:-1] >= start
    has_odd_end = np.frombuffer(content, np.uint8)[starts[1:] - 1] == _CR
    has_odd_end &= has_odd_end.mean() < 0.5
    stray, spanning, joined = [], [], []
    for i in np.flatnonzero(is_row & (~found.is_plain | has_odd_end)).tolist():
        if not is_row[i]:
            continue
        record = read_record(content, delimiter, starts[i])
        if record.end > starts[i + 1]:
            alone = each_line(content, delimiter, starts[i], record.end)
            if _has_stray_quote(record, alone, width, may_split and delimiter == "\t"):
                record = alone[0]
            elif may_hold_rows(record, alone, delimiter, width):
                spanning.append((i + 1, i + len(alone)))
        elif has_odd_end[i] and (whole := _across_returns(content, delimiter, starts[i], width)):
            record = whole
            joined.append(i + 1)
        is_row[i + 1 : starts.searchsorted(record.end)] = False
        body.pieces.append(view[start : starts[i]])
        start, written = record.end, content[starts[i] : record.end]
        # Empty cells are a row only if all of them are written, with delimiters or quotes.
        if record.is_blank and (len(record.cells) < width or not written.strip(b" \r\n")):
            is_row[i] = False
            body.blank.append(i + 1)
            body.is_mended |= written not in (b"\n", b"\r\n")
        else:
            stray += [i + 1] if any(cell.startswith('"') for cell in record.loose) else []
            _add_row(body, record.cells, i + 1)
    body.pieces.append(view[start:])
    body.lines, body.starts = np.flatnonzero(is_row) + 1, starts[:-1][is_row]

    if stray:
        guesses.append(f"In {named('line', stray)}, a stray quote was kept as part of a value.")
    if spanning:
        guesses.append(spanning_note(spanning))
    if joined:
        guesses.append(
            f"In {named('line', joined)}, a carriage return was kept as part of a value, and so "
            "the row goes on in the next line."
        )
    return body


def each_line(content: bytes, delimiter: str, start: int, end: int) -> list[Record]:
    """Read every line of a record by itself."""
    lines = [read_record(content, delimiter, start, one_line=True)]
    while lines[-1].end < end:
        lines.append(read_record(content, delimiter, lines[-1].end, one_line=True))
    return lines


def _has_stray_quote(record: Record, alone: list[Record], width: int, is_tabbed: bool) -> bool:
    """Whether a record of several lines is really several rows.

    An address may hold line breaks and commas, but hardly any value holds line breaks and tabs.
    """
    if len(record.cells) != width:
        return len(alone[0].cells) == width
    return is_tabbed and all(len(line.cells) == width > 1 or line.is_blank for line in alone)


def may_hold_rows(record: Record, alone: list[Record], delimiter: str, width: int) -> bool:
    """Whether quotes enclose a line break and a delimiter, and a later line could be a row."""
    spanning = [cell for cell in record.cells if "\n" in cell or "\r" in cell]
    has_delimiter = width == 1 or any(delimiter in cell for cell in spanning)
    return has_delimiter and any(len(line.cells) >= width for line in alone[1:])


def spanning_note(spans: list[tuple[int, int]]) -> str:
    others = f" The same holds in {counted(len(spans) - 1, 'more place')}." if spans[1:] else ""
    return (
        f"Lines {spans[0][0]} to {spans[0][1]} were read as one row, since quotes enclose the "
        f"line breaks.{others} If such a quote is stray, remove it."
    )


def _across_returns(content: bytes, delimiter: str, start: int, width: int) -> Record | None:
    """Some programs leave a carriage return in a value unquoted. Read on to the next line feed."""
    end = content.find(b"\n", start) + 1 or len(content)
    line = content[start:end].rstrip(b"\r\n").replace(b"\r", b"\0")
    record = read_record(line, delimiter, 0)
    if b"\0" not in line or len(record.cells) != width or width == 1:
        return None
    return Record([cell.replace("\0", "\r") for cell in record.cells], end, record.loose)


def _add_row(body: Body, cells: list[str], line: int) -> None:
    found = f"Line {line} has {len(cells)} fields, and the table {body.width} columns."
    if any(cell.strip() for cell in cells[body.width :]):
        raise ValueError(
            f"{found} Mend that line: put quotes round any value that holds the delimiter. If the "
            "delimiter or the header was mistaken, pass delimiter= or header=."
        )
    if len(cells) < body.width:
        if body.delimiter == " " and len(cells) > 1:  # no telling which value is left out
            raise ValueError(f"{found} Write NA for each missing value.")
        body.short.append(line)
    cells = (cells + [""] * body.width)[: body.width]
    body.coded.update(j for j, cell in enumerate(cells) if numbers.may_be_code(cell.strip()))
    quoted = ('"' + cell.replace('"', '""') + '"' for cell in cells)
    body.pieces.append(f"{body.delimiter.join(quoted)}\n".encode())
    body.is_mended = True
