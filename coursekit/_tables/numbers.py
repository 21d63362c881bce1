"""Numbers as people write them, and the spellings of missing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from coursekit._core.messages import listing

MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"]
# These could be labels, so they count as missing only among numbers.
_MISSING_NUMBERS = {
    "na",
    "n.a.",
    "n/a",
    "none",
    "null",
    "nan",
    "missing",
    "unknown",
    ".",
    "..",
    "?",
    "-",
    "--",
    "–",
    "—",
}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")

_UNIT = r"(?:US\$|[$€£¥₹]|USD|EUR|GBP|CHF)"
_WRAPPED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?) ?(?P<before>{_UNIT})? ?(?P<inner>[-+]?)"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)"
    rf"(?P<last>-?) ?(?P<after>{_UNIT}|%)?(?(open)\))"
)
_PLAIN_SIGNS = str.maketrans({"−": "-", "’": "'"})
_PLAIN_MARKS = str.maketrans("–—’", "--'")
_ALL_ONES = str.maketrans("23456789", "11111111")
_DIGITS = {
    mark: re.compile(
        rf"(?=.?\d)(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})"
        rf"(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def trimmed(text: str) -> str:
    """One spelling for texts that look the same."""
    return unicodedata.normalize("NFC", text.replace("\xa0", " ")).strip()


def is_code(text: str) -> bool:
    """Digits that a number would spoil: a leading zero, or more than a float can hold."""
    return text.isdigit() and (len(text) > 15 or (len(text) > 1 and text[0] == "0"))


def parse(text: str, decimal: str) -> tuple[float, str] | None:
    """The value and its unit, or None."""
    if re.search("[²³¹⁰-⁹]", text):  # normalising would make 10² into 102
        return None
    found = _WRAPPED.fullmatch(unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS))
    parts = found and _DIGITS[decimal].fullmatch(found["digits"])
    if not (found and parts):
        return None
    whole, fraction = re.sub(r"\D", "", parts[1]), (parts[2] or ".")[1:]
    unit, is_negative = (
        found["before"] or found["after"] or "",
        "-" in found["sign"] + found["inner"] + found["last"],
    )
    exponent = int(parts[3][1:]) if parts[3] else 0
    value = float(f"{whole or 0}.{fraction}e{exponent - 2 * (unit == '%')}")
    return -value if is_negative or found["open"] else value, unit


def find_decimal(cells: Iterable[str], default: str | None, guesses: list[str]) -> str:
    """Take the mark from the numbers that only one convention can read.

    `default` settles a file with none of those; without one, 1.234 or 1,234 is an error.
    """
    proof: dict[str, list[str]] = {".": [], ",": []}
    doubtful = []
    by_shape = {c.translate(_ALL_ONES): c.strip() for c in cells if "." in c or "," in c}
    for cell in by_shape.values():
        point, comma = parse(cell, "."), parse(cell, ",")
        if point and comma and point != comma:
            doubtful.append(cell)
        elif bool(point) != bool(comma):
            proof["." if point else ","].append(cell)
    if proof["."] or proof[","]:
        mark = max(proof, key=lambda mark: len(proof[mark]))
        if mark == ",":
            guesses.append(f"The comma was read as the decimal mark, as in {min(proof[','])!r}.")
        return mark
    if doubtful and default is None:
        raise ValueError(
            f"{min(doubtful)!r} could be about one, or over a thousand. Pass decimal='.' or "
            "decimal=','."
        )
    if grouped := [cell for cell in doubtful if "," in cell]:
        guesses.append(
            f"The comma in {min(grouped)!r} was read as marking thousands. If not, pass "
            "decimal=','."
        )
    return "."


def tidy_column(
    name: str, values: pd.Series, decimal: str, keep_text: bool, guesses: list[str]
) -> pd.Series:
    """Trim a column of text and, if all that it holds is numbers, convert it."""
    codes, uniques = pd.factorize(values)
    cells = [trimmed(cell) if isinstance(cell, str) else cell for cell in uniques.tolist()]
    cells = [np.nan if cell in MISSING else cell for cell in cells]
    words = [cell for cell in cells if isinstance(cell, str)]
    converted = (
        None
        if keep_text or any(map(is_code, words))
        else _as_numbers(name, words, decimal, guesses)
    )
    if converted is not None:
        cells = [converted[cell] if isinstance(cell, str) else cell for cell in cells]
    elif words and not keep_text and {word.casefold() for word in words} <= {"true", "false"}:
        cells = [cell.casefold() == "true" if isinstance(cell, str) else cell for cell in cells]
    elif words:
        guesses += [] if keep_text else _doubts(name, words, cells)
        cells = [cell if pd.isna(cell) else str(cell) for cell in cells]
    column = pd.Series([*cells, np.nan] if (codes < 0).any() else cells).take(codes)
    return column.set_axis(values.index)


def is_whole(values: pd.Series) -> bool:
    """A gap in a row that was later dropped leaves whole numbers stored as floats."""
    return values.dtype == float and all(
        ((part.abs() < 2**53) & (part.round() == part)).all() for part in (values.head(50), values)
    )


def _doubts(name: str, words: list[str], cells: list[object]) -> list[str]:
    """What to say of a column that stays text."""
    if 4 * len(words) <= sum(isinstance(cell, int | float) for cell in cells) - 1:
        return [f"Column {name!r} was left as text, because of {listing(words, 3)}."]
    first: dict[str, str] = {}
    for word in words[:1000]:
        key = " ".join(unicodedata.normalize("NFKC", word).casefold().split()).rstrip(".")
        if (other := first.setdefault(key.translate(_PLAIN_MARKS), word)) != word:
            return [f"In {name!r}, {other!r} and {word!r} were kept as different labels."]
    return []


def _as_numbers(
    name: str, words: list[str], decimal: str, guesses: list[str]
) -> dict[str, float] | None:
    gaps = {w for w in words if w.casefold() in _MISSING_NUMBERS or _SPREADSHEET_ERROR.fullmatch(w)}
    if (
        words
        and not any(parse(word, mark) for word in words[:50] for mark in ".,")
        and set(words) - gaps
    ):
        return None
    parsed = {word: parse(word, decimal) for word in words if word not in gaps}
    if odd := [word for word, number in parsed.items() if number is None]:
        other = "," if decimal == "." else "."
        if all(parse(word, other) for word in odd):
            raise ValueError(
                f"Column {name!r} holds {odd[0]!r}, but elsewhere the decimal mark is {decimal!r}. "
                f"Pass decimal={other!r}, or text=[{name!r}] to keep the column as it is written."
            )
        if len(odd) <= 0.2 * len(parsed):
            guesses.append(f"Column {name!r} was left as text, because of {listing(odd, 3)}.")
        return None
    numbers = {word: number for word, number in parsed.items() if number}
    units = {unit for value, unit in numbers.values() if value or unit}
    if len(units - {""}) > 1 or units == {"", "%"}:
        raise ValueError(
            f"Column {name!r} mixes the units {listing(sorted(units))}. Mend it, or pass "
            f"text=[{name!r}]."
        )
    if unit := max(units, default=""):
        guesses.append(
            f"In {name!r}, "
            + (
                "percentages became fractions: 50% is 0.5."
                if unit == "%"
                else f"the {unit} was dropped."
            )
        )
    if gaps:
        guesses.append(f"In {name!r}, {listing(sorted(gaps))} was read as missing.")
    return {**dict.fromkeys(gaps, np.nan), **{word: value for word, (value, _) in numbers.items()}}
