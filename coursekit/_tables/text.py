"""From the bytes of a delimited file to its encoding, its delimiter and its rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_DELIMITERS = "\t;|,"  # a comma last, since it may be a decimal mark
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


def rows_of(content: bytes, delimiter: str, most: int | None = None) -> list[tuple[int, list[str]]]:
    """Each row, with the number of lines up to its end."""
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        return [(reader.line_num, row) for row in islice(reader, most)]
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} cannot be read ({error}). Is a quote left open?"
        ) from None


def find_delimiter(content: bytes) -> str:
    """The one that Excel's `sep=` line names, or else that splits the rows most evenly."""
    if declared := re.match(rb'"?sep=([^\r\n])"?\r?\n', content):
        return declared[1].decode()

    def evenness(delimiter: str) -> float:
        widths = [len(row) for _, row in rows_of(content, delimiter, SAMPLE_ROWS) if any(row)]
        width, count = Counter(widths).most_common(1)[0] if widths else (1, 0)
        return count / len(widths) if width > 1 else 0.0

    scores = {delimiter: evenness(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    return next(d for d, score in scores.items() if score >= 0.95 * best) if best > 0 else ","
