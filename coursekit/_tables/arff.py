"""Weka's ARFF, with the types that it declares. scipy's reader takes neither text nor accents."""

from __future__ import annotations

import csv
import io
import re

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import columns, layout, numbers
from coursekit._tables.content import as_utf8
from coursekit._tables.options import Options

# A quote or a comment counts only at the start of a value: O'Neil and 5% are plain words.
_QUOTED_OR_COMMENT = re.compile(
    r"""(['"])(?<![^\s,{].)((?:\\.|(?!\1)[^\\\n])*)\1|%(?<![^\s'"}].).*"""
)
_ATTRIBUTE = re.compile(r"(?im)^[ \t]*@attribute\s+([^\s{]+)\s*(\{[^}]*\}|.*)")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_DATE_FIELDS = {
    "yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "dd": "%d",
    "d": "%d", "HH": "%H", "H": "%H", "hh": "%I", "h": "%I", "mm": "%M", "ss": "%S", "SSS": "%f",
    "a": "%p", "EEE": "%a", "EEEE": "%A", "Z": "%z", "X": "%z", "XXX": "%z",
}  # fmt: skip


def is_arff(content: bytes) -> bool:
    return bool(re.match(rb"(?i)(?:\xef\xbb\xbf)?(?:\s|%[^\r\n]*+)*+@relation\s", content))


class _Quotes:
    """Sets quoted values aside, so that what is left splits at every comma."""

    def __init__(self) -> None:
        self._keys: dict[str, str] = {}
        self._values: dict[str, str] = {}

    def hide(self, found: re.Match[str]) -> str:
        if not found[1]:
            return ""
        key = self._keys.setdefault(found[2], f"\ue000{len(self._keys)}")
        if key not in self._values:
            self._values[key] = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), found[2])
        return key

    def show(self, word: str) -> str:
        return numbers.trimmed(self._values.get(word.strip(), word))


def read_arff(content: bytes, options: Options) -> pd.DataFrame:
    source = as_utf8(content, options.encoding, options.guesses).decode()
    quotes = _Quotes()
    source = _QUOTED_OR_COMMENT.sub(quotes.hide, source.replace("\r\n", "\n").replace("\r", "\n"))
    head, *data = re.split(r"(?im)^[ \t]*@data[ \t]*$", source, maxsplit=1)
    attributes = _ATTRIBUTE.findall(head)
    lines = [line.strip() for line in "".join(data).split("\n") if line.strip()]
    if not attributes or not lines or any(line.startswith("{") for line in lines):
        raise ValueError(
            "An ARFF file needs @attribute lines, then @data with dense rows (no {index value})."
        )
    width = len(attributes)
    lines = [line if "," in line or width == 1 else ",".join(line.split()) for line in lines]
    for number, line in enumerate(lines, 1):
        if (count := line.count(",") + 1) != width:
            raise ValueError(
                f"The file declares {width} attributes, but row {number} of its data has {count}."
            )
    names = layout.column_names([quotes.show(name) for name, _ in attributes], width)
    kinds = [
        "string" if options.keeps_text(name) else kind.strip()
        for name, (_, kind) in zip(names, attributes, strict=True)
    ]
    body = pd.read_csv(
        io.StringIO("\n".join(lines)), header=None, quoting=csv.QUOTE_NONE, skipinitialspace=True,
        keep_default_na=False, na_values=["?", ""], low_memory=False,
        dtype={j: object for j, kind in enumerate(kinds) if not _is_numeric(kind)},
    )  # fmt: skip
    typed = {name: _typed(name, kinds[j], body[j], quotes) for j, name in enumerate(names)}
    return pd.DataFrame(typed, copy=False)


def _is_numeric(kind: str) -> bool:
    return kind.lower().startswith(("numeric", "real", "integer"))


def _typed(name: str, kind: str, values: pd.Series, quotes: _Quotes) -> pd.Series:
    if values.dtype.kind in "fiu":
        return columns.whole_as_integers(values)
    shown = {
        word: np.nan if str(word).strip() == "?" else quotes.show(str(word))
        for word in values.dropna().unique()
    }
    words = columns.as_text(values.map(shown))
    if _is_numeric(kind):
        words = words.mask(words.isin(["?", *numbers.MISSING]))
        typed = columns.whole_as_integers(pd.to_numeric(words, errors="coerce"))
    elif kind.startswith("{"):
        typed = _nominal(words, [quotes.show(level) for level in kind[1:-1].split(",")])
    elif kind.lower().startswith("date"):
        form = _date_format(quotes.show(kind[4:]))
        typed = pd.to_datetime(words, format=form, errors="coerce", utc="%z" in form)
    elif kind.lower() == "string":
        return words
    else:
        raise ValueError(
            f"Attribute {name!r} has the type {kind!r}. Only numeric, nominal, string and date "
            "attributes can be read."
        )
    if len(odd := words[typed.isna() & words.notna()].unique()):
        raise ValueError(
            f"Attribute {name!r} holds {listing(odd, 3)}, which its declared type does not allow. "
            f"Mend it, or pass text=[{name!r}]."
        )
    return typed


def _nominal(words: pd.Series, levels: list[str]) -> pd.Series:
    """Words are a factor as they stand, but numbers have to be marked as one."""
    levels = list(dict.fromkeys(levels))
    words = words.where(words.isin(levels))
    if not any(map(numbers.is_number, levels)):
        return words
    factor = words.astype(pd.CategoricalDtype(levels))
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", level) for level in levels):
        return factor.cat.rename_categories([int(level) for level in levels])
    return factor


def _date_format(pattern: str) -> str:
    """From Java's way of writing it to Python's."""
    fields = re.compile(r"'([^']*)'|([A-Za-z])\2*")
    return fields.sub(lambda m: m[1] or _DATE_FIELDS.get(m[0], m[0]), pattern) or "ISO8601"
