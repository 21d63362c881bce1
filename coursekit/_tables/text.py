"""From the bytes of a delimited file to its encoding, its delimiter and its rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from coursekit._tables.numbers import LABEL_NA, is_gap, is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_DELIMITERS = "\t;|,"  # a comma last, since it may be a decimal mark
# Quoted names with spaces between, or one name above a row name and its value.
_WRITTEN_BY_R = re.compile(rb'"[^"\r\n]*"(?:(?: "[^"\r\n]*")+[\r\n]|\r?\n"[^"\r\n]*" [^\s,;|])')
SAMPLE_ROWS = 500


def as_utf8(content: bytes, encoding: str | None, guesses: list[str]) -> bytes:
    """Transcode, and drop the end-of-file mark that old Windows programs add."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:2000].count(0) > len(content[:2000]) / 4:
        encoding = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    if encoding is None and not content.isascii():
        encoding = _guess_encoding(content, guesses)
    if encoding is not None:
        try:
            content = content.decode(encoding).removeprefix("\ufeff").encode()
        except (UnicodeError, LookupError) as error:
            raise ValueError(f"The file is not in {encoding} ({error}). Pass encoding=.") from None
    if b"\0" in content:
        raise ValueError("This is not a text table. Save it as CSV or xlsx, or pass encoding=.")
    return content.rstrip(b"\x1a")


def _guess_encoding(content: bytes, guesses: list[str]) -> str:
    try:
        content.decode()
        return "utf-8"
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

    lenient = content[:1_000_000].decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd") > 0:
        line = lenient.partition("\ufffd")[0].count("\n") + 1
        raise ValueError(
            f"The file is UTF-8 but for a character in line {line}. Retype it, or pass encoding=."
        )
    foreign = list(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))
    matches = list(from_bytes(b"".join(foreign), cp_isolation=_CODE_PAGES))
    # A few accents tell the detector little, so it must do clearly better to overrule Western.
    western = [
        m
        for m in matches
        if "cp1252" in m.could_be_from_charset and m.chaos <= matches[0].chaos + 0.1
    ]
    is_dense = re.search(rb"[\x80-\xff]{4}", b"".join(foreign))  # no Western word is
    encoding = "cp1252" if (western and not is_dense) or not matches else matches[0].encoding
    word = re.search(r"\w*[^\x00-\x7f]\w*", foreign[0].decode(encoding, "replace"))
    guesses.append(
        f"The file is not UTF-8, and was read as {encoding}, giving {word and word[0]!r}. If "
        "that is garbled, pass encoding=."
    )
    return encoding


def with_doubled_quotes(content: bytes) -> bytes:
    """R's write.table puts a backslash before a quote within quotes, where CSV doubles it."""
    if not (content.startswith(b'"') and b"\\" in content):
        return content
    is_escaped = re.search(rb'\\"[^,;\t\r\n]', content)
    is_doubled = re.search(rb'""(?<=[^\\,;\s]"")', content)
    return content.replace(b'\\"', b'""') if is_escaped and not is_doubled else content


def with_quoted_na_kept(content: bytes, delimiter: str, is_from_r: bool) -> bytes:
    """R quotes the label "NA", and leaves a missing value bare."""
    if b'"NA"' not in content:
        return content
    edge = b"[^" + re.escape(delimiter.encode()) + rb"\r\n]"
    if not (is_from_r or re.search(b"NA(?<!%bNA)(?!%b)" % (edge, edge), content)):
        return content
    header_end = len(re.split(rb"[\r\n]", content, maxsplit=1)[0])
    label = f'"{LABEL_NA}"'.encode()
    rows = re.sub(b'"NA"(?<!%b"NA")(?!%b)' % (edge, edge), label, content[header_end:])
    return content[:header_end] + rows


def rows_of(
    content: bytes, delimiter: str, most: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of lines up to its end. A space stands for any run of blanks."""
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in islice(reader, most):
            yield reader.line_num, row
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} cannot be read ({error}). Is a quote left open?"
        ) from None


def find_delimiter(content: bytes, tries_spaces: bool, guesses: list[str]) -> str:
    """The one that Excel's `sep=` line names, or else that splits the rows most evenly."""
    if declared := re.match(rb'"?sep=([^\r\n])"?\r?\n', content):
        return declared[1].decode()
    if tries_spaces and _WRITTEN_BY_R.match(content):
        return " "

    def evenness(delimiter: str) -> float:
        widths = [len(row) for _, row in rows_of(content, delimiter, SAMPLE_ROWS) if any(row)]
        width, count = Counter(widths).most_common(1)[0] if widths else (1, 0)
        return count / len(widths) if width > 1 else 0.0

    scores = {delimiter: evenness(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    delimiter = next(d for d, score in scores.items() if score >= 0.95 * best) if best > 0 else ","
    is_in_header = re.match(rb"\s*[^\r\n]*?" + re.escape(delimiter.encode()), content[:100_000])
    if tries_spaces and not (best > 0 and is_in_header) and _is_spaced(content, best > 0, guesses):
        return " "
    return delimiter


def _is_spaced(content: bytes, has_rival: bool, guesses: list[str]) -> bool:
    """Whether spaces split the rows evenly, and give a column of numbers: names have spaces too."""
    rows = [row for _, row in rows_of(content, " ", SAMPLE_ROWS) if row]
    if len(rows) < 2:
        return False
    width = Counter(map(len, rows[1:])).most_common(1)[0][0]
    even = [row for row in rows[1:] if len(row) == width]
    if width < 2 or len(rows[0]) < 2:
        return False  # one name, above values such as 1 200 or 5 kg
    if has_rival and any(re.search(r"[;|]|(?<!\d),|,(?!\d)", "".join(row)) for row in rows):
        return False
    is_even = len(even) == len(rows) - 1 and len(rows[0]) in (width, width - 1)
    has_numbers = any(
        all(is_number(cell) or is_gap(cell) for cell in column[1:] or column)
        for column in zip(*even, strict=True)
    )
    if has_numbers and (is_even or (not has_rival and len(even) >= 0.8 * (len(rows) - 1))):
        guesses.append(
            "The columns were split at spaces. If there is only one, pass delimiter=';'."
        )
        return True
    if not has_rival and (is_even or any(map(is_number, even[0]))):
        guesses.append(
            "The file was read as one column. To split it at spaces, pass delimiter=' '."
        )
    return False
