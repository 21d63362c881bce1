"""statsmodels' summaries, with the names from the data escaped in their HTML."""

from __future__ import annotations

import copy
from html import escape
from typing import Any

from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary

from coursekit._core.display import no_math


def _escaped(value: Any) -> Any:
    return escape(value) if isinstance(value, str) else value


class EscapedSummary(Summary):
    def __init__(self, plain: Summary, notes: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.tables = plain.tables
        self.extra_txt = "\n".join(filter(None, [plain.extra_txt, *notes])) or None

    def as_html(self) -> str:
        escaped = Summary()
        escaped.tables = copy.deepcopy(self.tables)
        for cell in (cell for table in escaped.tables for row in table for cell in row):
            cell.data = _escaped(cell.data)
        escaped.extra_txt = _escaped(self.extra_txt)
        return no_math(escaped.as_html())


class EscapedSummary2(summary2.Summary):
    def __init__(self, plain: summary2.Summary, notes: tuple[str, ...]) -> None:
        self.__dict__.update(vars(plain), extra_txt=[*plain.extra_txt, *notes])

    def as_html(self) -> str:
        escaped = summary2.Summary()
        escaped.settings, escaped.extra_txt = self.settings, list(map(_escaped, self.extra_txt))
        escaped.tables = [
            table.map(_escaped).rename(index=_escaped, columns=_escaped) for table in self.tables
        ]
        return no_math(escaped.as_html())
