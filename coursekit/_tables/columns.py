"""From columns of untidy text to numbers, truth values or labels, each judged by all its rows.

A column becomes numbers only if every cell is a number or a spelling of missing. Wherever that
takes more than reading a plain number, a note says what was done.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from datetime import datetime, time
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import numbers
from coursekit._tables.numbers import LABEL_NA, MISSING
from coursekit._tables.options import Options

_PLAIN_MARKS = str.maketrans("–—’", "--'")


def tidy_table(body: pd.DataFrame, options: Options) -> pd.DataFrame:
    tidy, with_na, is_na_doubtful, padded = {}, [], False, []
    for name, values in body.items():
        if options.keeps_text(name):
            values = as_text(values)
        elif values.dtype.kind not in "fiub":
            codes, cells = _distinct(values)
            tidy_cells = _tidy_cells(name, cells, codes, options)
            values = _spread(tidy_cells, codes, values.index)
            if tidy_cells != cells and any(map(_was_trimmed, cells, tidy_cells)):
                padded.append(name)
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
    if padded:
        options.guesses.append(f"In {listing(padded, 3)}, spaces round the labels were removed.")
    return pd.DataFrame(tidy, copy=False)


def _was_trimmed(written: Any, label: Any) -> bool:
    return isinstance(written, str) and isinstance(label, str) and written != written.strip()


def as_text(values: pd.Series) -> pd.Series:
    """Trimmed text, in which only an empty cell is missing."""
    codes, distinct = _distinct(whole_as_integers(values))
    if all(cell.time() == time.min for cell in distinct if isinstance(cell, datetime)):
        # A workbook stores a date as its midnight.
        distinct = [cell.date() if isinstance(cell, datetime) else cell for cell in distinct]
    words = [numbers.trimmed(str(cell)).replace(LABEL_NA, "NA") for cell in distinct]
    # The last word is never taken. It gives an empty column the type of text.
    cells = pd.Series([*(word or np.nan for word in words), np.nan, "text"])
    return cells.take(np.where(codes < 0, len(words), codes)).set_axis(values.index)


def is_whole(values: pd.Series) -> bool:
    """Whether a column of numbers holds only whole ones and missing values."""
    array = values.to_numpy()
    return array.dtype.kind in "iu" or not any(
        (part > np.floor(part)).any() for part in (array[:50], array)
    )


def whole_as_integers(values: pd.Series) -> pd.Series:
    """An empty cell in a row that was later dropped leaves whole numbers stored as floats."""
    if (
        values.dtype == float
        and is_whole(values)
        and not values.hasnans
        and values.abs().max() < 2**53
    ):
        return values.astype("int64")
    return values


def _distinct(values: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the distinct cells, or -1 if it is empty; and those cells."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy(np.intp)
        is_used = np.zeros(len(values.cat.categories) + 1, dtype=bool)
        is_used[codes] = True
        if is_used[:-1].all():
            return codes, values.cat.categories.tolist()
    codes, cells = pd.factorize(values)
    return codes, cells.tolist()


def _holds_labels(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values, skipna=True) == "string"


def _spread(cells: list[Any], codes: np.ndarray, index: pd.Index) -> pd.Series:
    distinct = pd.Series([*cells, np.nan] if (codes < 0).any() else cells)
    return pd.Series(distinct.array.take(codes), index, distinct.dtype, copy=False)


def _tidy_cells(name: str, raw: list[Any], codes: np.ndarray, options: Options) -> list[Any]:
    """What each of a column's distinct cells becomes. A sheet's cells may be numbers or dates."""
    cells = _cleaned(raw)
    for i in _padded_dashes(raw, cells):
        cells[i] = "0"
        options.guesses.append(f"In {name!r}, the accounting format's dash was read as 0.")
    words, others = cells, []
    if not _are_words(cells):
        words = [cell for cell in cells if isinstance(cell, str)]
        others = [cell for cell in cells if not isinstance(cell, str) and not pd.isna(cell)]
    typed = {"number" if isinstance(cell, int | float) else "date" for cell in others}
    if len(typed) > 1:
        options.guesses.append(f"Column {name!r} mixes dates and numbers, and was left as text.")
    elif not words:
        return cells
    elif not typed and all(word.casefold() in ("true", "false") for word in words):
        return [cell.casefold() == "true" if isinstance(cell, str) else cell for cell in cells]
    elif code := _code_with_e(cells):
        options.guesses.append(
            f"Column {name!r} was left as text, since {code!r} looks like a code."
        )
    elif converted := _as_numbers(name, words, typed, options):
        return [converted[cell] if isinstance(cell, str) else cell for cell in cells]
    else:
        options.guesses += _stray_words(name, cells, codes) or _near_twins(name, words[:1000])
    return [cell if pd.isna(cell) else str(cell) for cell in cells] if typed else cells


def _are_words(cells: list[Any]) -> bool:
    return set(map(type, cells)) == {str}


def _cleaned(raw: list[Any]) -> list[Any]:
    """Trim the words, and make NA and its like missing."""
    if _are_words(raw) and "".join(raw).isascii():  # quick, for a million ids
        cells = list(map(str.strip, raw))
        if MISSING.isdisjoint(cells):
            return cells
    cells = [numbers.trimmed(cell) if isinstance(cell, str) else cell for cell in raw]
    return [np.nan if cell in MISSING else "NA" if cell == LABEL_NA else cell for cell in cells]


def _padded_dashes(raw: list[Any], cells: list[Any]) -> list[int]:
    """Excel pads the dash that it writes for zero. A file of fixed widths pads every cell."""
    if "-" not in cells:
        return []
    words = [cell for cell in raw if isinstance(cell, str)]
    if len(set(map(len, words))) == 1 or not all(
        numbers.is_missing(word) or numbers.is_number(word) for word in words
    ):
        return []
    return [i for i, cell in enumerate(raw) if re.fullmatch(r" *-  +", str(cell))]


def _code_with_e(cells: list[Any]) -> str | None:
    """Among numbers, a cell such as 12E456 that is unlikely to mean a power of ten."""
    written = []
    for word in map(str, cells):
        if numbers.is_plain(word, "."):
            written.append(word)
        elif not numbers.is_missing(word):
            return None
    with_e = [word for word in written if re.fullmatch("[0-9]+[eE][0-9]+", word)]
    digits = [word for word in written if word.isdigit()]
    is_all_digits = len(digits) + len(with_e) == len(written)
    is_one_length = bool(digits) and len(set(map(len, written))) == 1
    for word in with_e:
        is_huge = float(word) >= 1e15 and not re.fullmatch("[1-9][eE].*", word)
        if np.isinf(float(word)) or (is_all_digits and (is_one_length or is_huge)):
            return word
    return None


def _stray_words(name: str, cells: list[Any], codes: np.ndarray) -> list[str]:
    """A note, if numbers are most of a text column's rows or most of its distinct cells."""
    tried = cells[:: len(cells) // 50] if len(cells) > 1000 else cells
    if not any(numbers.is_number(str(cell)) for cell in tried):
        return []
    rows = np.bincount(codes[codes >= 0], minlength=len(cells))
    counted = [
        (str(cell), count)
        for cell, count in zip(cells, rows, strict=True)
        if not numbers.is_missing(str(cell))
    ]
    stray = Counter({word: count for word, count in counted if not numbers.is_number(word)})
    if stray and (
        len(stray) <= 0.2 * len(counted) or stray.total() <= 0.25 * sum(n for _, n in counted)
    ):
        return [f"Column {name!r} was left as text, because of {listing(stray, 3)}."]
    return []


def _near_twins(name: str, words: list[str]) -> list[str]:
    """A note on the first two labels that differ only in case or punctuation."""
    first: dict[str, str] = {}
    for word in words:
        key = " ".join(unicodedata.normalize("NFKC", word).casefold().split()).rstrip(".")
        if (other := first.setdefault(key.translate(_PLAIN_MARKS), word)) != word:
            return [f"In {name!r}, {other!r} and {word!r} were kept as different labels."]
    return []


def _as_numbers(
    name: str, words: list[str], typed: set[str], options: Options
) -> dict[str, float] | None:
    """Each word's value, or None if the column is not one of numbers."""
    missing, written = [], []
    for word in words:
        if numbers.is_missing(word):
            missing.append(word)
        elif numbers.is_code(word) or "date" in typed or not numbers.is_number(word):
            return None
        else:
            written.append(word)
    if not (written or typed) and any(word.isalpha() for word in missing):
        return None  # with no number beside it, "None" is a label
    if written and not typed and all(re.fullmatch(r"\d+-|\(\d+\)", word) for word in written):
        return None  # open ranges or list marks, not an accountant's negatives
    decimal = _decimal_of(name, written, options)
    parsed = {word: number for word in written if (number := numbers.parse(word, decimal))}
    units = {unit for value, unit in parsed.values() if value or unit}
    if len(units - {""}) > 1 or units == {"", "%"}:
        raise ValueError(
            f"Column {name!r} mixes the units {listing(sorted(units))}. Mend it, or pass "
            f"text=[{name!r}]."
        )
    values = {word: value for word, (value, _) in parsed.items()}
    if "%" in units:
        options.guesses.append(f"In {name!r}, percentages became fractions: 50% is 0.5.")
    elif unit := max(units, default=""):
        options.guesses.append(f"In {name!r}, the {unit} was dropped.")
    elif guessed := [word for word in written if _is_guessed(word, decimal, options)]:
        example = min(guessed, key=lambda word: values[word] >= 0)  # a sign matters most
        options.guesses.append(
            f"In {name!r}, the text {example!r} was read as {values[example]:.15g}."
        )
    if missing:
        way_out = f" If it is a label, pass text=[{name!r}]." if max(missing).isalpha() else ""
        options.guesses.append(
            f"In {name!r}, {listing(sorted(missing))} was read as missing.{way_out}"
        )
    return dict.fromkeys(missing, np.nan) | values


def _is_guessed(word: str, decimal: str, options: Options) -> bool:
    """Whether a reader could doubt that this text is the number that it became."""
    if options.is_workbook and word.lstrip("-") != "inf":  # a sheet has no number for infinity
        return True
    if options.decimal:  # the other mark can then only separate thousands
        word = word.replace("." if decimal == "," else ",", "")
    return numbers.may_be_code(word) or not numbers.is_plain(word, decimal)


def _decimal_of(name: str, words: list[str], options: Options) -> str:
    """The mark that the column's own numbers prove, or else the file's."""
    found, usual = numbers.marks_in(words), options.decimal or options.found_decimal
    doubtful = found.pop(numbers.DOUBTFUL, None)
    if len(found) > 1:
        raise ValueError(
            f"Column {name!r} holds both {found['.']!r} and {found[',']!r}, which differ in their "
            f"decimal mark. Mend it, or pass text=[{name!r}] to keep it as it is written."
        )
    for mark, example in found.items():
        if mark != (usual or "."):
            options.guesses.append(
                f"In {name!r}, the decimal mark was read as {mark!r}, as in {example!r}. If those "
                f"are not numbers, pass text=[{name!r}]."
            )
        return mark
    if doubtful and usual is None:
        raise ValueError(
            f"{doubtful!r} could be about one, or over a thousand. Pass decimal='.' or decimal=','."
        )
    return usual or "."
