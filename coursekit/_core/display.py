"""One layout for every result: HTML in Jupyter, plain text in a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

_MOST_ROWS = 30


def no_math(html: str) -> str:
    """Keep MathJax from reading the text between two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def number(value: object) -> str:
    """Four significant digits, without an exponent for everyday sizes."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e12 else f"{value + 0.0:#.4g}".rstrip(".")


def pvalue_text(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


@dataclass(frozen=True)
class Report:
    title: str
    facts: Sequence[str] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()

    def _cells(self) -> tuple[pd.DataFrame | None, list[str]]:
        if self.table is None:
            return None, list(self.notes)
        hidden = len(self.table) - _MOST_ROWS
        more = [f"{hidden:,} more rows are not shown."] if hidden > 0 else []
        return self.table.head(_MOST_ROWS).astype(object).map(number), [*more, *self.notes]

    def text(self) -> str:
        table, notes = self._cells()
        body = [] if table is None else [table.to_string()]
        facts, notes = ([textwrap.fill(line, 96) for line in part] for part in (self.facts, notes))
        return "\n".join([self.title, *facts, *body, *notes])

    def html(self) -> str:
        table, notes = self._cells()
        head = "<br>".join([f"<b>{escape(self.title)}</b>", *map(escape, self.facts)])
        body = "" if table is None else table.to_html(border=0).replace("<table", _LEFT, 1)
        foot = f"<p><i>{'<br>'.join(map(escape, notes))}</i></p>" if notes else ""
        return no_math(f"<p>{head}</p>{body}{foot}")


_LEFT = '<table style="margin-left: 0"'


class Displayed:
    """Gives both displays to a class that can describe itself as a report."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()
