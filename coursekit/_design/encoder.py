"""Turning terms into columns of numbers, in the same way for the fit and for new rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.parser.types import Term

from coursekit._design import columns, levels
from coursekit._design.columns import Values, complete_rows, of_rows
from coursekit._design.expressions import without_rows
from coursekit._design.formula import ParsedFormula, aliases_in
from coursekit._design.gaps import Filling
from coursekit._design.new_rows import NewRows
from coursekit._design.terms import averaged_block, blocks_of, evaluate


@dataclass(frozen=True)
class Encoder:
    """Remembers the levels, fills and transforms of a fit. Columns are numbered before aliasing."""

    formula: ParsedFormula
    shares: dict[str, pd.Series]  # of each factor's levels
    specs: dict[Term, ModelSpec]  # formulaic's coding of the terms that are not plain columns
    filling: Filling | None
    indicators: dict[Term, list[str]]  # the columns whose gaps a term marks, after its own columns
    term_of: np.ndarray

    @property
    def fills(self) -> bool:
        return self.filling is not None

    @property
    def had_missing(self) -> frozenset[str]:
        """The columns whose missing values the fit filled."""
        aliases = (*self.filling.marked, *self.filling.levels) if self.filling else ()
        return frozenset(map(self.formula.column, aliases))

    def without_rows(self) -> Encoder:
        return replace(self, formula=without_rows(self.formula))

    def encode(self, rows: NewRows, wanted: np.ndarray) -> np.ndarray:
        """Build the wanted columns for new rows. A row with an unfilled gap comes back as NaN."""
        table, terms = rows.table, self._terms(wanted)
        values = rows.read(terms)
        usable = complete_rows({} if self.filling else values, len(table))
        values = self.as_in_fit(values if usable.all() else of_rows(values, usable), rows.unseen)
        matrix = np.full((len(table), len(wanted)), np.nan)
        if terms and usable.any():
            block = self.matrix(values, wanted)
            names = [self.formula.name(self.formula.terms[t]) for t in self.term_of[wanted]]
            columns.refuse_non_finite(block, names, table.index[usable])
            matrix[usable] = block
        return matrix

    def as_in_fit(self, values: Values, unseen: levels.Unseen) -> Values:
        """Numbers, or labels coded by the fit's levels. New labels are added to `unseen`."""
        matched = {}
        for alias, entries in values.items():
            name = self.formula.column(alias)
            if alias in self.shares:
                entries = self.filled({alias: entries})[alias]
                matched[alias] = levels.as_levels(name, entries, self.shares[alias].index, unseen)
            else:
                matched[alias] = levels.as_numbers(name, entries)
        return matched

    def fill_numbers(self, values: Values) -> Values:
        """For values from `as_in_fit`, where a factor's gap stands for an unseen level."""
        return values | self.filled({a: v for a, v in values.items() if a not in self.shares})

    def filled(self, values: Values) -> Values:
        return self.filling.fill(values) if self.filling else values

    def matrix(self, values: Values, wanted: np.ndarray) -> np.ndarray:
        """The wanted columns, from values whose factors have the fit's levels."""
        terms = self._terms(wanted)
        ready = self.fill_numbers(values)
        unknown = {a for a in values if a in self.shares and values[a].isna().any()}
        blocks, together = {}, dict[int, list[Term]]()
        for term in (term for term in terms if term in self.specs):
            if unknown.intersection(aliases_in(term)):
                spec = self.specs[term]
                blocks[term] = averaged_block(self.formula, term, spec, ready, self.shares)
            else:
                together.setdefault(id(self.specs[term]), []).append(term)
        for group in together.values():
            blocks |= blocks_of(evaluate(self.formula, self.specs[group[0]].subset(group), ready))
        present = np.flatnonzero(np.isin(self.term_of, self.term_of[wanted]))
        whole = self.assemble(terms, blocks, ready, values)
        return whole[:, np.searchsorted(present, wanted)]

    def assemble(
        self, terms: list[Term], blocks: dict[Term, np.ndarray], filled: Values, raw: Values
    ) -> np.ndarray:
        """Set each term's block, or its plain column, beside its indicators of gaps."""
        parts = []
        for term in terms:
            parts.append(blocks[term].T if term in blocks else filled[term.factors[0].expr][None])
            parts += [np.isnan(raw[alias])[None] for alias in self.indicators.get(term, ())]
        # Each column lies in one piece of memory, whatever the order of the blocks.
        out = np.empty((sum(map(len, parts)), parts[0].shape[1]))
        return np.concatenate(parts, out=out).T

    def _terms(self, wanted: np.ndarray) -> list[Term]:
        return [self.formula.terms[number] for number in np.unique(self.term_of[wanted])]
