"""Running formulaic: from a term and its columns' values to a block of numbers."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term

from coursekit._design import columns
from coursekit._design.columns import Values
from coursekit._design.formula import ALIAS, ParsedFormula, aliases_in
from coursekit._design.transforms import CONTEXT

_INTERCEPT = Term([Factor("1", eval_method="literal")])


def read_values(formula: ParsedFormula, terms: Sequence[Term], table: pd.DataFrame) -> Values:
    names = {alias: formula.column(alias) for alias in aliases_in(*terms)}
    is_wide = len(names) > max(30, len(table) / 100)
    plain = columns.read_numeric(table, set(names.values())) if is_wide else {}
    values = {}
    for alias, name in names.items():
        as_factor = alias.startswith("_f")
        if name in plain and not as_factor:
            values[alias] = plain[name]
        else:
            values[alias] = columns.read(columns.column(table, name), as_factor)
    return values


def complete_rows(values: Values, n: int) -> np.ndarray:
    complete = np.ones(n, dtype=bool)
    for entries in values.values():
        complete &= ~columns.missing(entries)
    return complete


def of_rows(values: Values, rows: np.ndarray) -> Values:
    return {alias: entries[rows] for alias, entries in values.items()}


def new_spec(
    terms: Sequence[Term], intercept: bool = False, memory: dict[str, Any] | None = None
) -> ModelSpec:
    """`memory` is what transforms such as poly have already learnt."""
    ordered = SimpleFormula([_INTERCEPT, *terms] if intercept else terms, _ordering="none")
    return ModelSpec(ordered, na_action="ignore", output="numpy", transform_state=memory or {})


def evaluate(formula: ParsedFormula, spec: ModelSpec, values: Values) -> Any:
    """Make formulaic's model matrix, and put its complaints in the user's own names."""
    frame = pd.DataFrame({alias: values[alias] for alias in aliases_in(*spec.formula)}, copy=False)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            return spec.get_model_matrix(frame, context=CONTEXT)
    except DataMismatchWarning as mismatch:
        levels = str(mismatch).partition("{")[2].partition("}")[0]
        raise ValueError(
            f"A C(...) term meets levels that it does not know: {levels}. Make it a column of "
            "the table, whose new levels can be predicted."
        ) from None
    except FormulaicError as error:
        cause = ALIAS.sub(lambda found: formula.column(found[0]), str(error))
        raise ValueError(f"The formula cannot be worked out on this table. {cause}") from None


def blocks_of(matrix: Any) -> dict[Term, np.ndarray]:
    """Cut a model matrix into each term's columns."""
    numbers = np.asarray(matrix, dtype=float)
    return {term: numbers[:, places] for term, places in matrix.model_spec.term_indices.items()}


def averaged_block(
    formula: ParsedFormula, term: Term, spec: ModelSpec, values: Values, shares: Values
) -> np.ndarray:
    """A term's columns. Where a factor has no known level, they are the average over its levels."""
    values = {alias: values[alias] for alias in aliases_in(term)}
    alias = next((a for a in values if a in shares and values[a].isna().any()), None)
    if alias is None:
        return blocks_of(evaluate(formula, spec.subset([term]), values))[term]
    unknown = values[alias].isna()
    block = np.zeros((len(unknown), len(spec.term_indices[term])))
    if not unknown.all():
        block[~unknown] = averaged_block(formula, term, spec, of_rows(values, ~unknown), shares)
    if len(values) == 1:  # every such row is the same, so one row for each level will do
        each = pd.Categorical.from_codes(range(len(shares[alias])), shares[alias].index)
        by_level = averaged_block(formula, term, spec, {alias: each}, shares)
        block[unknown] = shares[alias].to_numpy() @ by_level
        return block
    rest = of_rows(values, unknown)
    for level, share in shares[alias].items():
        as_level = {**rest, alias: rest[alias].fillna(level)}
        block[unknown] += share * averaged_block(formula, term, spec, as_level, shares)
    return block
