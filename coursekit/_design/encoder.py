"""Turning terms into columns of numbers, in the same way for the fit and for new rows."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term

from coursekit._core.messages import listing
from coursekit._design import columns
from coursekit._design.formula import ALIAS, FUNCTIONS, ParsedFormula, aliases_in

MOST_COLUMNS = 5_000
MOST_CELLS = 250_000_000

Values = dict[str, Any]  # alias -> floats or a Categorical
_INTERCEPT = Term([Factor("1", eval_method="literal")])


def read_values(formula: ParsedFormula, terms: Sequence[Any], table: pd.DataFrame) -> Values:
    return {
        alias: columns.read(columns.column(table, formula.column(alias)), alias.startswith("_f"))
        for alias in aliases_in(*terms)
    }


def complete_rows(values: Values, n: int) -> np.ndarray:
    complete = np.ones(n, dtype=bool)
    for entries in values.values():
        complete &= ~columns.missing(entries)
    return complete


def evaluate(formula: ParsedFormula, spec: Any, values: Values) -> Any:
    """Run formulaic, and put its complaints in the user's own names."""
    frame = pd.DataFrame({alias: values[alias] for alias in aliases_in(*spec.formula)}, copy=False)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            return spec.get_model_matrix(frame, context=FUNCTIONS)
    except DataMismatchWarning as mismatch:
        levels = str(mismatch).partition("{")[2].partition("}")[0]
        raise ValueError(f"A C(...) term meets levels that it does not know: {levels}.") from None
    except FormulaicError as error:
        cause = ALIAS.sub(lambda found: formula.column(found[0]), str(error))
        raise ValueError(f"The formula cannot be worked out on this table. {cause}") from None


def new_spec(terms: Sequence[Any], intercept: bool = False) -> Any:
    ordered = SimpleFormula([_INTERCEPT, *terms] if intercept else terms, _ordering="none")
    return ModelSpec(formula=ordered, na_action="ignore", output="numpy")


@dataclass(frozen=True)
class Encoder:
    """Remembers the levels and transforms of a fit. Columns are numbered before aliasing."""

    formula: ParsedFormula
    levels: dict[str, pd.Index]
    spec: Any  # formulaic's memory of the terms that are not plain numeric columns
    term_of: np.ndarray

    def encode(self, data: Any, wanted: np.ndarray) -> tuple[np.ndarray, pd.Index]:
        """Build the wanted columns for new rows. A row with a gap comes back as NaN."""
        table = columns.as_table(data)
        numbers = np.unique(self.term_of[wanted])
        terms = [self.formula.terms[number] for number in numbers]
        values = read_values(self.formula, terms, table)
        complete = complete_rows(values, len(table))
        matrix = np.full((len(table), len(wanted)), np.nan)
        if terms and complete.any():
            values = {
                alias: as_fitted(self.formula.column(alias), v[complete], self.levels.get(alias))
                for alias, v in values.items()
            }
            built = [t for t in terms if self.spec is not None and t in self.spec.terms]
            result = evaluate(self.formula, self.spec.subset(built), values) if built else None
            present = np.flatnonzero(np.isin(self.term_of, numbers))
            block = _assemble(_blocks(terms, values, result), int(complete.sum()))
            block = block[:, np.searchsorted(present, wanted)]
            names = [self.formula.name(self.formula.terms[t]) for t in self.term_of[wanted]]
            columns.refuse_non_finite(block, names, table.index[complete])
            matrix[complete] = block
        return matrix, table.index


def as_fitted(name: str, values: Any, levels: pd.Index | None) -> Any:
    """Check new values, none missing, against the kind and the levels that the fit saw."""
    if levels is None:
        if not isinstance(values, np.ndarray):
            raise ValueError(
                f"Column {name!r} held numbers in the fit, but now holds text or labels. "
                "Convert it with pd.to_numeric."
            )
        return values
    given = pd.Index(np.asarray(values, dtype=object))
    codes = levels.astype(object).get_indexer(given)
    if (codes < 0).any():
        raise ValueError(
            f"Column {name!r} has levels that the fit never saw: "
            f"{listing(given[codes < 0].unique())}. The known levels are {listing(levels)}. "
            "Recode or drop those rows."
        )
    return pd.Categorical.from_codes(codes, levels)


def without_unused_levels(values: Values, rows: np.ndarray | None = None) -> Values:
    """Keep some rows, or all, and forget the levels that do not occur in them."""
    kept = values if rows is None or rows.all() else {a: v[rows] for a, v in values.items()}
    return {
        a: v if isinstance(v, np.ndarray) else v.remove_unused_categories() for a, v in kept.items()
    }


def learn_encoder(
    formula: ParsedFormula, values: Values, n: int
) -> tuple[Encoder, np.ndarray, list[str]]:
    """Build the predictors' matrix, without an intercept, and name its columns."""
    levels = {a: v.categories for a, v in values.items() if isinstance(v, pd.Categorical)}
    widths = [
        np.prod([max(1.0, len(levels.get(alias, ())) - 1.0) for alias in aliases_in(term)])
        if levels
        else 1
        for term in formula.terms
    ]
    refuse_oversize(n, int(sum(widths)))

    # A numeric column that stands alone is copied straight in, many times faster than formulaic
    # would. One that is also in an interaction decides how that interaction is coded.
    uses = Counter(factor.expr for term in formula.terms for factor in term.factors)
    built = [
        term
        for term in formula.terms
        if len(term.factors) > 1
        or uses[term.factors[0].expr] > 1
        or not isinstance(values.get(term.factors[0].expr), np.ndarray)
    ]
    result = evaluate(formula, new_spec(built, formula.intercept), values) if built else None
    blocks = _blocks(formula.terms, values, result)
    names = [
        formula.name(term, label) if label else formula.column(term.factors[0].expr)
        for term, (_, labels) in zip(formula.terms, blocks, strict=True)
        for label in labels
    ]
    refuse_oversize(n, len(names))
    term_of = np.repeat(np.arange(len(blocks)), [len(labels) for _, labels in blocks])
    spec = None if result is None else result.model_spec
    return Encoder(formula, levels, spec, term_of), _assemble(blocks, n), names


def _blocks(terms: Sequence[Any], values: Values, result: Any) -> list[tuple[Any, list[str]]]:
    """Each term's columns with formulaic's labels; a copied column has an empty label."""
    positions = {} if result is None else result.model_spec.term_indices
    blocks = []
    for term in terms:
        if term in positions:
            labels = [result.model_spec.column_names[i] for i in positions[term]]
            blocks.append((np.asarray(result)[:, positions[term]], labels))
        else:
            blocks.append((values[term.factors[0].expr][:, None], [""]))
    return blocks


def _assemble(blocks: list[tuple[Any, list[str]]], n: int) -> np.ndarray:
    matrix = np.empty((n, sum(len(labels) for _, labels in blocks)), order="F")
    start = 0
    for block, labels in blocks:
        matrix[:, start : start + len(labels)] = block
        start += len(labels)
    return matrix


def refuse_oversize(n: int, p: int) -> None:
    if p > MOST_COLUMNS or n * p > MOST_CELLS:
        raise ValueError(
            f"This formula makes {p:,} columns of {n:,} rows. The limits are {MOST_COLUMNS:,} "
            f"columns and {MOST_CELLS:,} cells. Use fewer terms or a sample of the rows."
        )
