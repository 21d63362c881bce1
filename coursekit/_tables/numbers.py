"""Numbers as people write them, and the spellings of missing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"])
# These could be labels, so they count as missing only among numbers. Stata writes .a to .z.
_MISSING_AMONG_NUMBERS = re.compile(
    r"|#?n/?a|n\.a\.?|<na>|none|null|nan|missing|unknown|\.[a-z]|\.{1,3}|…|\?|--?|[–—]"
    r"|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
# Stands for an NA that the file marks as a label, until the missing values have been found.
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
_PLAIN = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+\{mark}?[0-9]*|\{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?|[Ii]nf(?:inity)?)"
    )
    for mark in ".,"
}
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


def may_be_code(text: str) -> bool:
    """A code, or a text such as 12E456, which may be a part's number or a power of ten."""
    return is_code(text) or bool(re.fullmatch(r"\d+[eE]\d+", text))


def is_plain(text: str, decimal: str) -> bool:
    """Whether this is a number as a program writes one, so that reading it is no guess."""
    return bool(_PLAIN[decimal].fullmatch(text))


def is_missing(text: str) -> bool:
    """Whether this stands for a missing number."""
    return bool(_MISSING_AMONG_NUMBERS.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    return bool(parse(text, ".") or parse(text, ","))


def parse(text: str, decimal: str) -> tuple[float, str] | None:
    """The value and its unit, or None."""
    if is_plain(text, decimal):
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
    marked = sorted(word.strip() for word in words if "." in word or "," in word)
    by_shape = {word.translate(_ALL_ONES): word for word in marked}
    found: dict[str, str] = {}
    for word in sorted(by_shape.values()):
        point, comma = parse(word, "."), parse(word, ",")
        if point and comma and point != comma:
            is_thousands = "," in word and point[1] in ("$", "US$", "£")
            found.setdefault("." if is_thousands else DOUBTFUL, word)
        elif bool(point) != bool(comma):
            found.setdefault("." if point else ",", word)
    return found


def marks_in_columns(columns: Iterable[Sequence[object]]) -> dict[str, str]:
    """As `marks_in`, heeding only columns of numbers: an address or a list proves nothing."""
    found: dict[str, str] = {}
    for cells in columns:
        inner = cells[1:-1] if len(cells) > 2 else cells  # the ends may be a unit and a note
        words = [cell for cell in inner[:: len(inner) // 50 + 1] if isinstance(cell, str)]
        tried = [word for word in words if not is_missing(word)]
        if sum(map(is_number, tried)) >= 0.8 * len(tried):
            found = marks_in(cell for cell in set(cells) if isinstance(cell, str)) | found
    return found


def proven_mark(found: dict[str, str]) -> str | None:
    """The decimal mark, if the numbers show one and not the other."""
    proven = [mark for mark in found if mark != DOUBTFUL]
    return proven[0] if len(proven) == 1 else None


def settle_decimal(
    found: dict[str, str], default: str | None, guesses: list[str], is_point_sure: bool = True
) -> str | None:
    """The mark for columns that do not show their own: the file's only one, or else `default`."""
    mark, doubtful = proven_mark(found) or default, found.get(DOUBTFUL, "")
    if mark == "," and (example := found.get(",") or doubtful):
        guesses.append(f"The comma was read as the decimal mark, as in {example!r}.")
    elif mark == "." and not proven_mark(found) and doubtful:
        if "," in doubtful:
            reading = f"The comma in {doubtful!r} was read as marking thousands."
            guesses.append(f"{reading} If not, pass decimal=','.")
        elif not is_point_sure:
            reading = f"The point in {doubtful!r} was read as the decimal mark."
            guesses.append(f"{reading} If it marks thousands, pass decimal=','.")
    return mark
