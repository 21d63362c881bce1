"""The design: a table's complete rows as a checked matrix and a response."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import as_names, counted_rows, suggestion, warn
from coursekit._design import columns, encoder
from coursekit._design.formula import ParsedFormula, aliases_in, parse, squeezed
from coursekit._design.response import read_response


@dataclass(frozen=True, eq=False)
class Design:
    """`X` has no intercept column, and each term's columns sit side by side."""

    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray | None
    response: str
    columns: list[str]
    sources: np.ndarray  # each column's number in the encoder
    encoder: Any  # has the parsed `formula`, and can `encode` new rows
    table_rows: pd.DataFrame  # the table's index alone
    complete: np.ndarray  # which of those rows are in X
    notes: tuple[str, ...] = ()
    classes: tuple[Any, ...] = ()  # for a response of labels, what the codes in y stand for

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def p(self) -> int:
        return self.X.shape[1]

    @property
    def intercept(self) -> bool:
        return self.encoder.formula.intercept

    @property
    def index(self) -> pd.Index:
        return self.table_rows.index[self.complete]

    @property
    def n_dropped(self) -> int:
        return len(self.complete) - self.n

    @cached_property
    def term_of(self) -> np.ndarray:
        """For each column, the position of its term in `terms`."""
        return np.unique(self.encoder.term_of[self.sources], return_inverse=True)[1]

    @cached_property
    def _parsed_terms(self) -> list[Any]:
        numbers = np.unique(self.encoder.term_of[self.sources])
        return [self.encoder.formula.terms[number] for number in numbers]

    @cached_property
    def terms(self) -> list[str]:
        return [self.encoder.formula.name(term) for term in self._parsed_terms]

    def margins(self) -> np.ndarray:
        """Entry (i, j) is true when term j is a part of the interaction i, as a is of a:b."""
        factors = [{factor.expr for factor in term.factors} for term in self._parsed_terms]
        margins = np.zeros((len(factors), len(factors)), dtype=bool)
        for i, whole in enumerate(factors):
            if len(whole) > 1:
                margins[i] = [part < whole for part in factors]
        return margins

    def find_terms(self, argument: str, names: str | Iterable[str] | None) -> np.ndarray:
        """Mark the named terms."""
        marked = np.zeros(len(self.terms), dtype=bool)
        for name in as_names(names):
            loose = squeezed(name).replace("`", "")
            found = [i for i, term in enumerate(self.terms) if term == name] or [
                i for i, term in enumerate(self.terms) if squeezed(term).replace("`", "") == loose
            ]
            if not found:
                raise ValueError(
                    f"{argument} names {name!r}, which is not among the model's terms. "
                    f"{suggestion(name, self.terms)}"
                )
            marked[found[0]] = True
        return marked

    def per_row(self, argument: str, values: Any) -> np.ndarray:
        """Read one value for each row of the table, and keep those of the complete rows."""
        if isinstance(values, str):
            raise ValueError(f"{argument} takes one value for each row, not the text {values!r}.")
        kept = columns.per_row(argument, values, self.table_rows)[self.complete]
        if kept.isna().any():
            raise ValueError(f"{argument} has missing values. Give one for every row.")
        return kept.to_numpy()

    def take(self, kept: np.ndarray, notes: Iterable[str] = ()) -> Design:
        """Keep some of the columns."""
        positions = np.arange(self.p)[kept]
        return replace(
            self,
            X=self.X[:, positions],
            columns=[self.columns[i] for i in positions],
            sources=self.sources[positions],
            notes=(*self.notes, *notes),
        )

    def encode(self, data: Any, kept: Any = slice(None)) -> tuple[np.ndarray, pd.Index]:
        """Build these columns for new rows."""
        return self.encoder.encode(data, self.sources[kept])

    def variables(self, data: Any) -> dict[str, Any]:
        """The table's own columns behind the terms, on the complete rows."""
        formula = self.encoder.formula
        values = encoder.read_values(formula, self._parsed_terms, columns.as_table(data))
        values = encoder.without_unused_levels(values, self.complete)
        return {formula.column(alias): entries for alias, entries in values.items()}

    def rows_text(self) -> str:
        return counted_rows(self.n, self.n_dropped)

    def event_text(self) -> str:
        """Say which of a binary response's two labels is being predicted."""
        return f"The event is {self.response} = {self.classes[1]}, in {int(self.y.sum()):,} rows"

    def require_intercept(self, method: str) -> None:
        if not self.intercept:
            raise ValueError(f"{method} always fits an intercept. Remove the '- 1' or '0 +'.")
        if not self.p:
            raise ValueError(f"{method} needs a predictor that varies, and the formula has none.")


