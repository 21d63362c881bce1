"""The table as cells of plain text, which every format then sets in its own way."""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from coursekit._core.display import number
from coursekit._core.messages import counted
from coursekit._design.labels import Label
from coursekit._fits.column import ALIASED, ERRORS, Column
from coursekit._report.columns import ZERO

Row = list[list[str]]  # cells, each a list of lines: an estimate has its error below it
Width = TypeVar("Width", int, float)

_FIRST = ["Response", "Method", ERRORS, "Rows", "Clusters", "Resamples"]
_PAGE, _LEAST_LABEL, _LEAST_CELL = 84, 26, 12  # widths, in characters


class Number(str):
    """Text that a format may set as mathematics. No name from the data is of this class."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    coefficients: list[Row]
    statistics: list[Row]
    notes: list[str]

    @property
    def blocks(self) -> list[list[Row]]:
        """The head, the body and the foot. A rule goes below each."""
        head = [[""], *([name] for name in self.names)]
        return [block for block in ([head], self.coefficients, self.statistics) if block]

    def wrapped(self, measure: Callable[[str], Width]) -> tuple[list[list[Row]], list[Width]]:
        """The blocks with their long cells broken between words, and each column's width."""
        count, longest = len(self.names), _widths(self.blocks, len)[0]
        labels = min(longest, max(_LEAST_LABEL, _PAGE - (_LEAST_CELL + 3) * count))
        each = max(_LEAST_CELL, (_PAGE - labels) // count - 2)
        blocks = [
            [[_wrap(cell, each if j else labels) for j, cell in enumerate(row)] for row in block]
            for block in self.blocks
        ]
        return blocks, _widths(blocks, measure)


def letters(text: str) -> int:
    """The width in a terminal, where a Chinese or Japanese character takes two places."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def ems(text: str) -> float:
    """Roughly the width in a book's typeface, as a multiple of the type's size."""
    wide = sum(letter.isupper() or letter in "mw-×<>=+%&#" for letter in text)
    narrow = sum(letter in " .,:;()[]_fijlI" for letter in text)
    return 0.5 * letters(text) + 0.28 * wide - 0.17 * narrow


def _widths(blocks: list[list[Row]], measure: Callable[[str], Width]) -> list[Width]:
    columns = zip(*(row for block in blocks for row in block), strict=True)
    return [max(measure(line) for cell in column for line in cell) for column in columns]


def _wrap(cell: list[str], most: int) -> list[str]:
    wrapper = textwrap.TextWrapper(most, break_long_words=False, break_on_hyphens=False)
    if " × " in cell[0] and max(len(cell[0]), 2 * ems(cell[0])) > most:  # an interaction
        cell = re.split(" (?=× )", cell[0])
    return [type(line)(part) for line in cell for part in wrapper.wrap(line) or [""]]


def lay_out(columns: dict[Any, Column]) -> Layout:
    names = _distinct(list(map(str, columns)), list(columns))
    labels, tables = rows_by_label(columns)
    by_model = [list(map(_coefficient, table.itertuples())) for table in tables]
    body = [[[label], *cells] for label, *cells in zip(labels, *by_model, strict=True)]
    foot = [
        [[str(name)], *([_statistic(value)] for value in values)]
        for name, values in statistics_of(columns).iterrows()
    ]
    return Layout(names, body, foot, _notes(names, list(columns.values()), tables))


def statistics_of(columns: dict[Any, Column]) -> pd.DataFrame:
    each = [column.statistics for column in columns.values()]
    present = dict.fromkeys(name for statistics in each for name in statistics)
    rows = [name for name in dict.fromkeys([*_FIRST, *present]) if name in present]
    cells = [[statistics.get(name, math.nan) for statistics in each] for name in rows]
    return pd.DataFrame(cells, rows, pd.Index(list(columns), tupleize_cols=False), dtype=object)


def rows_by_label(columns: dict[Any, Column]) -> tuple[list[str], list[pd.DataFrame]]:
    """The label of each row to show, and each model's coefficients in those rows."""
    names: dict[Label, str] = {}
    for column in columns.values():
        for row in column.coefficients.itertuples():
            if row.word != ZERO:  # a wide lasso would fill pages with zeros
                names.setdefault(row.label, row.Index)
    equations = list(dict.fromkeys(label.equation for label in names))
    order = sorted(names, key=lambda k: (equations.index(k.equation), names[k] != "Intercept"))
    tables = [column.coefficients.set_index("label").reindex(order) for column in columns.values()]
    return _distinct([k.text for k in order], [names[k] for k in order]), tables


def _distinct(texts: list[str], originals: list[Any]) -> list[str]:
    """Where two would read alike, they are given exactly, in quotes."""
    shown = list(map(_one_line, texts))
    counts = Counter(shown)
    exact = [repr(original).replace("  ", r" \x20") for original in originals]
    return [text if counts[text] == 1 else own for text, own in zip(shown, exact, strict=True)]


def _one_line(text: str) -> str:
    """Control characters are spelt out, since neither Word nor LaTeX can hold one."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter
        for letter in " ".join(text.split())
    )


def _coefficient(row: Any) -> list[str]:
    if pd.isna(row.word):
        return [""]
    if row.word:
        return [row.word]
    if not math.isnan(row.error):
        return [Number(_estimate(row.estimate, row.error)), Number(f"({number(row.error)})")]
    interval = [] if math.isnan(row.low) else [Number(f"[{number(row.low)}; {number(row.high)}]")]
    return [Number(number(row.estimate)), *interval]


def _estimate(value: float, error: float) -> str:
    """Four digits, or more where rounding to four would move it by more than its error."""
    usual = number(value)
    if abs(float(usual.replace(",", "")) - value) <= error / 2 or not error:
        return usual
    return f"{value:,.{min(10, math.ceil(math.log10(abs(value) / error)) + 2)}g}"


def _statistic(value: Any) -> str:
    if isinstance(value, str):
        return _one_line(value)
    if isinstance(value, int):
        return Number(f"{value:,}")
    if 100 <= abs(value) < 1e6:  # two AICs are compared by their difference
        return Number(f"{value:,.1f}")
    return "" if math.isnan(value) else Number(number(value))


def _notes(names: list[str], columns: list[Column], tables: list[pd.DataFrame]) -> list[str]:
    """A note that several models share is given once."""
    general = []
    if any(table["error"].notna().any() for table in tables):
        general.append("Standard errors are in parentheses.")
    if any((table["word"] == ALIASED).any() for table in tables):
        general.append("An aliased term has no estimate, since the other terms reproduce it.")
    labels = {label for column in columns for label in column.coefficients["label"]}
    if hidden := len(labels) - len(tables[0]):
        general.append(f"Not shown: {counted(hidden, 'slope')} of exactly 0; .params has all.")
    owners: dict[str, list[str]] = {}
    for name, column in zip(names, columns, strict=True):
        for note in dict.fromkeys(column.notes):
            owners.setdefault(note, []).append(name)
    own = [f"For {', '.join(who)}: {_one_line(note)}" for note, who in owners.items()]
    return [" ".join(general), *own] if general else own
