"""From columns of untidy text to numbers, truth values or labels, each judged by all its rows."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import numbers
from coursekit._tables.numbers import LABEL_NA, MISSING, parse
from coursekit._tables.options import Options

_PLAIN_MARKS = str.maketrans("–—’", "--'")


def tidy_table(body: pd.DataFrame, options: Options) -> pd.DataFrame:
    tidy, with_na, is_na_doubtful = {}, [], False
    for name, values in body.items():
        if options.keeps_text(name):
            values = as_text(values)
        elif values.dtype.kind not in "fiub":
            codes, cells = _distinct(values)
            values = _spread(_tidy_cells(name, cells, codes, options), codes, values.index)
            if "NA" in cells and LABEL_NA not in cells and _holds_labels(values):
                with_na.append(name)
                # Beside empty cells, or codes such as EU, NA may well mean something.
                is_na_doubtful |= bool((codes < 0).any()) or all(
                    re.fullmatch("[A-Z]{2,5}", str(cell)) for cell in cells
                )
        tidy[name] = whole_as_integers(values)
    if is_na_doubtful:
        options.guesses.append(
            "Among labels, 'NA' was read as missing. If it is a label, pass "
            f"text={[*(options.text if isinstance(options.text, list) else []), *with_na]!r}."
        )
    return pd.DataFrame(tidy, copy=False)


def as_text(values: pd.Series) -> pd.Series:
    """Trimmed text, in which only an empty cell is missing."""
    codes, distinct = _distinct(whole_as_integers(values))
    words = [numbers.trimmed(str(cell)).replace(LABEL_NA, "NA") for cell in distinct]
    # The last word is never taken. It gives a column of gaps the type of text.
    cells = pd.Series([*(word or np.nan for word in words), np.nan, "text"])
    return cells.take(np.where(codes < 0, len(words), codes)).set_axis(values.index)


def is_whole(values: pd.Series) -> bool:
    """Whether a column of numbers holds whole ones and gaps alone."""
    return values.dtype.kind in "iu" or all(
        not (np.abs(part - part.round()) > 0).any() for part in (values.head(50), values)
    )


def whole_as_integers(values: pd.Series) -> pd.Series:
    """A gap in a row that was later dropped leaves whole numbers stored as floats."""
    if (
        values.dtype == float
        and is_whole(values)
        and not values.hasnans
        and values.abs().max() < 2**53
    ):
        return values.astype("int64")
    return values


def _distinct(values: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Each row's place among the distinct cells, or -1 for a gap; and those cells."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy(np.intp)
        if np.bincount(codes + 1, minlength=len(values.cat.categories) + 1)[1:].all():
            return codes, values.cat.categories.tolist()
    codes, cells = pd.factorize(values)
    return codes, cells.tolist()


def _holds_labels(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values, skipna=True) == "string"


def _spread(cells: list[object], codes: np.ndarray, index: pd.Index) -> pd.Series:
    distinct = pd.Series([*cells, np.nan] if (codes < 0).any() else cells)
    return pd.Series(distinct.array.take(codes), index, distinct.dtype, copy=False)


def _tidy_cells(name: str, raw: list[object], codes: np.ndarray, options: Options) -> list[object]:
    """What each of a column's distinct cells becomes."""
    cells = [numbers.trimmed(cell) if isinstance(cell, str) else cell for cell in raw]
    cells = [np.nan if cell in MISSING else cell for cell in cells]
    cells = [cell.replace(LABEL_NA, "NA") if isinstance(cell, str) else cell for cell in cells]
    for i in _padded_dashes(raw, cells):
        cells[i] = "0"
        options.guesses.append(f"In {name!r}, the accounting format's dash was read as 0.")
    words = [cell for cell in cells if isinstance(cell, str)]
    typed = {
        "number" if isinstance(cell, int | float) else "date"
        for cell in cells
        if not isinstance(cell, str) and not pd.isna(cell)
    }
    if len(typed) > 1:
        options.guesses.append(f"Column {name!r} mixes dates and numbers, and was left as text.")
    elif not words:
        return cells
    elif {str(cell).casefold() for cell in cells if not pd.isna(cell)} <= {"true", "false"}:
        return [cell.casefold() == "true" if isinstance(cell, str) else cell for cell in cells]
    elif converted := _as_numbers(name, words, typed, options):
        return [converted[cell] if isinstance(cell, str) else cell for cell in cells]
    else:
        options.guesses += _stray_words(name, cells, codes) or _near_twins(name, words)
    return [cell if pd.isna(cell) else str(cell) for cell in cells]


