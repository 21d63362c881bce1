"""A design that keeps rows with gaps, and whose columns are products of two base columns.

A numeric column with gaps is filled with its mean and gains an indicator. A factor gives a dummy
for every level, and one for its gaps. Base column 0 is all ones, so the pair (0, j) is column j.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted_rows, full_listing, warn
from coursekit._design import columns, levels
from coursekit._design.aliasing import varies
from coursekit._design.build import check_factors, read_formula, usable_rows
from coursekit._design.columns import Values, complete_rows, of_rows
from coursekit._design.design import Design
from coursekit._design.encoder import Encoder
from coursekit._design.expressions import without_rows
from coursekit._design.formula import ALIAS, ParsedFormula, aliases_in
from coursekit._design.learning import learn_encoder
from coursekit._design.limits import refuse_oversize
from coursekit._design.new_rows import NewRows
from coursekit._design.response import read_response
from coursekit._design.terms import read_values


@dataclass(frozen=True)
class _Filler:
    """How one term of the formula becomes base columns."""

    name: str
    alias: str  # empty for an expression, which has an encoder instead
    shares: pd.Series | None  # of a factor's levels
    expression: Encoder | None
    labels: list[str]
    means: np.ndarray  # what stands in for a gap
    had_gaps: bool

    @property
    def names(self) -> list[str]:
        return [*self.labels, f"{self.name}[missing]"] if self.had_gaps else self.labels

    def fill(self, block: np.ndarray) -> np.ndarray:
        gaps = np.isnan(block[:, :1])
        filled = np.where(gaps, self.means, block)
        return np.hstack([filled, gaps]) if self.had_gaps else filled

    def read(self, rows: NewRows, term: Any) -> np.ndarray:
        if self.expression is not None:
            return self.expression.encode(rows, np.arange(len(self.labels)))
        table, name = rows.table, rows.formula.column(self.alias)
        values = rows.read([term])[self.alias]
        present = ~columns.missing(values)
        block = np.full((len(table), len(self.labels)), np.nan)
        if self.shares is None:
            block[:, 0] = levels.as_numbers(name, values)
            columns.refuse_non_finite(block[present], self.labels, table.index[present])
        else:
            labels = levels.as_levels(name, values[present], self.shares.index, rows.unseen)
            block[present] = np.where(labels.isna()[:, None], self.shares, _as_block(labels))
        return block


def _as_block(values: Any) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return values[:, None]
    return values.codes[:, None] == np.arange(len(values.categories))


@dataclass(frozen=True)
class BaseColumns:
    formula: ParsedFormula
    fillers: list[_Filler]
    origins: list[tuple[int, int]]  # for base column j + 1, its filler and its place there
    fills: bool
    had_missing: frozenset[str]  # the table's columns whose missing values the fit filled

    def without_rows(self) -> BaseColumns:
        fillers = [
            replace(f, expression=f.expression.without_rows()) if f.expression else f
            for f in self.fillers
        ]
        return replace(self, formula=without_rows(self.formula), fillers=fillers)

    def encode(self, rows: NewRows, pairs: np.ndarray) -> np.ndarray:
        base, blocks = {0: np.ones(len(rows.table))}, {}
        for j in set(pairs.ravel().tolist()) - {0}:
            number, place = self.origins[j - 1]
            if number not in blocks:
                filler = self.fillers[number]
                block = filler.read(rows, self.formula.terms[number])
                blocks[number] = filler.fill(block) if self.fills else block
            base[j] = blocks[number][:, place]
        products = np.array([base[j] * base[k] for j, k in pairs])
        return products.reshape(len(pairs), len(rows.table)).T


class FilledDesign(Design):
    """Each column is a term of its own, and its source is a pair of base columns."""

    @property
    def term_of(self) -> np.ndarray:
        return np.arange(self.p)

    @property
    def terms(self) -> list[str]:
        return self.columns

    def of_terms(self, names: Iterable[str]) -> Design:
        return self.take(np.isin(self.columns, list(names)))

    def rows_text(self) -> str:
        return counted_rows(self.n, self.n_dropped)

    def pair_name(self, j: int, k: int) -> str:
        """Such as a, a:b or a^2. Brackets keep a product apart from a column of the same name."""
        first, second = self.columns[j - 1], self.columns[k - 1]
        if j == 0:
            return second
        name, bracketed = f"{first}:{second}", f"({first}):({second})"
        if j == k:
            name, bracketed = f"{second}^2", f"({second})^2"
        known = set(self.columns)
        readings = (name in known) + (name.endswith("^2") and name[:-2] in known)
        readings += sum(
            {name[: m.start()], name[m.end() :]} <= known for m in re.finditer(":", name)
        )
        return name if readings == 1 else bracketed

    def products(self, pairs: np.ndarray) -> FilledDesign:
        """From the design of the base columns, the design of some of their products."""
        X = self.X[:, pairs[:, 1] - 1] * np.where(pairs[:, 0] > 0, self.X[:, pairs[:, 0] - 1], 1.0)
        return replace(self, X=X, columns=[self.pair_name(j, k) for j, k in pairs], sources=pairs)


def build_filled_design(
    formula: str, data: Any, weights: Any, most_columns: int, missing: str = "fill"
) -> FilledDesign:
    table, parsed = read_formula(formula, data, weights, missing)
    values = read_values(parsed, [parsed.response, *parsed.terms], table)
    complete = usable_rows(parsed, values, len(table), missing)
    if complete.sum() < 3:
        raise ValueError(f"Too few rows: only {complete.sum()} can be used.")
    if weights is not None:
        weights = columns.read_weights(weights, table, complete)
    kept = table if complete.all() else table[complete]
    values = levels.without_unused_levels(values, complete)
    y, classes = read_response(parsed, values, kept, kept.index, "either")

    values = {alias: values[alias] for alias in aliases_in(*parsed.terms)}
    empty = {alias for alias, entries in values.items() if columns.missing(entries).all()}
    usable = replace(parsed, terms=tuple(t for t in parsed.terms if not empty & set(aliases_in(t))))
    check_factors(usable, values, kept)
    width = sum(len(getattr(entries, "categories", "x")) for entries in values.values())
    refuse_oversize(len(y), width)
    fillers, blocks, width = [], [], 0
    for term in usable.terms:
        filler, block = _learn(usable, term, values, kept.index)
        refuse_oversize(len(y), width := width + len(filler.labels), is_exact=False)
        fillers.append(filler)
        blocks.append(filler.fill(block))
    X, names, origins, constant = _varying_columns(fillers, blocks, len(y))
    if len(names) > most_columns:
        raise ValueError(
            f"Too many candidates: the formula makes {len(names):,} base columns, and the limit is "
            f"{most_columns:,}. Merge rare levels, or leave columns out."
        )
    columns.refuse_repeated_names(["Intercept", *names])
    left_out = {"no values": sorted(map(parsed.column, empty)), "one value only": constant}
    notes = tuple(
        f"Left out, having {why}: {full_listing(who)}." for why, who in left_out.items() if who
    )
    for note in notes:
        warn(note)
    pairs = np.column_stack([np.zeros(len(names), dtype=int), np.arange(1, len(names) + 1)])
    had_missing = frozenset(parsed.column(a) for a, v in values.items() if columns.missing(v).any())
    base = BaseColumns(usable, fillers, origins, missing == "fill", had_missing)
    response, rows = parsed.name(parsed.response), pd.DataFrame(index=table.index)
    return FilledDesign(X, y, weights, response, names, pairs, base, rows, complete, notes, classes)


def _learn(
    formula: ParsedFormula, term: Any, values: Values, index: pd.Index
) -> tuple[_Filler, np.ndarray]:
    name, alias = formula.name(term), aliases_in(term)[0]
    if len(term.factors) > 1:
        raise ValueError(
            f"Every product is a candidate already, so leave {name!r} out of the formula. To "
            "force it into the model, name it in keep."
        )
    own = {alias: values[alias] for alias in aliases_in(term)}
    present = complete_rows(own, len(index))
    is_factor = isinstance(values[alias], pd.Categorical)
    expression, shares = None, levels.level_shares(values[alias]) if is_factor else None
    if ALIAS.fullmatch(str(term)) or str(term) == f"C({alias})":
        name, seen = formula.column(alias), _as_block(values[alias][present])
        labels = [name] if shares is None else [f"{name}[{level}]" for level in shares.index]
    else:
        own = of_rows(own, present)
        alone = replace(formula, terms=(term,), intercept=False)
        expression, seen, labels = learn_encoder(alone, own, int(present.sum()))
        alias, shares = "", None
    columns.refuse_non_finite(seen, labels, index[present])
    block = np.full((len(index), len(labels)), np.nan)
    block[present] = seen
    had_gaps = not present.all()
    means = np.zeros(len(labels)) if had_gaps and shares is not None else seen.mean(axis=0)
    return _Filler(name, alias, shares, expression, labels, means, had_gaps), block


def _varying_columns(
    fillers: list[_Filler], blocks: list[np.ndarray], n: int
) -> tuple[np.ndarray, list[str], list[tuple[int, int]], list[str]]:
    useful = [varies(block) for block in blocks]
    origins = [(i, int(j)) for i, mask in enumerate(useful) for j in np.flatnonzero(mask)]
    X = np.empty((n, len(origins)), order="F")
    for column, (i, j) in enumerate(origins):
        X[:, column] = blocks[i][:, j]
    constant = [f.name for f, mask in zip(fillers, useful, strict=True) if not mask.any()]
    return X, [fillers[i].names[j] for i, j in origins], origins, constant
