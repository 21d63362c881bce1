"""Writing a CSV file that is safe to open in Excel, and reading one that Excel has saved.

`read_table` is not used: these sheets have a known header, so nothing about their layout needs
to be guessed, and a student's answer may itself look like a table.
"""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import locale
import math
import re
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from coursekit._tables.content import CODE_PAGES

MARK_COLUMNS = ["key", "student", "question", "out_of", "mark", "comment", "answer"]
_MOST_CELL_CHARACTERS = 30_000  # Excel takes little more
_GUARD = re.compile(r"^'(?=\s*[-=+@])")
_USUAL_SIGNS = set("‘’“”„«»–—…·•°±×÷²³½€£§¿¡≤≥≈≠\xa0、。，：；！？（）")
_ODD_RUNS = re.compile(
    r"[À-ɏ]{3}"  # three accented letters in a row
    r"|[A-Za-z][Ͱ-ӿ]|[Ͱ-ӿ][A-Za-z]"  # a Latin letter beside a Greek or Cyrillic one
    r"|[\uff61-\uff9f]"  # half-width katakana
    r"|[a-z][šž§][a-z]"  # a Mac's ö, û and ß, as Windows reads them
)


class Sheet(NamedTuple):
    rows: list[dict[str, str]]
    encoding: str = "utf-8"


def as_csv(rows: Iterable[Sequence[Any]], for_excel: bool = True, quote_all: bool = False) -> bytes:
    """With no text that Excel would run as a formula, and the byte-order mark that it needs."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return f"{value:.10g}"
        is_formula = value.lstrip().startswith(("=", "+", "-", "@")) and value != "-"
        return "'" + value if is_formula else value

    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    writer.writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode("utf-8-sig" if for_excel else "utf-8", "replace")


def number(text: str) -> float | None:
    """With a point or a comma."""
    with contextlib.suppress(ValueError):
        value = float(text.replace(",", "."))
        return value if math.isfinite(value) else None
    return None


def tidy(text: str) -> str:
    """A cell's text in the one form in which it is compared and kept."""
    return re.sub(r"\r\n?", "\n", text).strip()[:_MOST_CELL_CHARACTERS].strip()


def read_sheet(path: Path, columns: Sequence[str], known: Collection[str] = ()) -> Sheet:
    """`known` are texts that some cells may hold, which help to tell the encoding."""
    if not path.exists():
        return Sheet([])
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        raise ValueError(f"{path} is a workbook. Save it as CSV; nothing was changed.")
    encoding = _encoding(content, known)
    text = content.decode(encoding, "replace").replace("\0", "").lstrip("\ufeff")
    text = re.sub(r"\Asep=.\n", "", re.sub(r"\r\n?", "\n", text))
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=delimiter, strict=True))
    except csv.Error as error:
        raise ValueError(f"{path} is not valid CSV ({error}). Nothing was changed.") from None
    header = list(map(str.strip, lines[0] if lines else []))
    if lost := [name for name in columns if name not in header]:
        raise ValueError(
            f"{path} has lost its column {lost[0]!r}. Put it back; nothing was changed."
        )
    rows = [
        {name: _GUARD.sub("", tidy(cell)) for name, cell in zip(header, line, strict=False) if name}
        for line in lines[1:]
        if any(line)
    ]
    return Sheet([dict.fromkeys(columns, "") | row for row in rows], encoding)


def read_grades(folder: Path) -> dict[str, dict[str, str]]:
    """The rows of grades.csv by student. It may have been deleted or typed over."""
    with contextlib.suppress(ValueError):
        sheet = read_sheet(folder / "grades.csv", ["student", "total", "status"])
        return {row["student"]: row for row in sheet.rows if row["status"]}
    return {}


def _encoding(content: bytes, known: Collection[str]) -> str:
    """Excel's plain CSV is in the computer's old code page, and does not say which that is."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    with contextlib.suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    from charset_normalizer import from_bytes

    is_from_mac = sys.platform == "darwin" or bool(re.search(rb"\r(?!\n)", content))
    western = ["mac_roman", "cp1252"] if is_from_mac else ["cp1252", "mac_roman"]
    foreign = b" ".join(re.findall(rb"\S*[\x80-\xff]\S*", content))
    detected = [match.encoding for match in from_bytes(foreign, cp_isolation=CODE_PAGES)]
    words = {word for text in known for word in text.split() if not word.isascii()}

    def fit(encoding: str) -> tuple[bool, int, int]:
        text = content.decode(encoding, "replace")
        found = words & set(re.split(r'[\s,;"]+', text))
        return "\ufffd" not in text, len(found), -_oddities(text)

    # Of those that fit equally well, the first is taken.
    return max([locale.getencoding(), *western, *detected, *CODE_PAGES], key=fit)


def _oddities(text: str) -> int:
    """Count what real writing seldom holds, and a wrong code page often gives."""
    count = len(_ODD_RUNS.findall(text))
    for found in re.finditer(r"[^\x00-\x7f]", text):
        sign, before = found[0], text[found.start() - 1]
        is_letter = unicodedata.category(sign) in ("Ll", "Lu", "Lo")
        count += not (is_letter or sign in _USUAL_SIGNS) or (sign.isupper() and before.islower())
    return count