def _padded_dashes(raw: list[object], cells: list[object]) -> list[int]:
    """Excel pads the dash that it writes for zero. A file of fixed widths pads every cell."""
    if "-" not in cells:
        return []
    words = [cell for cell in raw if isinstance(cell, str)]
    if len(set(map(len, words))) == 1 or not all(
        numbers.is_gap(word) or numbers.is_number(word) for word in words
    ):
        return []
    return [i for i, cell in enumerate(raw) if re.fullmatch(r" *-  +", str(cell))]


def _stray_words(name: str, cells: list[object], codes: np.ndarray) -> list[str]:
    """A note, if numbers are most of a text column's rows or most of its distinct cells."""
    rows = np.bincount(codes[codes >= 0], minlength=len(cells))
    if len(cells) > 1000 and not any(numbers.is_number(str(cell)) for cell in cells[::50]):
        return []
    counted = [
        (str(cell), count)
        for cell, count in zip(cells, rows, strict=True)
        if not numbers.is_gap(str(cell))
    ]
    stray = Counter({word: count for word, count in counted if not numbers.is_number(word)})
    if stray and (
        len(stray) <= 0.2 * len(counted) or stray.total() <= 0.25 * sum(n for _, n in counted)
    ):
        return [f"Column {name!r} was left as text, because of {listing(stray, 3)}."]
    return []


def _near_twins(name: str, words: list[str]) -> list[str]:
    first: dict[str, str] = {}
    for word in words[:1000]:
        key = " ".join(unicodedata.normalize("NFKC", word).casefold().split()).rstrip(".")
        if (other := first.setdefault(key.translate(_PLAIN_MARKS), word)) != word:
            return [f"In {name!r}, {other!r} and {word!r} were kept as different labels."]
    return []


def _as_numbers(
    name: str, words: list[str], typed: set[str], options: Options
) -> dict[str, float] | None:
    """Each word's value, or None if the column is not one of numbers."""
    gaps, written = [], []
    for word in words:
        if numbers.is_gap(word):
            gaps.append(word)
        elif numbers.is_code(word) or "date" in typed or not numbers.is_number(word):
            return None
        else:
            written.append(word)
    if not (written or typed) and any(word.isalpha() for word in gaps):
        return None  # with no number beside it, "None" is a label
    decimal = _decimal_of(name, written, options)
    parsed = {word: number for word in written if (number := parse(word, decimal))}
    units = {unit for value, unit in parsed.values() if value or unit}
    if len(units - {""}) > 1 or units == {"", "%"}:
        raise ValueError(
            f"Column {name!r} mixes the units {listing(sorted(units))}. Mend it, or pass "
            f"text=[{name!r}]."
        )
    if "%" in units:
        options.guesses.append(f"In {name!r}, percentages became fractions: 50% is 0.5.")
    elif unit := max(units, default=""):
        options.guesses.append(f"In {name!r}, the {unit} was dropped.")
    elif bracketed := [word for word in written if word.startswith("(")]:
        options.guesses.append(f"In {name!r}, {bracketed[0]!r} was read as negative.")
    if gaps:
        way_out = f" If it is a label, pass text=[{name!r}]." if max(gaps).isalpha() else ""
        options.guesses.append(
            f"In {name!r}, {listing(sorted(gaps))} was read as missing.{way_out}"
        )
    return dict.fromkeys(gaps, np.nan) | {word: value for word, (value, _) in parsed.items()}


def _decimal_of(name: str, words: list[str], options: Options) -> str:
    """The mark that the column's own numbers prove, or else the file's."""
    found = numbers.marks_in(words)
    doubtful = found.pop(numbers.DOUBTFUL, None)
    if len(found) > 1:
        raise ValueError(
            f"Column {name!r} holds both {found['.']!r} and {found[',']!r}, which differ in their "
            f"decimal mark. Mend it, or pass text=[{name!r}] to keep it as it is written."
        )
    for mark, example in found.items():
        if mark != (options.decimal or "."):
            options.guesses.append(
                f"In {name!r}, the decimal mark was read as {mark!r}, as in {example!r}. If those "
                f"are not numbers, pass text=[{name!r}]."
            )
        return mark
    if doubtful and options.decimal is None:
        raise ValueError(
            f"{doubtful!r} could be about one, or over a thousand. Pass decimal='.' or decimal=','."
        )
    return options.decimal or "."
