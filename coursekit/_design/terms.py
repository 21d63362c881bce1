"""Running formulaic: from a term and its columns' values to a block of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.materializers import FactorValues
from formulaic.parser.types import Factor, Term

from coursekit._core.messages import listing
from coursekit._design import columns
from coursekit._design.columns import Values, of_rows
from coursekit._design.expressions import is_per_row, read_columns, run
from coursekit._design.formula import ALIAS, ParsedFormula, aliases_in

_INTERCEPT = Term([Factor("1", eval_method="literal")])


def read_values(
    formula: ParsedFormula, terms: Sequence[Term], table: pd.DataFrame, known: Values | None = None
) -> Values:
    """The columns of these terms. `known` gains every column that is read on the way."""
    aliases, known = aliases_in(*terms), {} if known is None else known
    if len(aliases) > max(30, len(table) / 100):
        own = [a for a in aliases if a.startswith("_v") and not formula.is_computed(a)]
        plain = columns.read_numeric(table, set(map(formula.column, own)))
        known |= {a: plain[formula.column(a)] for a in own if formula.column(a) in plain}
    return read_columns(formula, aliases, table, known)


def new_spec(terms: Sequence[Term], intercept: bool = False) -> ModelSpec:
    ordered = SimpleFormula([_INTERCEPT, *terms] if intercept else terms, _ordering="none")
    return ModelSpec(ordered, na_action="ignore", output="numpy")


def work_out(formula: ParsedFormula, factor: Factor, values: Values) -> Any:
    """The values of one part of a term: numbers, labels, or the columns of a spline."""
    if ALIAS.fullmatch(factor.expr):
        return pd.Series(values[factor.expr], copy=False)
    value = run(formula, factor.expr, values)
    if isinstance(value, FactorValues):
        return value
    n = len(values[aliases_in(Term([factor]))[0]])
    if is_per_row(value, n):
        numbers_or_labels = columns.read(pd.Series(getattr(value, "array", value)))
        return pd.Series(numbers_or_labels, copy=False)
    if isinstance(value, np.ndarray | pd.DataFrame) and len(value) == n:
        return value
    raise ValueError(f"{formula.spelling(factor.expr)!r} must give one value for each row.")


def parts_of(formula: ParsedFormula, terms: Sequence[Term], values: Values) -> dict[str, Any]:
    """`work_out` for each part of these terms, but for a number such as the intercept's 1."""
    factors = {f.expr: f for term in terms for f in term.factors if ALIAS.search(f.expr)}
    return {code: work_out(formula, factor, values) for code, factor in factors.items()}


def evaluate(
    formula: ParsedFormula, spec: ModelSpec, values: Values, parts: dict[str, Any] | None = None
) -> Any:
    """Make formulaic's model matrix. It codes the factors, and multiplies out the interactions."""
    terms = list(spec.formula)
    parts = parts or parts_of(formula, terms, values)
    for code, (_, state) in spec.encoder_state.items():
        if code in parts and "categories" in state:
            _refuse_unknown_levels(formula.spelling(code), parts[code], state["categories"])
    rows = pd.DataFrame(index=range(len(values[aliases_in(*terms)[0]])))
    try:
        with np.errstate(all="ignore"):
            return spec.get_model_matrix(rows, context=parts)
    except FormulaicError as error:
        cause = ALIAS.sub(lambda found: formula.column(found[0]), str(error))
        raise ValueError(f"The formula cannot be worked out on this table. {cause}") from None


def _refuse_unknown_levels(name: str, labels: Any, known: list[Any]) -> None:
    if others := set(pd.unique(getattr(labels, "__wrapped__", labels))) - set(known):
        raise ValueError(
            f"{name!r} meets levels that it does not know: {listing(sorted(others, key=str))}. "
            "Make it a column of the table, whose new levels can be predicted."
        )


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
