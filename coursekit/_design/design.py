"""The design: a table's usable rows as a checked matrix and a response."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic.parser.types import Term

from coursekit._core.messages import as_names, counted, counted_rows, suggestion
from coursekit._design import columns
from coursekit._design.columns import Values
from coursekit._design.expressions import read_columns
from coursekit._design.formula import aliases_in, squeezed
from coursekit._design.learning import learn_encoder
from coursekit._design.new_rows import Limit, NewRows

ROWS_REMOVED = "This needs the fit's rows, and remove_data has removed them. Refit."


class _Counts(NamedTuple):
    """What a display says of the rows."""

    used: int
    dropped: int
    events: int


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
    table_rows: pd.DataFrame  # the table, for an argument that names one of its columns later
    complete: np.ndarray  # which of those rows are in X
    notes: tuple[str, ...] = ()
    classes: tuple[Any, ...] = ()  # for a response of labels, what the codes in y stand for
    values: Values = field(default_factory=dict)  # the table's columns that X does not hold as is
    weights_name: str | None = None  # the column that the weights came from, if one did
    has_all_levels: bool = False
    removed: _Counts | None = None  # all that is left of the rows, after `without_rows`

    def __getstate__(self) -> dict[str, Any]:
        """A saved result must not carry the columns that its formula never used."""
        return {**vars(self), "table_rows": self.table_rows.iloc[:, :0]}

    @property
    def n(self) -> int:
        return self.removed.used if self.removed else len(self.y)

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
        return self.removed.dropped if self.removed else len(self.complete) - self.n

    @property
    def _events(self) -> int:
        return self.removed.events if self.removed else int(np.sum(self.y == 1))

    @cached_property
    def term_of(self) -> np.ndarray:
        """For each column, the position of its term in `terms`."""
        return np.unique(self.encoder.term_of[self.sources], return_inverse=True)[1]

    @cached_property
    def _parsed_terms(self) -> list[Term]:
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

    def of_rows(self, kept: np.ndarray) -> Design:
        """Keep some of the rows, with the columns coded as they are."""
        complete = self.complete.copy()
        complete[complete] = kept
        weights = None if self.weights is None else self.weights[kept]
        values = {alias: entries[kept] for alias, entries in self.values.items()}
        return replace(
            self, X=self.X[kept], y=self.y[kept], weights=weights, complete=complete, values=values
        )

    def without_rows(self) -> Design:
        """A design that can still name its columns, count its rows and encode new ones."""
        return replace(
            self,
            X=np.empty((0, self.p)),
            y=np.empty(0),
            weights=None if self.weights is None else np.empty(0),
            encoder=self.encoder.without_rows(),
            table_rows=pd.DataFrame(),
            complete=np.empty(0, dtype=bool),
            values={},
            removed=_Counts(self.n, self.n_dropped, self._events if self.classes else 0),
        )

    def require_rows(self) -> None:
        if self.removed:
            raise ValueError(ROWS_REMOVED)

    def encode(
        self, data: Any, kept: Any = slice(None), limit: Limit | None = None
    ) -> tuple[np.ndarray, pd.Index]:
        """Build these columns for new rows, and warn of rows that are hard to predict."""
        rows = NewRows(self.encoder.formula, data)
        X = self.encoder.encode(rows, self.sources[kept])
        rows.warn(self.encoder.fills, self.encoder.had_missing)
        if limit is not None:
            rows.warn_of_limit(limit, X, [self.columns[j] for j in np.arange(self.p)[kept]])
        return X, rows.table.index

    def learnt_without(self, held: np.ndarray) -> np.ndarray:
        """X, with its gaps filled by the means of the rows that are not held out."""
        filling = self.encoder.filling
        if filling is None or not filling.marked:
            return self.X
        has_gaps = [bool(set(aliases_in(t)) & set(filling.marked)) for t in self._parsed_terms]
        changed = np.array(has_gaps, dtype=bool)[self.term_of]
        if not changed.any():
            return self.X
        values = {a: self.values[a] for a in aliases_in(*compress(self._parsed_terms, has_gaps))}
        factors = {a: v for a, v in values.items() if not isinstance(v, np.ndarray)}
        encoder = replace(self.encoder, filling=filling.relearnt(values, ~held))
        X = self.X.copy(order="F")
        X[:, changed] = encoder.matrix(values | filling.fill(factors), self.sources[changed])
        return X

    def spanning(self) -> Design:
        """Give each term the columns that it would have alone, such as a slope for every level.

        The columns of any subset of terms then span what a formula of those terms spans.
        """
        if not self._coding_depends_on_company():
            return self
        recoded = self._recoded(self._parsed_terms, each_alone=True)
        return self if recoded.columns == self.columns else recoded

    def with_all_levels(self) -> Design:
        """Give each factor a dummy for every level, so that a penalty favours no baseline."""
        return self._recoded(self._parsed_terms, all_levels=True) if self.encoder.shares else self

    def of_terms(self, names: Iterable[str]) -> Design:
        """The same rows, with these terms alone, coded as a formula of them would be."""
        kept = np.isin(self.terms, list(names))
        if not (self.has_all_levels or self._coding_depends_on_company()):
            return self.take(kept[self.term_of])
        return self._recoded(list(compress(self._parsed_terms, kept)))

    def _coding_depends_on_company(self) -> bool:
        """True with an interaction, or when two terms share one column's indicator of gaps."""
        if not self.values:
            return False
        terms, filling = self.encoder.formula.terms, self.encoder.filling
        uses = Counter(alias for term in terms for alias in aliases_in(term)) if filling else {}
        is_shared = filling is not None and any(uses.get(a, 0) > 1 for a in filling.marked)
        return is_shared or any(len(term.factors) > 1 for term in terms)

    def _recoded(
        self, terms: list[Term], each_alone: bool = False, all_levels: bool = False
    ) -> Design:
        formula, values = replace(self.encoder.formula, terms=tuple(terms)), self._values(terms)
        filling = self.encoder.filling
        encoder, X, names = learn_encoder(formula, values, self.n, filling, each_alone, all_levels)
        sources = np.arange(len(names))
        return replace(
            self, X=X, columns=names, encoder=encoder, sources=sources, has_all_levels=all_levels
        )

    def _values(self, terms: list[Term]) -> Values:
        """The table's columns behind these terms, gaps and all."""
        first_columns = np.searchsorted(self.term_of, np.arange(len(self.terms)))
        plain = {str(t): j for t, j in zip(self._parsed_terms, first_columns, strict=True)}
        return {
            alias: self.values[alias] if alias in self.values else self.X[:, plain[alias]]
            for alias in aliases_in(*terms)
        }

    def variables(self) -> dict[str, Any]:
        """The columns behind the terms, computed ones too, on the fit's rows and filled."""
        return self._by_name(self.encoder.filled(self._values(self._parsed_terms)))

    def new_variables(self, data: Any, names: Iterable[str]) -> dict[str, Any]:
        """Some of `variables` for new rows. An unseen level, or an unfilled gap, is NaN."""
        found = self.encoder.as_in_fit(self._read_variables(data, names), {})
        return self._by_name(self.encoder.fill_numbers(found))

    def missing_in(self, data: Any, name: str) -> np.ndarray:
        """Mark the rows of a table in which one of `variables` is missing."""
        return columns.missing(self._by_name(self._read_variables(data, [name]))[name])

    def variables_in(self, data: Any) -> set[str]:
        """The names of the `variables` that a table holds, or has the columns to compute."""
        formula, given = self.encoder.formula, set(columns.as_table(data).columns)
        return {
            formula.column(alias)
            for alias in aliases_in(*self._parsed_terms)
            if all(
                formula.is_computed(a) or formula.column(a) in given for a in formula.sources(alias)
            )
        }

    def _read_variables(self, data: Any, names: Iterable[str]) -> Values:
        formula, wanted = self.encoder.formula, set(names)
        aliases = [a for a in aliases_in(*self._parsed_terms) if formula.column(a) in wanted]
        return read_columns(formula, aliases, columns.as_table(data), {})

    def refuse_order_of_rows(self, method: str) -> None:
        """For a method that works the formula out again on some of the rows."""
        formula = self.encoder.formula
        used = (
            a
            for alias in aliases_in(formula.response, *formula.terms)
            for a in formula.sources(alias)
        )
        for alias in filter(formula.is_computed, used):
            if formula.computed[formula.position(alias)].needs_order:
                raise ValueError(
                    f"{formula.column(alias)!r} depends on the rows around it, and {method} splits "
                    "the rows. Make it a column of the table, and use that column in the formula."
                )

    def _by_name(self, values: Values) -> dict[str, Any]:
        return {self.encoder.formula.column(alias): entries for alias, entries in values.items()}

    def rows_text(self) -> str:
        text, filling = counted_rows(self.n, self.n_dropped), self.encoder.filling
        if filling and (filled := len(filling.marked) + len(filling.levels)):
            return f"{text}, with missing values filled in {counted(filled, 'column')}"
        return text

    def event_text(self) -> str:
        """Say which of a binary response's two labels is being predicted."""
        return f"The event is {self.response} = {self.classes[1]}, in {self._events:,} rows"

    def require_intercept(self, method: str) -> None:
        if not self.intercept:
            raise ValueError(f"{method} always fits an intercept. Remove the '- 1' or '0 +'.")
        if not self.p:
            raise ValueError(f"{method} needs a predictor that varies, and the formula has none.")
