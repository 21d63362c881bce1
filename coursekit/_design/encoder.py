"""Turning terms into columns of numbers, in the same way for the fit and for new rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.parser.types import Term

from coursekit._core.files import sha256
from coursekit._design import columns, levels
from coursekit._design.columns import Values
from coursekit._design.formula import ParsedFormula, aliases_in
from coursekit._design.gaps import Filling
from coursekit._design.terms import (
    averaged_block,
    blocks_of,
    complete_rows,
    evaluate,
    read_values,
)

MOST_COLUMNS = 5_000
MOST_CELLS = 250_000_000


@dataclass(frozen=True)
class Encoder:
    """Remembers the levels, fills and transforms of a fit. Columns are numbered before aliasing."""

    formula: ParsedFormula
    shares: dict[str, pd.Series]  # of each factor's levels
    specs: dict[Term, ModelSpec]  # formulaic's memory of the terms that are not plain columns
    filling: Filling | None
    indicators: dict[Term, list[str]]  # the columns whose gaps a term marks, after its own columns
    bound_to_rows: dict[Term, str]  # for a term such as x.rank(), a fingerprint of the fit's rows
    term_of: np.ndarray

    def encode(self, data: Any, wanted: np.ndarray) -> tuple[np.ndarray, pd.Index]:
        """Build the wanted columns for new rows. A row with an unfilled gap comes back as NaN."""
        table = columns.as_table(data)
        terms = self._terms(wanted)
        unseen: levels.Unseen = {}
        usable = np.ones(len(table), dtype=bool)
        if self.filling is None:
            usable = complete_rows(read_values(self.formula, terms, table), len(table))
        rows = table if usable.all() else table[usable]
        values = {alias: self.read_column(rows, alias, unseen) for alias in aliases_in(*terms)}
        matrix = np.full((len(table), len(wanted)), np.nan)
        if terms and usable.any():
            self._refuse_other_rows(terms, values)
            block = self.matrix(values, wanted)
            names = [self.formula.name(self.formula.terms[t]) for t in self.term_of[wanted]]
            columns.refuse_non_finite(block, names, table.index[usable])
            matrix[usable] = block
        levels.warn_of_unseen(unseen)
        return matrix, table.index

    def read_column(self, table: pd.DataFrame, alias: str, unseen: levels.Unseen) -> Any:
        """Numbers, or labels coded by the fit's levels. New labels are added to `unseen`."""
        name = self.formula.column(alias)
        entries = columns.read(columns.column(table, name), alias.startswith("_f"))
        if alias not in self.shares:
            return levels.as_numbers(name, entries)
        entries = self.filled({alias: entries})[alias]
        return levels.as_levels(name, entries, self.shares[alias].index, unseen)

    def fill_numbers(self, values: Values) -> Values:
        """For values from `read_column`, where a factor's gap stands for an unseen level."""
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

    def _refuse_other_rows(self, terms: list[Term], values: Values) -> None:
        for term, fitted in self.bound_to_rows.items():
            if term in terms and fingerprint(term, self.fill_numbers(values)) != fitted:
                raise ValueError(
                    f"A row's value of {self.formula.name(term)!r} depends on the rows around it, "
                    "so it cannot be worked out for new rows. Make it a column of the table, "
                    "and use that column in the formula."
                )


def fingerprint(term: Term, values: Values) -> str:
    own = (values[alias] for alias in aliases_in(term))
    parts = (part if isinstance(part, np.ndarray) else part.codes for part in own)
    return sha256(b"".join(part.tobytes() for part in parts))


def refuse_oversize(n: int, p: int) -> None:
    if p > MOST_COLUMNS or n * p > MOST_CELLS:
        raise ValueError(
            f"This formula makes {p:,} columns of {n:,} rows. The limits are {MOST_COLUMNS:,} "
            f"columns and {MOST_CELLS:,} cells. Use fewer terms or a sample of the rows."
        )
