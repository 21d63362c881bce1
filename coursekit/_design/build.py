"""From a formula and a table to a design, refusing what cannot be fitted."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import warn
from coursekit._design import columns, gaps
from coursekit._design.columns import Values, complete_rows, of_rows
from coursekit._design.design import Design
from coursekit._design.expressions import rewritten
from coursekit._design.formula import ParsedFormula, aliases_in, parse
from coursekit._design.learning import learn_encoder
from coursekit._design.levels import without_unused_levels
from coursekit._design.response import evaluated, read_response
from coursekit._design.terms import read_values


def read_formula(
    formula: str, data: Any, weights: Any, missing: str, not_in_dot: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, ParsedFormula]:
    table = columns.as_table(data)
    if isinstance(weights, str):
        not_in_dot = (*not_in_dot, weights)
    parsed = parse(formula, tuple(table.columns.tolist()), not_in_dot)
    return table, rewritten(parsed, table, fills=missing == "fill")


def build_design(
    formula: str,
    data: Any,
    weights: Any = None,
    kind: str = "numeric",
    missing: str = "drop",
    not_in_dot: tuple[str, ...] = (),
) -> Design:
    """`kind` is what the response must be: "numeric", "binary", "either" or "classes"."""
    table, parsed = read_formula(formula, data, weights, missing, not_in_dot)
    values = read_values(parsed, [parsed.response, *parsed.terms], table)
    complete = usable_rows(parsed, values, len(table), missing)
    values = without_unused_levels(values, complete)
    predictors = {alias: values[alias] for alias in aliases_in(*parsed.terms)}
    filling = gaps.Filling.learn(predictors) if missing == "fill" else None
    constant = check_factors(parsed, predictors, table)
    if filling:  # a single label still differs from a gap
        has_level = {parsed.column(a) for a in filling.levels if len(values[a].categories)}
        constant = [name for name in constant if name not in has_level]
    notes = tuple(f"{name!r} is left out: it is constant." for name in constant if parsed.intercept)
    for note in notes:
        warn(note)

    index, response = table.index[complete], parsed.name(parsed.response)
    y, classes = read_response(parsed, values, table, index, kind)
    encoder, X, names = learn_encoder(parsed, predictors, len(y), filling)
    columns.refuse_non_finite(X, names, index)
    columns.refuse_repeated_names(["Intercept", *names] if parsed.intercept else names)
    weights_name = weights if isinstance(weights, str) else None
    if weights is not None:
        weights = columns.read_weights(weights, table, complete)
    rows, sources = table.copy(deep=False), np.arange(len(names))
    # Copies, since the table may change later. A plain column can be read back from X.
    not_plain = aliases_in(*encoder.specs, *encoder.indicators)
    kept = {alias: predictors[alias].copy() for alias in not_plain}
    return Design(
        X, y, weights, response, names, sources, encoder, rows, complete,
        notes=notes, classes=classes, values=kept, weights_name=weights_name,
    )  # fmt: skip


def usable_rows(parsed: ParsedFormula, values: Values, n: int, missing: str) -> np.ndarray:
    """Mark the rows with a response and, unless gaps are to be filled, with every predictor."""
    name = parsed.name(parsed.response)
    answers = {alias: values[alias] for alias in aliases_in(parsed.response)}
    answered = complete_rows(answers, n)
    count = int(answered.sum())
    if count < 2:
        raise ValueError(f"Too few rows: {count} of {n:,} have a value of the response, {name!r}.")
    if count < n / 2:
        warn(f"Only {count:,} of {n:,} rows have a value of {name!r}, and the rest are dropped.")
    complete = answered if missing == "fill" else complete_rows(values, n)
    if complete.sum() < count:
        marks = {parsed.column(a): columns.missing(v)[answered] for a, v in values.items()}
        gaps.check_lost_rows(marks, name, evaluated(parsed, of_rows(answers, answered)))
    return complete


def check_factors(parsed: ParsedFormula, values: Values, table: pd.DataFrame) -> list[str]:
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
        if not declared and len(entries.categories) and not parsed.is_computed(alias):
            columns.refuse_numbers_as_text(name, entries, table[name])
        if declared or alias in bare:
            columns.refuse_identifier(name, entries, declared)
            if len(entries.categories) <= 1:
                constant.append(name)
    return constant
