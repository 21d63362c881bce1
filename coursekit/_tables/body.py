"""The rows under a delimited file's header: parsing them, and searching all of them quickly."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import layout, numbers, text

_SMALL_BYTES = 5_000_000  # quick to go through row by row
_BLOCK_BYTES = 1 << 17


@dataclass
class Body:
    content: bytes
    file: Path | None  # holds `content`, if given
    delimiter: str
    names: list[str]
    width: int
    lines_above: int

    def parse(self, decimal: str, types: dict[int, str], only: bool = False) -> pd.DataFrame:
        """The columns in `types` come as they are written; with `only`, no others come."""
        stream = io.BytesIO(self.content)
        # By lines, which pandas and the csv module count differently around quotes.
        for line in islice(re.finditer(rb"\r\n|\r|\n|\Z", self.content), self.lines_above):
            stream.seek(line.end())
        gaps = {j: [""] if j in types else numbers.MISSING for j in range(self.width)}
        by_path = self.file is not None and self.lines_above == 1  # pandas may use several cores
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # these are parsed again
                return pd.read_csv(
                    self.file if by_path else stream, skiprows=int(by_path), compression=None,
                    sep=r"\s+" if self.delimiter == " " else self.delimiter,
                    names=range(self.width), dtype=types, usecols=list(types) if only else None,
                    decimal=decimal, skipinitialspace=True, keep_default_na=False, na_values=gaps,
                )  # fmt: skip
        except pd.errors.ParserError as error:
            self.check_widths([])
            cause = str(error).split("C error: ")[-1].strip()
            raise ValueError(
                f"A line cannot be read: {cause}. Look for a quote left open, or a delimiter too "
                "many, and mend that line."
            ) from None

    def as_text(self, positions: list[int]) -> pd.DataFrame:
        return self.parse(".", dict.fromkeys(positions, "object"), only=True)

    def check_widths(self, guesses: list[str], most: int | None = None) -> None:
        expected, short = len(self.names) or self.width, []
        for line, row in text.rows_of(self.content, self.delimiter, most):
            if line <= self.lines_above:
                continue
            is_short = 1 < len(row) < expected
            found = f"Line {line} has {len(row)} fields, and the table {expected} columns."
            if (expected > 1 or most is None) and any(map(layout.is_filled, row[expected:])):
                raise ValueError(
                    f"{found} Mend that line: put quotes round any value that holds the delimiter. "
                    "If the delimiter or the header was mistaken, pass delimiter= or header=."
                )
            if is_short and self.delimiter == " ":  # no telling which value is left out
                raise ValueError(f"{found} Write NA for each missing value.")
            if is_short:
                short.append(line)
        if short:
            guesses.append(
                f"Line {listing(short, 3)} has too few fields. Its last columns were left missing."
            )

    def columns_with_leading_zeros(self) -> set[int]:
        """Those with a field that may start with 0 and a digit. A regex is too slow for this."""
        found: set[int] = set()
        start, delimiter = 0, self.delimiter.encode()[-1]
        while start < len(self.content):
            end = self.content.find(b"\n", start + _BLOCK_BYTES) + 1 or len(self.content)
            block = np.frombuffer(b"\n" + self.content[start:end] + b"\n", np.uint8)
            start, before = end, block[:-2]
            # Line ends, tabs, spaces and the quote all come before # in ASCII.
            is_first = (before < ord("#")) | (before == delimiter)
            zeros = np.flatnonzero(
                is_first & (block[1:-1] == ord("0")) & (block[2:] - ord("0") < 10)
            )
            third = block[zeros + 3]  # rules out dates and times, such as 05/01 and 09:30
            zeros = zeros[(third - ord("0") < 10) | (third < ord("#")) | (third == delimiter)]
            if not len(zeros):
                continue
            quotes = np.flatnonzero(block == ord('"'))
            line_ends = np.flatnonzero((block == ord("\n")) | (block == ord("\r")))
            if self.delimiter == " " or (quotes.searchsorted(line_ends) % 2).any():
                return set(range(self.width))  # the fields cannot be counted
            delimiters = np.flatnonzero(block == delimiter)
            if len(quotes):
                delimiters = delimiters[quotes.searchsorted(delimiters) % 2 == 0]
            lines = line_ends[line_ends.searchsorted(zeros, "right") - 1]
            positions = delimiters.searchsorted(zeros, "right") - delimiters.searchsorted(lines)
            found.update(np.flatnonzero(np.bincount(positions)).tolist())
        return found

    def may_have_short_rows(self, table: pd.DataFrame) -> bool:
        if not table[self.width - 1].isna().any():
            return False
        return len(self.content) < _SMALL_BYTES or (
            self.content.count(self.delimiter.encode()) < (len(table) + 1) * (self.width - 1)
        )