def read_formula(formula: str, data: Any, weights: Any) -> tuple[pd.DataFrame, ParsedFormula]:
    if not isinstance(formula, str):
        raise ValueError(
            "The first argument is a formula in text, such as 'y ~ a + b', and the second is the "
            f"table. The first was a {type(formula).__name__}."
        )
    table = columns.as_table(data)
    weights_column = weights if isinstance(weights, str) else None
    return table, parse(formula, tuple(table.columns.tolist()), weights_column)


def build_design(formula: str, data: Any, weights: Any = None, kind: str = "numeric") -> Design:
    """`kind` is what the response must be: "numeric", "binary", "either" or "classes"."""
    table, parsed = read_formula(formula, data, weights)
    values = encoder.read_values(parsed, [parsed.response, *parsed.terms], table)
    complete = encoder.complete_rows(values, len(table))
    n = int(complete.sum())
    _check_rows(parsed, values, n, len(table))
    values = encoder.without_unused_levels(values, complete)
    constant = check_factors(parsed, values, table)
    notes = tuple(f"{name!r} is left out: it is constant." for name in constant if parsed.intercept)
    for note in notes:
        warn(note)

    index, response = table.index[complete], parsed.name(parsed.response)
    y, classes = read_response(parsed, values, table, index, kind)
    learned, X, names = encoder.learn_encoder(parsed, values, n)
    columns.refuse_non_finite(X, names, index)
    columns.refuse_repeated_names(["Intercept", *names] if parsed.intercept else names)
    if weights is not None:
        weights = columns.read_weights(weights, table, complete)
    rows, sources = pd.DataFrame(index=table.index), np.arange(len(names))
    return Design(X, y, weights, response, names, sources, learned, rows, complete, notes, classes)


def _check_rows(parsed: ParsedFormula, values: encoder.Values, complete: int, total: int) -> None:
    if complete >= max(2, total / 2):
        return
    gaps = {parsed.column(a): int(columns.missing(v).sum()) for a, v in values.items()}
    worst = max(gaps, key=lambda name: gaps[name])
    cause = f" Column {worst!r} is missing in {gaps[worst]:,}; fill it or leave it out."
    cause = cause if gaps[worst] else ""
    if complete < 2:
        raise ValueError(f"Too few rows: {complete} of {total:,} are complete.{cause}")
    warn(f"Only {complete:,} of {total:,} rows are complete, and the rest are dropped.{cause}")


def check_factors(parsed: ParsedFormula, values: encoder.Values, table: pd.DataFrame) -> list[str]:
    """Refuse text that should not be a factor, and name the factors of one level."""
    # A text column inside an expression, as in I(city == "Rome"), makes no dummies.
    bare = {factor.expr for term in parsed.terms for factor in term.factors}
    compared = {a for term in parsed.terms if "=" in str(term) for a in aliases_in(term)} - bare
    constant = []
    for alias in aliases_in(*parsed.terms):
        entries = values[alias]
        if not isinstance(entries, pd.Categorical) or alias in compared:
            continue
        name, declared = parsed.column(alias), alias.startswith("_f")
        if not declared:
            columns.refuse_numbers_as_text(name, entries, table[name])
        if declared or alias in bare:
            columns.refuse_identifier(name, entries)
            if len(entries.categories) == 1:
                constant.append(name)
    return constant
