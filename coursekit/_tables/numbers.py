"""Numbers as people write them, and the spellings of missing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"]
# These could be labels, so they count as missing only among numbers. Stata writes .a to .z.
_GAP = re.compile(
    r"|#?n/?a|n\.a\.?|<na>|none|null|nan|missing|unknown|\.[a-z]|\.{1,3}|…|\?|--?|[–—]"
    r"|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
# Stands for an NA that the file marks as a label, until the gaps have been found.
LABEL_NA = "\ue000NA"
DOUBTFUL = "?"  # beside "." and ",": a number such as 1.234, which either mark can read

_UNIT = r"(?:US\$|[$€£¥₹]|USD|EUR|GBP|CHF)"
_WRAPPED = re.compile(
    rf"(?P<outer>[-+( ]{{0,3}})(?P<before>{_UNIT})?(?P<inner>[-+( ]{{0,3}})"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)"
    rf"(?P<last>[-) ]{{0,3}})(?P<after>{_UNIT}|%)?(?P<end>[) ]{{0,2}})"
)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1, "(-)": -1}
_ACCOUNTANTS_ZERO = re.compile(rf"({_UNIT}) ?[-—]|[-—] ?({_UNIT})")
_PLAIN_SIGNS = str.maketrans("−–’", "--'")
_ALL_ONES = str.maketrans("23456789", "11111111")
_PLAIN = {mark: re.compile(rf"[-+]?(?:[0-9]+(?:\{mark}[0-9]+)?|[Ii]nf(?:inity)?)") for mark in ".,"}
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


def is_gap(text: str) -> bool:
    """Whether this stands for a missing number."""
    return bool(_GAP.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    return bool(parse(text, ".") or parse(text, ","))


def parse(text: str, decimal: str) -> tuple[float, str] | None:
    """The value and its unit, or None."""
    if _PLAIN[decimal].fullmatch(text):
        return float(text.replace(",", ".")), ""
    if re.search("[²³¹⁰-⁹]", text):  # normalising would make 10² into 102
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS).split())
    if zero := _ACCOUNTANTS_ZERO.fullmatch(text):
        return 0.0, zero[1] or zero[2]
    found = _WRAPPED.fullmatch(re.sub(r"(?<=\d)([.,])--?", r"\g<1>00", text))  # 12,- is 12,00
    parts = found and _DIGITS[decimal].fullmatch(found["digits"])
    if not (found and parts):
        return None
    sign = _SIGNS.get("".join(found.group("outer", "inner", "last", "end")).replace(" ", ""))
    if sign is None:
        return None
    whole, fraction = re.sub(r"\D", "", parts[1]), (parts[2] or ".")[1:]
    unit = found["before"] or found["after"] or ""
    exponent = int(parts[3][1:]) if parts[3] else 0
    return sign * float(f"{whole or 0}.{fraction}e{exponent - 2 * (unit == '%')}"), unit


def marks_in(words: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a number that only it can read; and one that is `DOUBTFUL`."""
    by_shape = {w.translate(_ALL_ONES): w.strip() for w in words if "." in w or "," in w}
    found: dict[str, str] = {}
    for word in sorted(by_shape.values()):
        point, comma = parse(word, "."), parse(word, ",")
        if point and comma and point != comma:
            is_thousands = "," in word and point[1] in ("$", "US$", "£")
            found.setdefault("." if is_thousands else DOUBTFUL, word)
        elif bool(point) != bool(comma):
            found.setdefault("." if point else ",", word)
    return found


def marks_in_columns(columns: Iterable[Iterable[object]]) -> dict[str, str]:
    """As `marks_in`, heeding only columns of numbers: an address or a list proves nothing."""
    found: dict[str, str] = {}
    for cells in columns:
        words = [cell for cell in cells if isinstance(cell, str)]
        inner = words[1:-1]  # the ends may be a unit and a note
        tried = [word for word in inner[:: len(inner) // 20 + 1] if not is_gap(word)]
        if sum(map(is_number, tried)) >= 0.8 * len(tried):
            found = marks_in(words) | found
    return found


def settle_decimal(found: dict[str, str], default: str | None, guesses: list[str]) -> str | None:
    """The mark for columns that do not show their own: the file's only one, or else `default`."""
    proven = [mark for mark in found if mark != DOUBTFUL]
    mark = proven[0] if len(proven) == 1 else default
    if mark == "," and (example := found.get(",") or found.get(DOUBTFUL)):
        guesses.append(f"The comma was read as the decimal mark, as in {example!r}.")
    elif mark == "." and len(proven) != 1 and "," in found.get(DOUBTFUL, ""):
        guesses.append(
            f"The comma in {found[DOUBTFUL]!r} was read as marking thousands. If not, pass "
            "decimal=','."
        )
    return mark
