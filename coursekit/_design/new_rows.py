"""Reading the rows to be predicted, and warning of what makes their predictions doubtful.

Every prediction goes through `Design.encode`. Its encoder reads the columns that the model needs
from a `NewRows`, which thereby knows what to check, and then warns of

- a level that the fit never saw;
- a column that is empty in all the new rows;
- a missing value that is filled, in a column that had none in the fit;
- a row that meets a coefficient which separation made infinite (see `Limit`).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from formulaic.parser.types import Term

from coursekit._core.messages import counted, full_listing, joined, warn
from coursekit._design import columns, levels
from coursekit._design.columns import Values
from coursekit._design.formula import ParsedFormula
from coursekit._design.terms import read_values

_are_held_out = ContextVar("are_held_out", default=False)


@contextmanager
def held_out_rows() -> Iterator[None]:
    """Mark predictions for rows of the user's own table, which are new only by our split."""
    token = _are_held_out.set(True)
    try:
        yield
    finally:
        _are_held_out.reset(token)


class Limit(NamedTuple):
    """Tells which rows meet an infinite coefficient.

    Each relation, such as "this dummy is 0", is a combination of the columns that is zero in all
    the rows but the separated ones. A row that breaks one has no finite prediction. To ask which
    coefficients a row uses would not do: if the baseline is separated, the intercept is infinite.
    """

    columns: list[str]
    relations: np.ndarray  # a column for each, with any intercept's part first
    terms: list[list[str]]  # those in each relation

    def broken(self, X: np.ndarray, names: list[str]) -> np.ndarray:
        """Mark each row's broken relations. `names` are those of X's columns."""
        ones = np.ones((len(X), len(self.relations) - len(self.columns)))
        X = np.hstack([ones, X[:, [names.index(name) for name in self.columns]]])
        rounding = 1e-7 + 1e-10 * np.abs(X) @ np.abs(self.relations)
        return np.abs(X @ self.relations) > rounding


class NewRows:
    def __init__(self, formula: ParsedFormula, data: Any) -> None:
        self.formula, self.table = formula, columns.as_table(data)
        self.unseen: levels.Unseen = {}
        self._used: Values = {}  # the columns that the terms are built from
        self._read: Values = {}  # those, and the ones that a computed column is worked out from

    def read(self, terms: Sequence[Term]) -> Values:
        values = read_values(self.formula, terms, self.table, self._read)
        self._used |= values
        return values

    def warn(self, fills: bool, had_missing: frozenset[str]) -> None:
        """`had_missing` names the columns whose missing values the fit filled."""
        levels.warn_of_unseen(self.unseen)
        n, formula = len(self.table), self.formula
        if _are_held_out.get() or not n:
            return
        counts = {alias: int(columns.missing(v).sum()) for alias, v in self._read.items()}
        empty, filled, is_lost = dict[str, None](), {}, False
        for alias in self._used:
            blank = [source for source in formula.sources(alias) if counts[source] == n]
            is_surprise = counts[alias] > 0 and formula.column(alias) not in had_missing
            # In a single row, a missing value that the model has a rule for is an ordinary one.
            if blank and (n > 1 or is_surprise):
                own = [source for source in blank if not formula.is_computed(source)]
                empty |= dict.fromkeys(map(formula.column, own or blank))
                is_lost |= not fills and counts[alias] == n
            elif fills and is_surprise:
                filled[formula.column(alias)] = counts[alias]
        if empty:
            _warn_of_empty(list(empty), n, is_lost)
        if filled:
            _warn_of_filled(filled)

    def warn_of_limit(self, limit: Limit, X: np.ndarray, names: list[str]) -> None:
        broken = limit.broken(X, names)
        if _are_held_out.get() or not broken.any():
            return
        rows = self.table.index[broken.any(axis=1)]
        terms = dict.fromkeys(t for i in np.flatnonzero(broken.any(axis=0)) for t in limit.terms[i])
        warn(
            f"Do not trust the prediction for {counted(len(rows), 'row')} ({full_listing(rows)}): "
            f"it rests on an infinite coefficient of {full_listing(terms)}. In the fit, such "
            "rows all had the same class (separation), so the chance is pushed towards 0 or 1. "
            "Merge rare levels, or refit by logit with method='firth'."
        )


def _warn_of_empty(names: list[str], n: int, is_lost: bool) -> None:
    result = "is NaN" if is_lost else "rests on a stand-in for the missing value"
    warn(
        f"The model needs {full_listing(names)}, which {'are' if names[1:] else 'is'} "
        f"empty in {f'all {n:,} new rows' if n > 1 else 'the new row'}, so every prediction "
        f"{result}. Check how the table was read or joined."
    )


def _warn_of_filled(counts: dict[str, int]) -> None:
    found = [f"{name!r} in {counted(count, 'row')}" for name, count in counts.items()]
    warn(
        f"Missing values were filled in columns that had none in the fit: {joined(found)}. The "
        "model has not learnt what a missing value means there, and takes the fit's average."
    )
