"""One layout for every result: HTML in Jupyter, plain text in a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

_FIRST_ROWS = 30


def no_math(html: str) -> str:
    """Keep MathJax from reading the text between two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def number(value: object) -> str:
    """Four significant digits, without an exponent for everyday sizes."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e12 else f"{value + 0.0:#.4g}".rstrip(".")


def part_shown(shown: int, total: int, rest: str) -> str:
    """A line for a picture that has room for only some terms. `rest` says where the others are."""
    return f"{shown:,} of {total:,} shown; {rest}" if shown < total else ""


def pvalue_text(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


@dataclass(frozen=True)
class Report:
    """A long table is cut here, and nowhere else, so that there is always a way to the rest."""

    title: str
    facts: Sequence[str] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()

    def text(self) -> str:
        body = []
        if self.table is not None:
            first, rest = _cut(self.table)
            body.append(first.map(number).to_string())
            if len(rest):
                body.append(
                    f"{len(rest):,} more rows are not shown. To see them, first run "
                    f'pd.set_option("display.max_rows", {len(self.table)}).'
                )
        facts, notes = ([textwrap.fill(s, 96) for s in part] for part in (self.facts, self.notes))
        return "\n".join([self.title, *facts, *body, *notes])

    def html(self) -> str:
        body = ""
        if self.table is not None:
            first, rest = _cut(self.table)
            body = _html_table(first)
            if len(rest):
                opener = f'<summary style="cursor: pointer">Show the other {len(rest):,} rows'
                body += f"<details>{opener}</summary>{_html_table(rest)}</details>"
        head = "<br>".join([f"<b>{escape(self.title)}</b>", *map(escape, self.facts)])
        foot = f"<p><i>{'<br>'.join(map(escape, self.notes))}</i></p>" if self.notes else ""
        return no_math(f"<p>{head}</p>{body}{foot}")


def _cut(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to show at once, and the rest. A table is long when pandas would shorten it."""
    limit = pd.get_option("display.max_rows")
    count = min(limit, _FIRST_ROWS) if limit and len(table) > limit else len(table)
    return table.iloc[:count].astype(object), table.iloc[count:].astype(object)


def _html_table(table: pd.DataFrame) -> str:
    html = table.map(number).to_html(border=0)
    return html.replace("<table", '<table style="margin-left: 0"', 1)


class Displayed:
    """Gives both displays to a class that can describe itself as a report."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()
